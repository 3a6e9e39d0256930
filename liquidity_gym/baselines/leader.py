"""Follow-the-leader."""

import numpy as np

from liquidity_gym.baselines.learner import Learner, Seen, State
from liquidity_gym.checks import Array


class FollowTheLeader(Learner):
    """All weight on the level with the least total signal so far, shared among ties."""

    reads_signals = True

    def start(self, seen: Seen) -> State:
        return (np.zeros(seen["signals"].shape),)

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        totals = state[0] + seen["signals"]
        leaders = totals == totals.min(axis=1, keepdims=True)
        return leaders / leaders.sum(axis=1, keepdims=True), (totals,)
