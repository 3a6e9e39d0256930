"""Finding the trade that takes the mixture to a given price."""

import numpy as np

from liquidity_gym.checks import Floats, InputError
from liquidity_gym.market.families.lmsr import Lmsr
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.mixture.formulas import mixed_hessian


def move_to_price(markets: Markets, price: Floats, budget: float) -> Floats:
    """The move of x = q_1 − q_2, within ±budget, that brings each first price nearest `price`."""
    levels, inventory = markets.settings.levels, markets.book.inventory
    # The mixture's price is a mean of the levels', so an LMSR gets there between the extremes.
    ends = np.outer([levels[0], levels[-1]], np.log(price / (1 - price))) - (
        inventory[0] - inventory[1]
    )
    low, high = np.sort(ends, axis=0).clip(-budget, budget)
    if not isinstance(markets.settings.costs, Lmsr):
        low, high = np.full((2, len(price)), budget) * [[-1], [1]]
    for _ in range(40):
        middle = (low + high) / 2
        short = markets.quote(np.stack([middle / 2, -middle / 2]))[1][0] < price
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2


def hessian(market: Markets) -> Floats:
    """∇²C(q; w) of a batch of one."""
    settings, book = market.settings, market.book
    q, prices = book.inventory[:, 0], book.level_prices.reshape(len(settings.levels), -1)
    levels = [settings.costs.hessian(q, b, p) for b, p in zip(settings.levels, prices, strict=True)]
    return mixed_hessian(book.posterior[:, 0], prices, np.array(levels), settings.beta)


def trade_to_prices(market: Markets, target: Floats) -> Floats:
    """The trade that maximises target·r − (C(q + r) − C(q)), by damped Newton steps.

    The search starts from q = 0, since far from it the cost is too flat to steer by.
    """
    trial, weights = market.take(np.zeros(1, dtype=np.int64)), market.book.weights
    trial.place(np.zeros((len(target), 1)), weights)
    shallowest, damping = market.settings.levels[0], 1.0
    for _ in range(500):
        miss = target - trial.book.prices[:, 0]
        if np.abs(miss).max() < 1e-12:
            break
        curvature = hessian(trial) + damping * np.abs(miss).max() / shallowest * np.eye(len(miss))
        step = np.linalg.lstsq(curvature, miss, rcond=1e-13)[0]
        cost, prices = trial.quote(step[:, None])
        if target @ step > cost[0] or np.abs(target - prices[:, 0]).max() < np.abs(miss).max() / 2:
            trial.place(trial.book.inventory + step[:, None], weights)
            damping = max(damping / 3, 1e-9)
        else:
            damping = min(damping * 4, 1e30)
    if np.abs(target - trial.book.prices[:, 0]).max() > 1e-8:
        raise InputError(
            f"no inventory has the prices {target.tolist()}; they must be the securities' expected "
            "payoffs under some belief (for an LMSR: positive, and summing to 1)"
        )
    return np.asarray(trial.book.inventory - market.book.inventory)[:, 0]
