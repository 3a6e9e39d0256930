"""Bets on "i finishes ahead of j" over the rankings of n candidates.

A ranking is built from the front, so it is a path from the empty set to the full one. Sums and
maxima over the n! rankings become passes over the 2^n subsets, in O(n² 2^n) time.
"""

import math
from dataclasses import dataclass

import numpy as np

from liquidity_gym.checks import Floats, InputError
from liquidity_gym.market.compiled import allocating_kernel, inlined
from liquidity_gym.market.elementary import exp

MOST_CANDIDATES = 16


@inlined
def pair_index(i: int, j: int, n: int) -> int:
    """The security "i ahead of j": the n × n table row by row, without its diagonal."""
    return i * (n - 1) + j - (j > i)


@inlined
def candidates_for(securities: int) -> int:
    """The n for which n (n − 1) is nearest to `securities`."""
    return round((1 + math.sqrt(1 + 4 * securities)) / 2)


@inlined
def _best_rankings(q: Floats, n: int, best: Floats, shortfall: Floats) -> None:
    """best[S]: the most that the set S earns as the front of a ranking.

    shortfall[S, i] ≤ 0: what it gives up when i is the last of them.
    """
    best[0] = 0.0
    for front in range(1, 1 << n):
        best[front] = -np.inf
        for i in range(n):
            if front >> i & 1:
                earned = best[front ^ 1 << i]
                for j in range(n):
                    if not front >> j & 1:
                        earned += q[pair_index(i, j, n)]
                shortfall[front, i] = earned
                best[front] = max(best[front], earned)
        for i in range(n):
            shortfall[front, i] -= best[front]


@inlined
def _partition(shortfall: Floats, level: float, total: Floats, mass: Floats) -> None:
    """total[S] = Σ over orders of S of exp(shortfall / b), of which mass[S, i] ends on i."""
    total[0] = 1.0
    for front in range(1, len(total)):
        total[front] = 0.0
        for i in range(mass.shape[1]):
            if front >> i & 1:
                mass[front, i] = total[front ^ 1 << i] * exp(shortfall[front, i] / level)
                total[front] += mass[front, i]


@inlined
def _pair_chances(total: Floats, mass: Floats, visits: Floats, prices: Floats) -> None:
    """Walk back from the full set; visits[S] is the chance that S is the front of the ranking."""
    n = mass.shape[1]
    for front in range(len(total)):
        visits[front] = front == len(total) - 1
    for pair in range(len(prices)):
        prices[pair] = 0.0
    for front in range(len(total) - 1, 0, -1):
        for i in range(n):
            if front >> i & 1:
                chance = visits[front] * mass[front, i] / total[front]
                visits[front ^ 1 << i] += chance
                for j in range(n):
                    if not front >> j & 1:
                        prices[pair_index(i, j, n)] += chance


@allocating_kernel
def _fill(q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
    d, n = len(q), candidates_for(len(q))
    best, total, visits = np.empty(1 << n), np.empty(1 << n), np.empty(1 << n)
    shortfall, mass = np.empty((1 << n, n)), np.empty((1 << n, n))
    for market in range(len(top)):
        _best_rankings(q[:, market], n, best, shortfall)
        top[market] = best[-1]
        for k in range(len(levels)):
            _partition(shortfall, levels[k], total, mass)
            excess[k, market] = levels[k] * math.log(total[-1])
            _pair_chances(total, mass, visits, prices[k * d : (k + 1) * d, market])


@dataclass(frozen=True)
class PairBetting:
    """The `Family` behind `family="pair_betting"`: C_b(q) = b log Σ_σ exp(ρ(σ)·q / b)."""

    securities: int
    fill = staticmethod(_fill)

    def __post_init__(self) -> None:
        n = candidates_for(self.securities)
        if n * (n - 1) != self.securities:
            raise InputError(
                f"pair betting on n candidates has n(n − 1) securities (2, 6, 12, 20, ...), "
                f"got {self.securities}; give one for each ordered pair"
            )
        if n > MOST_CANDIDATES:
            raise InputError(
                f"exact pair betting takes at most {MOST_CANDIDATES} candidates, got {n}; "
                "each one more doubles the work, so split the field"
            )

    @property
    def outcomes(self) -> int:
        return math.factorial(candidates_for(self.securities))

    @property
    def slope_range(self) -> tuple[float, float]:
        return 0.0, math.log(self.outcomes)

    def max_payoff(self, q: Floats) -> Floats:
        top, nothing = np.empty(q.shape[1]), np.empty((0, q.shape[1]))
        _fill(np.ascontiguousarray(q), np.empty(0), top, nothing, nothing)
        return top

    def hessian(self, q: Floats, level: float, prices: Floats) -> Floats:
        """Cov(ρ) / b. Holding a great deal of one security conditions the prices on it."""
        d = self.securities
        held = q[:, None] + (np.abs(q).sum() + 80 * level) * np.eye(d)
        given = np.empty((d, d))
        _fill(held, np.array([level]), np.empty(d), np.empty((1, d)), given)
        return (given - prices[:, None]) * prices / level
