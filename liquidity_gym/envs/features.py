"""Scale-free inputs for a learner, with running means in place of a memory."""

import numpy as np

from liquidity_gym.checks import Array, Floats
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.market.mixture import WEIGHT_FLOOR
from liquidity_gym.market.settings import MarketSettings

Memory = tuple[Floats, ...]
BOUND = 10.0
_RATES = np.array([0.4, 0.12, 0.03])[:, None, None]
_LEAD_LIMITS = np.array([0.25, 0.5, 1.0])[:, None, None]
_LOG_FLOOR = np.log(WEIGHT_FLOOR)


def _squash(values: Floats) -> Floats:
    return np.arcsinh(2 * values) / 2


def _centred(rows: Floats) -> Floats:
    return rows - rows.sum(axis=0) / len(rows)


def _dot(left: Floats, right: Floats) -> Floats:
    return (left * right).sum(axis=0, keepdims=True)


class Features:
    """A pure function from observations and a memory to features and the next memory.

    Money is counted in units of the lowest level, so scaling the levels, the trades and 1/β alike
    changes nothing. Saved agents depend on these exact numbers: a change needs a new agent format.
    Inside, and in the memory, the market is the last axis: NumPy is slow along a short one.
    """

    def __init__(self, market: MarketSettings) -> None:
        self.market, self.layout = market, layout_of(market)
        slopes = market.costs.slope_range
        span = slopes[1] - slopes[0] if slopes else 1.0
        self.worst_loss = np.array(market.levels)[:, None] * span
        # What going from one level to the next and back adds to the signal.
        round_trip = np.diff(self.worst_loss, axis=0) * (market.slippage_weight or 1.0)
        self.full_leads = _LEAD_LIMITS * round_trip
        self.size = self(np.ones((1, self.layout["time_left"].stop)), self.start(1))[0].shape[1]

    def start(self, count: int) -> Memory:
        """The memory before round 1: rounds seen, last spread, last trade, means and leads."""
        gaps = len(self.market.levels) - 1
        shapes = [(1,), (1,), (self.market.securities,), (3, gaps + 4), (3, gaps)]
        return tuple(np.zeros((*shape, count)) for shape in shapes)

    def __call__(self, observations: Array, memory: Memory) -> tuple[Array, Memory]:
        """For observations of shape (markets, size). A first round clears that row's memory."""
        whole, count = observations.T.astype(np.float64, order="C"), len(observations)
        seen = {name: whole[part] for name, part in self.layout.items()}
        if (first := seen["time_left"][0] == 1).any():
            memory = forget(memory, first)
        rounds, last_spread, last_trade, means, leads = memory
        unit, left = self.market.levels[0], seen["time_left"]

        gaps = seen["signals"][1:] - seen["signals"][:-1]
        trade, inventory = _centred(seen["trade"]) / unit, _centred(seen["inventory"])
        spread = 2 * np.sqrt(_dot(inventory, inventory) / len(inventory)) / unit
        size = np.sqrt(_dot(trade, trade))
        heading = trade / (size + 1e-9)
        persistence = _dot(heading, last_trade)
        now = np.concatenate(
            [gaps / unit, spread, 2 * (spread - last_spread), np.log(size + 0.03), persistence]
        )
        # Early on, each mean is the plain mean of the rounds so far.
        means = means + np.maximum(_RATES, 1 / (rounds + 1)) * (now - means)
        leads = (leads + gaps / self.full_leads).clip(-1, 1)
        rounds_left = left * (rounds + 1e-3) / (1 - left + 1e-6)
        magnified = 30 * gaps / unit  # in a quiet market the gap's sign is all that there is
        parts = [
            _squash(np.concatenate([now, magnified, means.reshape(-1, count)])),
            leads.reshape(-1, count),
            2 * seen["weights"] - 1,
            1 - 2 * np.log(seen["weights"]) / _LOG_FLOOR,
            2 * seen["level_liability"] / self.worst_loss - 1,
            _squash(seen["level_slippage"] / unit),
            10 / (10 + rounds),
            20 / (20 + rounds_left),
        ]
        features = np.concatenate(parts).clip(-BOUND, BOUND).T.astype(np.float32, order="C")
        return features, (rounds + 1, spread, heading, means, leads)


def forget(memory: Memory, markets: Array) -> Memory:
    """A copy of `memory` with these markets as they are before round 1."""
    cleared = tuple(part.copy() for part in memory)
    for part in cleared:
        part[..., markets] = 0.0
    return cleared
