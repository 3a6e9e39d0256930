"""How much a trader with a belief and a tolerance for risk buys, in any market of two outcomes.

They buy d shares of the side that they favour, until its worth to them, σ(m − d/ρ), equals its
marginal price plus the capped fee. In log-odds that is the root of
gain(d) = m − d/ρ − logit(price(d) + fee), which is nearly straight and falls by at least 1/ρ.
"""

import numpy as np

from liquidity_gym.checks import Floats, Ints
from liquidity_gym.compiling.elementary import log
from liquidity_gym.compiling.kernels import inlined, kernel
from liquidity_gym.market.markets import Markets

PRECISION, PRICE_FLOOR = 1e-3, 1e-12
_MOST_STEPS = 200
SIDE, WORTH, FEE, LOW, HIGH, LAST, LAST_GAIN = range(7)  # the rows of a search


@inlined
def forecast(prices: Floats, i: int) -> float:
    """The market's chance of YES: its price, less half of what the two sum to above 1."""
    chance = prices[0, i] - (prices[0, i] + prices[1, i] - 1) / 2
    return min(max(chance, PRICE_FLOOR), 1 - PRICE_FLOOR)


@inlined
def logit(p: float) -> float:
    return log(max(p, 1e-300) / max(1 - p, 1e-300))


@kernel
def _first_shares(
    prices: Floats, posterior: Floats, levels: Floats, cap: float, belief: Floats,
    tolerance: Floats, search: Floats, trade: Floats, searching: Ints,
) -> int:  # fmt: skip
    """List those for whom the first share is not too dear, and guess as for a plain LMSR."""
    count = 0
    for i in range(len(belief)):
        quoted = forecast(prices, i)
        side = 0 if belief[i] > logit(quoted) else 1
        worth, fee = -belief[i] if side else belief[i], cap * quoted * (1 - quoted)
        gain = worth - logit(prices[side, i] + fee)
        trade[0, i] = trade[1, i] = 0.0
        if gain > 0:
            sharpness = 1 / tolerance[i]
            for k in range(len(levels)):
                sharpness += posterior[k, i] / levels[k]
            search[SIDE, i], search[WORTH, i], search[FEE, i] = side, worth, fee
            search[LOW, i], search[HIGH, i] = 0.0, gain * tolerance[i]
            search[LAST, i], search[LAST_GAIN, i] = 0.0, gain
            trade[side, i], searching[count] = gain / sharpness, i
            count += 1
    return count


@kernel
def _narrow(
    prices: Floats, tolerance: Floats, halves: bool, search: Floats, trade: Floats, searching: Ints
) -> int:
    """One secant step for each open search, kept inside a bracket that surely holds the root."""
    count = 0
    for place in range(prices.shape[1]):
        i = searching[place]
        side, low, high = int(search[SIDE, i]), search[LOW, i], search[HIGH, i]
        size = trade[side, i]
        gain = search[WORTH, i] - size / tolerance[i] - logit(prices[side, place] + search[FEE, i])
        farthest = size + gain * tolerance[i]
        low, high = (size, min(high, farthest)) if gain > 0 else (max(low, farthest), size)
        guess = size - gain * (size - search[LAST, i]) / (gain - search[LAST_GAIN, i])
        is_found = high - low <= PRECISION * low
        if not low <= guess <= high or (halves and not is_found):
            guess = (low + high) / 2
        search[LOW, i] = low
        search[HIGH, i] = high
        search[LAST, i] = size
        search[LAST_GAIN, i] = gain
        trade[side, i] = guess
        if not is_found:
            searching[count] = i
            count += 1
    return count


def place_orders(markets: Markets, prices: Floats, belief: Floats, tolerance: Floats) -> None:
    """Write each trader's order into `book.trade`. `belief` is their log-odds of YES."""
    book, settings = markets.book, markets.settings
    search = np.empty((LAST_GAIN + 1, len(belief)))
    searching = np.empty(len(belief), dtype=np.int64)
    market = prices, book.posterior, settings.terms.levels, settings.fee_cap or 0.0
    count = _first_shares(*market, belief, tolerance, search, book.trade, searching)
    for step in range(_MOST_STEPS):
        if not count:
            return
        after = markets.prices_after(searching[:count])
        # Where secants are slow, every other step halves the bracket.
        count = _narrow(after, tolerance, step > 4 and step % 2 == 1, search, book.trade, searching)
