"""The logarithmic market scoring rule: one security for each outcome."""

import math
from dataclasses import dataclass

import numpy as np

from liquidity_gym.checks import Floats
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import formula, kernel
from liquidity_gym.compiling.rows import column_max, normalise


@formula
def lmsr_costs(q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
    """C_k(q) = b_k log Σ_j exp(q_j / b_k), as top + excess, and its gradient."""
    d = len(q)
    column_max(q, top)
    for k in range(len(levels)):
        level, sharpness, shares = levels[k], 1.0 / levels[k], prices[k * d : (k + 1) * d]
        for j in range(d):
            for i in range(len(top)):
                shares[j, i] = exp((q[j, i] - top[i]) * sharpness)
        normalise(shares, excess[k])
        for i in range(len(top)):
            excess[k, i] = level * log(excess[k, i])


@kernel
def _fill(q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
    lmsr_costs(q, levels, top, excess, prices)


@dataclass(frozen=True)
class Lmsr:
    """The `Family` behind `family="lmsr"`."""

    securities: int
    fill = staticmethod(_fill)

    @property
    def outcomes(self) -> int:
        return self.securities

    @property
    def slope_range(self) -> tuple[float, float]:
        return 0.0, math.log(self.outcomes)

    def max_payoff(self, q: Floats) -> Floats:
        return q.max(axis=0)

    def hessian(self, q: Floats, level: float, prices: Floats) -> Floats:
        return (np.diag(prices) - np.outer(prices, prices)) / level
