"""Several policies in one batch of markets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from liquidity_gym.baselines.constant import Constant, Hold
from liquidity_gym.baselines.learner import Policy
from liquidity_gym.checks import Array
from liquidity_gym.market.settings import MarketSettings


class SideBySide:
    """A policy for one run of episodes, which hands each of `policies` the next `count` rows."""

    def __init__(self, market: MarketSettings, policies: Sequence[Policy], count: int) -> None:
        self.market = market
        self._actions = np.empty((len(policies) * count, len(market.levels)))
        self._all = [(n, p, slice(n * count, (n + 1) * count)) for n, p in enumerate(policies)]
        # The others' first answer stands.
        self._moving = [seat for seat in self._all if type(seat[1]) not in (Constant, Hold)]

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """The next call writes over these actions and this state."""
        seats, state = (self._moving, state) if state else (self._all, [None] * len(self._all))
        for n, policy, rows in seats:
            self._actions[rows], state[n] = policy.predict(observation[rows], state[n])
        return self._actions, state
