"""Fixed-Share (Herbster and Warmuth, 1998)."""

from typing import ClassVar

import numpy as np

from liquidity_gym.baselines.hedge import LEARNING_RATE, Hedge, hedge_step
from liquidity_gym.baselines.learner import Axis, Seen, State
from liquidity_gym.checks import Array, Floats


def share_step(logs: Floats, share: float | Floats) -> Floats:
    """w = (1 − α) w + α / M, in logarithms, along the last axis."""
    with np.errstate(divide="ignore"):
        return np.logaddexp(np.log1p(-share) + logs, np.log(share / logs.shape[-1]))


class FixedShare(Hedge):
    """Hedge that keeps a share α of the weight spread evenly, so that any level can come back."""

    # The lower limit of the share is that of float64.
    axes: ClassVar = {
        "learning_rate": LEARNING_RATE,
        "share": Axis(1e-300, 0.999, (1e-2, 1e-6, 1e-20, 1e-80), probability=True),
    }

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        logs = hedge_step(state[0], seen["signals"], self.settings["learning_rate"])
        logs = share_step(logs, self.settings["share"])
        return np.exp(logs), (logs,)
