"""The sets of features by name: the signals', those with the trades' sizes, and the depth's."""

import math
from typing import Protocol

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError, choice
from liquidity_gym.compiling.elementary import log
from liquidity_gym.compiling.kernels import inlined, kernel
from liquidity_gym.envs.features import BOUND, SignalFeatures, check_batch, running_mean
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.market.signals.hybrid import exposure, trade_size

_SIZE_RATES = (0.9, 0.5, 0.25, 0.08)
_DEPTH_RATES = (0.25, 0.06, 0.015)
_FOLLOWED = 6  # quantities, each with a running mean at every one of those rates


class Features(Protocol):
    """A pure function from observations and a memory to features and the next memory."""

    name: str
    size: int

    def start(self, count: int) -> Floats: ...

    def __call__(self, observations: Array, memory: Floats) -> tuple[Array, Floats]: ...


@kernel
def _size_features(
    seen: Floats, trade: int, securities: int, liability: int, levels: int, unit: float,
    spread: float, memory: Floats, after: Floats, out: Array,
) -> None:  # fmt: skip
    """`trade` and `liability` are where those parts begin. It fills the last columns of `out`."""
    first, rates = out.shape[1] - len(_SIZE_RATES) - 2, len(_SIZE_RATES)
    for i in range(len(out)):
        size = trade_size(seen[i, trade : trade + securities]) / unit
        exposed = exposure(seen[i, liability : liability + levels], spread)
        for row in range(rates):
            mean = 0.0 if seen[i, -1] == 1 else memory[row - rates, i]
            after[row - rates, i] = mean = mean + _SIZE_RATES[row] * (size - mean)
            out[i, first + row] = 1.5 * log(mean + 0.03)
        out[i, -2], out[i, -1] = 4 * exposed - 2, 2 + 0.75 * log(max(exposed, 0.0) + 1e-3)
        for j in range(first, out.shape[1]):
            out[i, j] = min(max(out[i, j], -BOUND), BOUND)


class SizeFeatures:
    """`SignalFeatures`, with what the `threshold` rule reads: the trades' size and the exposure."""

    name = "sizes"

    def __init__(self, market: MarketSettings) -> None:
        self.signals, layout = SignalFeatures(market), layout_of(market)
        self.size = self.signals.size + len(_SIZE_RATES) + 2
        trade = layout["trade"].start, market.securities
        liability = layout["level_liability"].start, len(market.levels)
        self._constants = *trade, *liability, market.levels[0], market.loss_spread or 1.0

    def start(self, count: int) -> Floats:
        return np.zeros((self.signals.memory_rows + len(_SIZE_RATES), count))

    def __call__(self, observations: Array, memory: Floats) -> tuple[Array, Floats]:
        first, kept = self.signals(observations, memory[: -len(_SIZE_RATES)])
        out, after = np.empty((len(first), self.size), np.float32), np.empty(memory.shape)
        out[:, : first.shape[1]], after[: len(kept)] = first, kept
        seen = observations.astype(np.float64, order="C")
        _size_features(seen, *self._constants, memory, after, out)
        return out, after


@inlined
def _squashed(value: float) -> float:
    return math.copysign(log(1 + abs(value)), value)


@kernel
def _depth_features(seen: Array, levels: Floats, memory: Floats, now: Floats, out: Array) -> None:
    """An observation of two outcomes begins with the inventory, prices, trade and weights."""
    middle = levels[-1] / math.sqrt(128)  # of Crowd's levels, and the same if lower ones are added
    for i in range(len(seen)):
        if seen[i, -1] == 1:
            for row in range(len(memory)):
                memory[row, i] = 0.0
        depth, yes, no = 0.0, seen[i, 2] + 1e-12, seen[i, 3] + 1e-12
        for k in range(len(levels)):
            depth += seen[i, 6 + k] * levels[k]
        size, flow = abs(seen[i, 4]) + abs(seen[i, 5]) + 0.0, seen[i, 4] - seen[i, 5] + 0.0
        rounds, log_odds, likelier = memory[0, i], log(yes / no), 1.0 if yes >= no else -1.0
        surprise = log_odds - memory[1 + 3, i]
        now[0], now[1], now[2], now[3] = size, flow, size > 0, log_odds
        now[4], now[5] = surprise * surprise, log(size / middle + 0.01) * (size > 0)
        for n in range(len(_DEPTH_RATES)):
            means, shown = memory[1 + _FOLLOWED * n :], out[i, _FOLLOWED * n :]
            for j in range(_FOLLOWED):
                means[j, i] = running_mean(means[j, i], now[j], _DEPTH_RATES[n], 1 / (rounds + 1))
            shown[0] = log(means[0, i] / depth + 1e-3) + 3
            shown[1] = _squashed(2 * likelier * means[1, i] / (depth * _DEPTH_RATES[n]))
            shown[2] = 5 * (means[2, i] - 0.8)
            shown[3] = _squashed(4 * likelier * (log_odds - means[3, i]))
            shown[4] = log(means[4, i] + 1e-5) / 2 + 2
            shown[5] = means[5, i] / (means[2, i] + 1e-3) - log(depth / middle) + 3
        rest = out[i, _FOLLOWED * len(_DEPTH_RATES) :]
        rest[0], rest[1], rest[2] = log(depth / middle), abs(log_odds) / 1.5 - 1, 8 * yes * no - 1
        rest[3] = log(size / depth + 1e-3) / 2 + 1.5
        rest[4] = _squashed(10 * likelier * flow / depth)
        rest[5] = _squashed(50 * yes * no * size / depth)
        rest[6] = 20 / (10 + rounds)
        rest[7] = 400 / (200 + rounds) - 1
        memory[0, i] = rounds + 1
        for j in range(out.shape[1]):
            out[i, j] = min(max(out[i, j], -BOUND), BOUND)


class DepthFeatures:
    """For moving along the levels of a binary market, however many and however deep they are.

    Running means at three rates of the trades' size and net flow over the depth, of how often
    there is a trade, and of the log-odds and their swings. With them come the depth, the price,
    the last trade, its allowance and the rounds so far. The horizon plays no part.
    """

    name, size = "depth", _FOLLOWED * len(_DEPTH_RATES) + 8

    def __init__(self, market: MarketSettings) -> None:
        if market.securities != 2:
            raise InputError("the depth features need two outcomes; use features='signals'")
        self.levels, self.width = market.terms.levels, layout_of(market)["time_left"].stop

    def start(self, count: int) -> Floats:
        return np.zeros((1 + _FOLLOWED * len(_DEPTH_RATES), count))

    def __call__(self, observations: Array, memory: Floats) -> tuple[Array, Floats]:
        check_batch(observations, self.width, memory, 1 + _FOLLOWED * len(_DEPTH_RATES))
        after, out = memory.copy(), np.empty((len(observations), self.size), np.float32)
        seen = observations.astype(np.float64, order="C")
        _depth_features(seen, self.levels, after, np.empty(_FOLLOWED), out)
        return out, after


FEATURES = {kind.name: kind for kind in (SignalFeatures, SizeFeatures, DepthFeatures)}


def make_features(name: str, market: MarketSettings) -> Features:
    return FEATURES[choice("features", name, FEATURES)](market)


def usual_features(scenario: Scenario) -> str:
    return "depth" if scenario.name == "crowd" else "signals"
