"""Action forms that a learner can explore with.

Noise on the env's own box pays a fee every round, so a learner retreats to a corner. In both forms
here, holding is easy to choose and the corners are easy to reach.
"""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from liquidity_gym.checks import Array, Floats, InputError, floats

DEAD_ZONE = 0.25


class DiscreteForm:
    """0 holds, k goes to level k, and the numbers after M go to each of `blends`."""

    def __init__(self, levels: int, blends: Any = ()) -> None:
        stated = [floats("a blend (a weight for each level)", row, (levels,)) for row in blends]
        self.table: Floats = np.vstack([np.zeros(levels), np.eye(levels), *stated])
        self.space = Discrete(len(self.table))

    def __call__(self, action: Any) -> Array:
        index = np.asarray(action)
        if index.dtype.kind not in "iu" or index.min() < 0 or index.max() >= len(self.table):
            raise InputError(
                f"a discrete action must be a whole number from 0 (hold) to {len(self.table) - 1}, "
                f"got {action!r:.80}"
            )
        return self.table.take(index, axis=0)


class SymmetricForm:
    """Each level's weight is what its entry has above 0.25. If none has any, the weights hold."""

    def __init__(self, levels: int) -> None:
        self.space = Box(-1.0, 1.0, (levels,), np.float32)

    def __call__(self, action: Any) -> Array:
        return floats("an action", action).clip(DEAD_ZONE, 1.0) - DEAD_ZONE
