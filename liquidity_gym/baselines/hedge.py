"""Hedge (Freund and Schapire, 1997)."""

from typing import ClassVar

import numpy as np

from liquidity_gym.baselines.learner import Axis, Learner, Seen, State, log_normalised
from liquidity_gym.checks import Array, Floats

LEARNING_RATE = Axis(1e-9, 1e9, (1e-3, 0.03, 0.3, 3.0, 30.0, 1e3))


def hedge_step(logs: Floats, losses: Floats, learning_rate: float | Floats) -> Floats:
    """w ∝ w exp(−η Γ), in logarithms, along the last axis."""
    return log_normalised(logs - learning_rate * losses)


class Hedge(Learner):
    """Exponential weights. It finds the best single level, and is slow to leave it."""

    axes: ClassVar = {"learning_rate": LEARNING_RATE}

    def start(self, seen: Seen) -> State:
        return (np.log(seen["weights"]),)

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        logs = hedge_step(state[0], seen["signals"], self.settings["learning_rate"])
        return np.exp(logs), (logs,)
