"""Depth in step with the size of the bets."""

from typing import ClassVar

import numpy as np

from liquidity_gym.baselines.learner import Axis, Learner, Seen, State
from liquidity_gym.checks import Array
from liquidity_gym.market.ladder import blend, depth_of

MOST_CHANGE = 1.05


class BetSize(Learner):
    """Wants `multiple` times a running mean of the sizes of trades, and moves at most 5% a round.

    Rounds with no trade do not count. The mean starts where the opening depth is the wanted one.
    """

    axes: ClassVar = {
        "multiple": Axis(1e-3, 1e6, (1.0, 4.0, 16.0, 64.0)),
        "rate": Axis(1e-6, 1.0, (0.01, 0.05, 0.25)),
    }

    def start(self, seen: Seen) -> State:
        return (depth_of(self.market.terms.levels, seen["weights"]),)

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        levels, (multiple, rate) = self.market.terms.levels, self.table.T
        size, depth = np.abs(seen["trade"]).sum(axis=1), depth_of(levels, seen["weights"])
        wanted = state[0] + rate * (size > 0) * (multiple * size - state[0])
        asked = np.minimum(np.maximum(wanted, depth / MOST_CHANGE), depth * MOST_CHANGE)
        return blend(levels, asked), (wanted,)
