"""The logarithmic market scoring rule: one security for each outcome."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from liquidity_gym.checks import Floats
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import formula, kernel
from liquidity_gym.compiling.rows import column_max, normalise


@formula
def lmsr_costs(
    q: Floats, priors: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats
) -> None:
    """C_k(q) = b_k log Σ_j v_j exp(q_j / b_k), as top + excess, and its gradient."""
    d = len(q)
    column_max(q, top)
    for k in range(len(levels)):
        level, sharpness, shares = levels[k], 1.0 / levels[k], prices[k * d : (k + 1) * d]
        for j in range(d):
            prior = priors[j]
            for i in range(len(top)):
                shares[j, i] = prior * exp((q[j, i] - top[i]) * sharpness)
        normalise(shares, excess[k])
        for i in range(len(top)):
            excess[k, i] = level * log(excess[k, i])


@kernel
def _fill(
    q: Floats, priors: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats
) -> None:
    lmsr_costs(q, priors, levels, top, excess, prices)


@dataclass(frozen=True)
class OnePays:
    """A family with a security for each outcome, and prices that may open unequal."""

    securities: int = 2
    opening_prices: tuple[float, ...] | None = None

    @cached_property
    def priors(self) -> Floats:
        """v = p_0 / min p_0, so that a raw cost opens at b H with H = max_j (−log p_{0,j})."""
        opening = np.array(self.opening_prices or np.ones(self.securities))
        return opening / opening.min()

    @property
    def slope_range(self) -> tuple[float, float]:
        """The slope in b is H − KL(p ‖ p_0)."""
        return 0.0, math.log(self.priors.sum())

    def max_payoff(self, q: Floats) -> Floats:
        return q.max(axis=0)


class Lmsr(OnePays):
    """The `Family` behind `family="lmsr"`."""

    @property
    def outcomes(self) -> int:
        return self.securities

    def fill(self, q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
        _fill(q, self.priors, levels, top, excess, prices)

    def hessian(self, q: Floats, level: float, prices: Floats) -> Floats:
        return (np.diag(prices) - np.outer(prices, prices)) / level
