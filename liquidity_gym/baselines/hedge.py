"""Hedge (Freund and Schapire, 1997), and Fixed-Share (Herbster and Warmuth, 1998)."""

import math
from typing import Any, ClassVar

import numpy as np

from liquidity_gym.baselines.learner import Axis, Learner, Seen, State, log_normalised
from liquidity_gym.checks import Array, Floats
from liquidity_gym.compiling.kernels import kernel

LEARNING_RATE = Axis(1e-9, 1e9, (1e-3, 0.03, 0.3, 3.0, 30.0, 1e3), unit=-1)
# The lower limit of the share is that of float64.
SHARE = Axis(1e-300, 0.999, (1e-2, 1e-6, 1e-20, 1e-80), probability=True)


@kernel
def _step(logs: Floats, losses: Floats, settings: Floats, out: Floats) -> None:
    experts = logs.shape[1]
    for i in range(len(logs)):
        row = settings[i % len(settings)]
        rate, share = row[0], row[1] if len(row) > 1 else 0.0
        peak, total = -np.inf, 0.0
        for k in range(experts):
            out[i, k] = logs[i, k] - rate * losses[i, k]
            peak = max(peak, out[i, k])
        for k in range(experts):
            total += math.exp(out[i, k] - peak)
        for k in range(experts):
            out[i, k] = out[i, k] - peak - math.log(total)
            if share > 0:
                out[i, k] = math.log((1 - share) * math.exp(out[i, k]) + share / experts)


def share_step(logs: Floats, losses: Floats, settings: Floats) -> Floats:
    """w ∝ w exp(−η Γ) and then w = (1 − α) w + α / M, in logarithms, for shapes (learners, M).

    Each row of `settings` is (η, α), or η alone for Hedge. The learners take the rows in turn.
    """
    out = np.empty(logs.shape)
    _step(np.ascontiguousarray(logs), losses, settings, out)
    return out


def weighted_signals(slippage: Floats, liability: Floats, a: Any, b: Any) -> Floats:
    """The level signals under other weights than the market's. The level is on axis 1."""
    return (slippage - slippage.mean(axis=1, keepdims=True)) * a + liability * b


class Hedge(Learner):
    """Exponential weights. It finds the best single level, and is slow to leave it."""

    reads_signals = True
    axes: ClassVar = {"learning_rate": LEARNING_RATE}

    def start(self, seen: Seen) -> State:
        return (np.log(seen["weights"]),)

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        logs = share_step(state[0], self.signals(seen), self.table)
        return np.exp(logs), (logs,)

    def signals(self, seen: Seen) -> Floats:
        return seen["signals"]


class FixedShare(Hedge):
    """Hedge that keeps a share α of the weight spread evenly, so that any level can come back."""

    axes: ClassVar = {"learning_rate": LEARNING_RATE, "share": SHARE}
    extra_axes: ClassVar = {
        "slippage_weight": Axis(1e-9, 1e9, (0.1, 1.5, 20.0)),
        "liability_weight": Axis(1e-9, 1e9, (1e-9, 0.003, 0.375)),
    }

    def signals(self, seen: Seen) -> Floats:
        if len(self.settings) == len(self.axes):
            return seen["signals"]
        a, b = (self.settings.get(key, getattr(self.market, key)) for key in self.extra_axes)
        return weighted_signals(seen["level_slippage"], seen["level_liability"], a, b)


class ForecastShare(Hedge):
    """Fixed-Share on the forecast signal, from equal weights. Rounds with no trade are skipped."""

    signal = "forecast"
    axes: ClassVar = {
        "learning_rate": Axis(1e-9, 1e9, (0.03, 0.125, 0.5)),
        "share": Axis(1e-300, 0.999, (1e-2, 1e-3, 1e-6), probability=True),
    }

    def start(self, seen: Seen) -> State:
        return (log_normalised(np.zeros(seen["weights"].shape)),)

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        signals = seen["signals"]
        logs = share_step(state[0], signals, self.table)
        logs = np.where(signals.any(axis=1, keepdims=True), logs, state[0])
        return np.exp(logs), (logs,)
