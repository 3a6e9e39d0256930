"""Action forms that a learner can explore with.

Noise on the env's own box pays a fee every round, so a learner retreats to a corner. In both forms
here, holding is easy to choose and the corners are easy to reach.
"""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from liquidity_gym.checks import Array, Floats, InputError, choice, floats
from liquidity_gym.market.settings import MarketSettings

DEAD_ZONE = 0.25


class DiscreteForm:
    """0 holds, k goes to level k, and the numbers after M go to each of `blends`."""

    name = "discrete"

    def __init__(self, market: MarketSettings, blends: Any = ()) -> None:
        levels = len(market.levels)
        stated = [floats("a blend (a weight for each level)", row, (levels,)) for row in blends]
        self.table: Floats = np.vstack([np.zeros(levels), np.eye(levels), *stated])
        self.space = Discrete(len(self.table))
        self.blends: list[list[float]] = self.table[levels + 1 :].tolist()

    def __call__(self, action: Any) -> Array:
        if type(action) in (int, np.int64) and 0 <= action < len(self.table):
            return self.table[action].copy()
        index = np.asarray(action)
        if index.shape == (1,) and index.dtype == np.int64 and 0 <= index.item() < len(self.table):
            return self.table.take(index, axis=0)
        if index.dtype.kind not in "iu" or np.count_nonzero(
            index.astype(np.uint64) >= len(self.table)
        ):
            raise InputError(
                f"a discrete action must be a whole number from 0 (hold) to {len(self.table) - 1}, "
                f"got {action!r:.80}"
            )
        return self.table.take(index, axis=0)


class SymmetricForm:
    """Each level's weight is what its entry has above 0.25. If none has any, the weights hold."""

    name = "symmetric"

    def __init__(self, market: MarketSettings) -> None:
        self.space = Box(-1.0, 1.0, (len(market.levels),), np.float32)
        self.blends: list[list[float]] = []

    def __call__(self, action: Any) -> Array:
        return floats("an action", action).clip(DEAD_ZONE, 1.0) - DEAD_ZONE


Form = DiscreteForm | SymmetricForm
FORMS: dict[str, type[Form]] = {form.name: form for form in (DiscreteForm, SymmetricForm)}


def action_form(name: str, market: MarketSettings, blends: Any = ()) -> Form:
    if choice("action", name, FORMS) == "discrete":
        return DiscreteForm(market, blends)
    if len(blends):
        raise InputError(f"blends are for discrete actions, not for {name} ones; drop one")
    return FORMS[name](market)
