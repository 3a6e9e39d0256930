"""Other makers' costs for two outcomes, with x = q_1 − q_2."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from liquidity_gym.checks import Floats, InputError
from liquidity_gym.compiling.kernels import kernel, shared

_OPPOSED = np.array([[1.0, -1.0], [-1.0, 1.0]])
CONSTANT_PRODUCT, PM_AMM = range(2)


@shared
def _normal_density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


# Each formula gives the cost's excess over the larger inventory, the price of the side that is
# behind, and that of the side that is ahead. `lead` is |x|.


@shared
def _constant_product(lead: float, level: float) -> tuple[float, float, float]:
    root = math.sqrt(lead * lead / 4 + level * level)
    excess = level * level / (root + lead / 2)
    return excess, excess / root / 2, 1 - excess / root / 2


@shared
def _pm_amm(lead: float, level: float) -> tuple[float, float, float]:
    tail = math.erfc(lead / level / math.sqrt(2)) / 2
    return level * _normal_density(lead / level) - lead * tail, tail, 1 - tail


@kernel
def _fill(
    kind: int, q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats
) -> None:
    for i in range(len(top)):
        ahead = 0 if q[0, i] >= q[1, i] else 1
        top[i], lead = q[ahead, i], abs(q[0, i] - q[1, i])
        for k in range(len(levels)):
            if kind == CONSTANT_PRODUCT:
                found = _constant_product(lead, levels[k])
            else:
                found = _pm_amm(lead, levels[k])
            excess[k, i], prices[2 * k + 1 - ahead, i], prices[2 * k + ahead, i] = found


@dataclass(frozen=True)
class _TwoOutcomes:
    securities: int = 2
    kind: ClassVar[int]

    def __post_init__(self) -> None:
        if self.securities != 2:
            raise InputError(f"this family has two outcomes, not {self.securities}; use 'lmsr'")

    def fill(self, q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
        _fill(self.kind, q, levels, top, excess, prices)

    def max_payoff(self, q: Floats) -> Floats:
        return q.max(axis=0)


class ConstantProduct(_TwoOutcomes):
    """C = (q_1 + q_2)/2 + √(x²/4 + L²), the maker of Gnosis and of Manifold."""

    kind, slope_range = CONSTANT_PRODUCT, (0.0, 1.0)

    def hessian(self, q: Floats, level: float, prices: Floats) -> Floats:
        return level**2 / 4 / math.hypot((q[0] - q[1]) / 2, level) ** 3 * _OPPOSED


class PmAmm(_TwoOutcomes):
    """C = q_2 + x Φ(x/L) + L φ(x/L) (Moallemi and Robinson, 2024)."""

    kind, slope_range = PM_AMM, (0.0, _normal_density(0.0))

    def hessian(self, q: Floats, level: float, prices: Floats) -> Floats:
        return _normal_density((q[0] - q[1]) / level) / level * _OPPOSED
