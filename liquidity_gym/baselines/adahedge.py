"""AdaHedge (de Rooij, van Erven, Grünwald and Koolen, 2014)."""

import numpy as np

from liquidity_gym.baselines.learner import Learner, Seen, State, log_normalised
from liquidity_gym.checks import Array, Floats


def adahedge_start(markets: int, experts: int) -> State:
    """Each expert's total loss, and the total mixability gap Δ."""
    return np.zeros((markets, experts)), np.zeros((markets, 1))


def _mix(totals: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """The weights at the rate η = log M / Δ, and the mix loss −(1/η) log mean exp(−η L)."""
    rate = np.log(max(totals.shape[1], 2)) / np.maximum(gap, 1e-100)
    least = totals.min(axis=1, keepdims=True)
    logs = log_normalised(-rate * (totals - least))
    return np.exp(logs), least + (logs.max(axis=1, keepdims=True) + np.log(logs.shape[1])) / rate


def adahedge_step(losses: Floats, totals: Floats, gap: Floats) -> tuple[Floats, State]:
    """The next weights and state, after losses of shape (markets, experts)."""
    weights, before = _mix(totals, gap)
    totals = totals + losses
    _, after = _mix(totals, gap)
    gap = gap + ((weights * losses).sum(axis=1, keepdims=True) - (after - before)).clip(min=0)
    return _mix(totals, gap)[0], (totals, gap)


class AdaHedge(Learner):
    """Hedge that lowers its own rate as it finds the signals hard. It has no settings."""

    reads_signals = True

    def start(self, seen: Seen) -> State:
        return adahedge_start(*seen["signals"].shape)

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        return adahedge_step(seen["signals"], *state)
