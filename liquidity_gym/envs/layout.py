"""The observation's layout, and the spaces."""

import numpy as np
from gymnasium.spaces import Box

from liquidity_gym.market.book import Book
from liquidity_gym.market.settings import MarketSettings

Layout = dict[str, slice]


def make_layout(securities: int, levels: int) -> Layout:
    """Names to slices. All but `time_left` are the first rows of the market's book, in order."""
    sizes = 3 * [securities] + 5 * [levels] + [1]
    ends = np.cumsum(sizes).tolist()
    parts = zip([*Book._fields[:8], "time_left"], sizes, ends, strict=True)
    return {name: slice(end - size, end) for name, size, end in parts}


def layout_of(market: MarketSettings) -> Layout:
    return make_layout(market.securities, len(market.levels))


def observation_space(market: MarketSettings) -> Box:
    layout = layout_of(market)
    # Finite, because Gymnasium warns of infinite bounds, and halved so that high − low is too.
    high = np.full(layout["time_left"].stop, np.finfo(np.float32).max / 2, dtype=np.float32)
    low = -high
    chances = ["prices"] if isinstance(market.family, str) else []
    for name in (*chances, "weights", "posterior", "time_left"):
        low[layout[name]], high[layout[name]] = 0, 1
    return Box(low, high)


def action_space(market: MarketSettings) -> Box:
    return Box(0.0, 1.0, (len(market.levels),), np.float32)
