"""Scale-free inputs for a learner, with running means in place of a memory."""

import numpy as np

from liquidity_gym.checks import Array, Floats
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.market.mixture import WEIGHT_FLOOR
from liquidity_gym.market.settings import MarketSettings

Memory = tuple[Floats, ...]
BOUND = 10.0
_RATES = np.array([0.4, 0.12, 0.03])[:, None]
_LEAD_LIMITS = np.array([0.25, 0.5, 1.0])[:, None]


def _squash(values: Floats) -> Floats:
    return np.arcsinh(2 * values) / 2


class Features:
    """A pure function from observations and a memory to features and the next memory.

    Money is counted in units of the lowest level, so scaling the levels, the trades and 1/β alike
    changes nothing. Saved agents depend on these exact numbers: a change needs a new agent format.
    """

    def __init__(self, market: MarketSettings) -> None:
        self.market, self.layout = market, layout_of(market)
        slopes = market.costs.slope_range
        self.worst_loss = np.array(market.levels) * (slopes[1] - slopes[0] if slopes else 1.0)
        # What going from one level to the next and back adds to the signal.
        self.round_trip = np.diff(self.worst_loss) * (market.slippage_weight or 1.0)
        self.size = self(np.ones((1, self.layout["time_left"].stop)), self.start(1))[0].shape[1]

    def start(self, count: int) -> Memory:
        """The memory before round 1: rounds seen, last spread, last trade, means and leads."""
        gaps = len(self.market.levels) - 1
        shapes = [(1,), (1,), (self.market.securities,), (3, gaps + 4), (3, gaps)]
        return tuple(np.zeros((count, *shape)) for shape in shapes)

    def __call__(self, observations: Array, memory: Memory) -> tuple[Array, Memory]:
        """For observations of shape (markets, size). A first round clears that row's memory."""
        whole = observations.astype(np.float64)
        seen = {name: whole[:, part] for name, part in self.layout.items()}
        if (first := seen["time_left"][:, 0] == 1).any():
            memory = forget(memory, first)
        rounds, last_spread, last_trade, means, leads = memory
        unit, left = self.market.levels[0], seen["time_left"]

        gaps = np.diff(seen["signals"], axis=1)
        trade = seen["trade"] - seen["trade"].mean(axis=1, keepdims=True)
        trade = trade / unit
        spread = 2 * seen["inventory"].std(axis=1, keepdims=True) / unit
        size = np.sqrt((trade**2).sum(axis=1, keepdims=True))
        heading = trade / (size + 1e-9)
        persistence = (heading * last_trade).sum(axis=1, keepdims=True)
        now = np.hstack(
            [gaps / unit, spread, 2 * (spread - last_spread), np.log(size + 0.03), persistence]
        )
        # Early on, each mean is the plain mean of the rounds so far.
        means = means + np.maximum(_RATES, 1 / (rounds[:, None] + 1)) * (now[:, None] - means)
        leads = (leads + gaps[:, None] / (_LEAD_LIMITS * self.round_trip)).clip(-1, 1)
        rounds_left = left * (rounds + 1e-3) / (1 - left + 1e-6)
        parts = [
            _squash(now),
            _squash(30 * gaps / unit),  # in a quiet market the gap's sign is all that there is
            _squash(means.reshape(len(now), -1)),
            leads.reshape(len(now), -1),
            2 * seen["weights"] - 1,
            1 - 2 * np.log(seen["weights"]) / np.log(WEIGHT_FLOOR),
            2 * seen["level_liability"] / self.worst_loss - 1,
            _squash(seen["level_slippage"] / unit),
            10 / (10 + rounds),
            20 / (20 + rounds_left),
        ]
        features = np.hstack(parts).clip(-BOUND, BOUND).astype(np.float32)
        return features, (rounds + 1, spread, heading, means, leads)


def forget(memory: Memory, rows: Array) -> Memory:
    """A copy of `memory` with these rows as they are before round 1."""
    cleared = tuple(part.copy() for part in memory)
    for part in cleared:
        part[rows] = 0.0
    return cleared
