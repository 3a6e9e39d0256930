"""Several policies in one batch of markets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from liquidity_gym.baselines.constant import Constant, Hold
from liquidity_gym.baselines.learner import Learner, Policy, Seen
from liquidity_gym.checks import Array
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.market.settings import MarketSettings


class SideBySide:
    """A policy for one run of episodes, which hands each of `policies` the next `count` rows."""

    def __init__(self, market: MarketSettings, policies: Sequence[Policy], count: int) -> None:
        self.market, self._layout = market, layout_of(market)
        self._actions = np.empty((len(policies) * count, len(market.levels)), np.float32)
        self._all: list[tuple[int, Any, slice]] = [
            (n, policy, slice(n * count, (n + 1) * count)) for n, policy in enumerate(policies)
        ]
        # After round 1 a constant answer stands, and a plain learner has nothing left to check.
        moving = [seat for seat in self._all if type(seat[1]) not in (Constant, Hold)]
        self._learners = [seat for seat in moving if type(seat[1]).predict is Learner.predict]
        self._others = [seat for seat in moving if seat not in self._learners]

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """The next call writes over these actions and this state."""
        learners, others = (self._learners, self._others) if state else ([], self._all)
        state = state or [None] * len(self._all)
        for n, learner, rows in learners:
            seen = Seen(observation[rows], self._layout)
            self._actions[rows], state[n] = learner.update(seen, state[n])
        for n, policy, rows in others:
            self._actions[rows], state[n] = policy.predict(observation[rows], state[n])
        return self._actions, state
