"""A policy to copy: `liquidity-gym evaluate --policy policies/my_learner.py:MyLearner`."""

import numpy as np


class MyLearner:
    """Follows the level with the least recent signal. Each episode gets a new instance."""

    def __init__(self, levels: int) -> None:
        self.recent = np.zeros(levels)

    def update(self, signals: np.ndarray) -> np.ndarray:
        """From this round's signal for each level (lower is better) to the next weights."""
        self.recent = 0.9 * self.recent + signals
        return np.eye(len(signals))[self.recent.argmin()]
