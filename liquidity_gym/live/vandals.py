"""The worst that someone can do to a market that keeps its price: take it down to its floor."""

import math
from collections.abc import Callable

import numpy as np

from liquidity_gym.live.market import LiveMarket

_RUNS, _MOST_TRADES = (1, 8, 40), 2000


def worst_move(bet: float, depth: float) -> float:
    """In points. A stake s takes a price p to at most 1 − (1 − p) e^(−s/b): furthest from p = 0."""
    return -100 * math.expm1(-bet / depth)


def depth_for(bet: float, most_move: float) -> float:
    """The inverse of `worst_move`."""
    return -bet / math.log1p(-most_move / 100)


def cost_to_floor(opened: Callable[[], LiveMarket], floor: float, size: float) -> float | None:
    """The least that a script pays to come within 5% of the floor, or None if none does.

    Each buys a run of trades of this size, and sells them again one by one.
    """
    costs = []
    for run in _RUNS:
        market, paid = opened(), 0.0
        step = size * np.eye(len(market.prices))[0]
        for turn in range(_MOST_TRADES):
            if turn % (2 * run) == 0 and market.depth < 1.05 * floor:
                costs.append(paid)
                break
            paid += market.trade(step if turn % (2 * run) < run else -step)
    return min(costs, default=None)
