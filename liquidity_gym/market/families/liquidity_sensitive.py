"""An LMSR that deepens with the shares sold (Othman, Pennock, Reeves and Sandholm, 2013)."""

from dataclasses import dataclass

import numpy as np

from liquidity_gym.checks import Floats
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import kernel
from liquidity_gym.compiling.rows import column_max, column_sum, normalise
from liquidity_gym.market.families.lmsr import OnePays


@kernel
def _fill(
    alpha: float, q: Floats, priors: Floats, level: float, top: Floats, excess: Floats,
    prices: Floats, work: Floats,
) -> None:  # fmt: skip
    depth, slope = work[0], work[1]
    column_max(q, top)
    column_sum(q, depth)
    for i in range(len(top)):
        depth[i] = level + alpha * depth[i]
    for j in range(len(q)):
        for i in range(len(top)):
            prices[j, i] = priors[j] * exp((q[j, i] - top[i]) / depth[i])
    normalise(prices, slope)
    for i in range(len(top)):
        slope[i] = log(slope[i])
        excess[i] = depth[i] * slope[i]
    for j in range(len(q)):
        for i in range(len(top)):
            slope[i] += prices[j, i] * (top[i] - q[j, i]) / depth[i]
    for j in range(len(q)):
        for i in range(len(top)):
            prices[j, i] += alpha * slope[i]


@dataclass(frozen=True)
class LiquiditySensitive(OnePays):
    """The LMSR's raw cost at the depth b = b_0 + α Σ q_i.

    Each price is the LMSR's plus α times the cost's slope in b, so they sum to more than 1. It only
    sells. It is no b·C(q/b), so it does not mix: there is one level.
    """

    alpha: float = 0.0

    def fill(self, q: Floats, levels: Floats, top: Floats, excess: Floats, prices: Floats) -> None:
        (level,), work = levels, np.empty((2, len(top)))
        _fill(self.alpha, q, self.priors, level, top, excess[0], prices, work)

    def hessian(self, q: Floats, level: float, prices: Floats) -> Floats:
        depth, chances = level + self.alpha * q.sum(), prices - (prices.sum() - 1) / len(q)
        slopes = np.eye(len(q)) - self.alpha * q / depth
        return slopes @ (np.diag(chances) - np.outer(chances, chances)) @ slopes.T / depth
