"""Bets on "i finishes ahead of j" over the rankings of n candidates.

A ranking is built from the front, so it is a path from the empty set to the full one. Sums and
maxima over the n! rankings become passes over the 2^n subsets, in O(n 2^n) time. A set is a bit
mask, and the last axis of every table is a tile of markets.
"""

import math
from dataclasses import dataclass

import numpy as np

from liquidity_gym.checks import Floats, InputError
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import formula, inlined, kernel, shared
from liquidity_gym.compiling.rows import copy, fill

MOST_CANDIDATES = 16
_TILE_SETS = 1 << 11  # sets × markets in a tile, so that its tables stay in the processor's cache


@inlined
def pair_index(i: int, j: int, n: int) -> int:
    """The security "i ahead of j": the n × n table row by row, without its diagonal."""
    return i * (n - 1) + j - (j > i)


@shared
def candidates_for(securities: int) -> int:
    """The n for which n (n − 1) is nearest to `securities`."""
    return round((1 + math.sqrt(1 + 4 * securities)) / 2)


@inlined
def _first_outside(front: int) -> int:
    j = 0
    while front >> j & 1:
        j += 1
    return j


@inlined
def _add_to(total: Floats, row: Floats) -> None:
    for t in range(len(total)):
        total[t] += row[t]


@formula
def _earnings(q: Floats, earned: Floats) -> None:
    """earned[S, i]: what the bets on i pay when it is ahead of just those outside S."""
    everyone, n = len(earned) - 1, earned.shape[1]
    for i in range(n):
        fill(earned[everyone, i], 0.0)
    for front in range(everyone - 1, 0, -1):
        j = _first_outside(front)
        for i in range(n):
            if front >> i & 1:
                copy(earned[front | 1 << j, i], earned[front, i])
                _add_to(earned[front, i], q[pair_index(i, j, n)])


@formula
def _best_rankings(earned: Floats, best: Floats) -> None:
    """best[S]: the most that the set S earns as the front of a ranking."""
    fill(best[0], 0.0)
    for front in range(1, len(best)):
        most = best[front]
        fill(most, -np.inf)
        for i in range(earned.shape[1]):
            if front >> i & 1:
                ahead, last = best[front ^ 1 << i], earned[front, i]
                for t in range(len(most)):
                    most[t] = ahead[t] + last[t] if ahead[t] + last[t] > most[t] else most[t]


@formula
def _partition(earned: Floats, best: Floats, level: float, total: Floats, mass: Floats) -> None:
    """total[S] = Σ over orders of S of exp((earnings − best) / b). mass[S, i] of it ends on i."""
    sharpness = 1.0 / level
    fill(total[0], 1.0)
    for front in range(1, len(total)):
        fill(total[front], 0.0)
        for i in range(mass.shape[1]):
            if front >> i & 1:
                rest, last, ending = front ^ 1 << i, earned[front, i], mass[front, i]
                ahead, orders, most = best[rest], total[rest], best[front]
                for t in range(len(ending)):
                    ending[t] = orders[t] * exp((ahead[t] + last[t] - most[t]) * sharpness)
                _add_to(total[front], ending)


@formula
def _step_chances(total: Floats, mass: Floats, visits: Floats) -> None:
    """Turn mass[S, i] into the chance that S is the front of the ranking, with i last."""
    for front in range(len(total)):
        fill(visits[front], 1.0 if front == len(total) - 1 else 0.0)
    for front in range(len(total) - 1, 0, -1):
        per_mass = visits[front]
        for t in range(len(per_mass)):
            per_mass[t] /= total[front, t]
        for i in range(mass.shape[1]):
            if front >> i & 1:
                chance, before = mass[front, i], visits[front ^ 1 << i]
                for t in range(len(chance)):
                    chance[t] *= per_mass[t]
                    before[t] += chance[t]


@formula
def _pair_chances(chance: Floats, prices: Floats) -> None:
    """The gradient of `_earnings`: its sums in reverse. This uses `chance` up."""
    n = chance.shape[1]
    for pair in range(len(prices)):
        fill(prices[pair], 0.0)
    for front in range(1, len(chance) - 1):
        j = _first_outside(front)
        for i in range(n):
            if front >> i & 1:
                _add_to(prices[pair_index(i, j, n)], chance[front, i])
                _add_to(chance[front | 1 << j, i], chance[front, i])


@kernel
def _fill_tiles(
    q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats,
    by_set: Floats, by_step: Floats, by_pair: Floats,
) -> None:  # fmt: skip
    d, tile = len(q), by_set.shape[2]
    best, total, visits, earned, mass = by_set[0], by_set[1], by_set[2], by_step[0], by_step[1]
    for first in range(0, len(top), tile):
        here = slice(first, first + tile)
        for pair in range(d):
            copy(q[pair][here], by_pair[pair][: len(top[here])])
        _earnings(by_pair, earned)
        _best_rankings(earned, best)
        copy(best[-1], top[here])
        for k in range(len(levels)):
            _partition(earned, best, levels[k], total, mass)
            costs = excess[k][here]
            for t in range(len(costs)):
                costs[t] = levels[k] * log(total[len(total) - 1, t])
            _step_chances(total, mass, visits)
            _pair_chances(mass, by_pair)
            for pair in range(d):
                copy(by_pair[pair], prices[k * d + pair][here])


def _fill(q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
    n = candidates_for(len(q))
    tile = max(1, min(len(top), max(8, _TILE_SETS >> n)))
    tables = np.empty((3, 1 << n, tile)), np.empty((2, 1 << n, n, tile)), np.zeros((len(q), tile))
    _fill_tiles(q, levels, top, excess, prices, *tables)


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
