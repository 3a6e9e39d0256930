"""Fixed-Share as a user would write it."""

import numpy as np


class FixedShare:
    def __init__(self, levels: int, rate: float = 0.125, share: float = 0.004) -> None:
        self.weights, self.rate, self.share = np.full(levels, 1 / levels), rate, share

    def update(self, signals: np.ndarray) -> np.ndarray:
        kept = self.weights * np.exp(-self.rate * (signals - signals.min()))
        self.weights = (1 - self.share) * kept / kept.sum() + self.share / len(kept)
        return self.weights
