"""Recorded markets, one to an episode."""

import math
from typing import Any

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError, Ints, choice, floats, positive
from liquidity_gym.compiling.kernels import kernel
from liquidity_gym.flows.flow import KEY, LENGTH, ROUND, BatchFlow
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.target_prices import move_to_price
from liquidity_gym.tapes.tape import Tape, TapeMarket

PRICE_CLIP = 0.001
MARKET, START = range(2)  # a replay's memory: which market, and its first row
REPLAYS = {"implied": "depth", "shares": "scale", "beliefs": "budget"}


@kernel
def _look_up(rows: Floats, memory: Ints, clock: Ints, out: Floats) -> None:
    for i in range(out.shape[1]):
        row = min(memory[START, i] + clock[ROUND, i], len(rows) - 1)
        for j in range(len(out)):
            out[j, i] = rows[row, j]


class Replay(BatchFlow):
    """Plays one of several lists of trades. Its memory is which one."""

    def __init__(self, rounds: dict[str, Floats], outcomes: list[int | None] | None = None) -> None:
        self.ids = list(rounds)
        self.lengths = np.array([len(rows) for rows in rounds.values()])
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.rows = np.concatenate(list(rounds.values()))
        self.securities = self.rows.shape[1]
        self.outcomes = np.array([-1 if won is None else won for won in outcomes or []])

    def start(self, clock: Ints, chosen: Ints | None) -> Array:
        chosen = self.markets_for(clock[KEY], chosen)
        clock[LENGTH] = np.minimum(clock[LENGTH], self.lengths[chosen])
        return np.stack([chosen, self.starts[chosen]])

    def draw(self, clock: Ints, memory: Array, markets: Markets, receipt: Floats) -> None:
        _look_up(self.rows, memory, clock, markets.book.trade)

    def outcome(self, clock: Ints, memory: Array) -> Ints | None:
        return self.outcomes[memory[MARKET]] if (self.outcomes >= 0).any() else None


class Beliefs(Replay):
    """Each trader pushes the price toward the recorded one, by at most `budget` shares."""

    reacts = True
    budget = math.inf

    def draw(self, clock: Ints, memory: Array, markets: Markets, receipt: Floats) -> None:
        recorded = np.empty(markets.book.trade.shape)
        _look_up(self.rows, memory, clock, recorded)
        move = move_to_price(markets, recorded[0], self.budget)
        markets.book.trade[:] = move / 2, -move / 2


def array_replay(trades: Any) -> Replay:
    """An array of shape (rounds, securities), replayed as it is."""
    rows = floats("tape", trades)
    if rows.ndim != 2 or len(rows) < 1 or rows.shape[1] < 2:
        raise InputError(
            f"a tape array must have shape (rounds, securities) with at least 1 round and 2 "
            f"securities, got {rows.shape}; try [[1, 0], [0, 2]]"
        )
    return Replay({"tape": rows})


def tape_replay(tape: Tape, levels: tuple[float, ...], replay: str, **sizes: float) -> Replay:
    """A tape's markets, replayed in one of three ways. `sizes` holds that way's one setting."""
    setting = REPLAYS[choice("replay", replay, REPLAYS)]
    for name in sizes.keys() - {setting}:
        owner = next(way for way, size in REPLAYS.items() if size == name)
        raise InputError(f"{name} belongs to replay={owner!r}; drop it, or change replay")
    widths = {market.prices.shape[1] for market in tape.markets}
    if len(widths) > 1:
        raise InputError(f"this tape's markets have {sorted(widths)} outcomes; replay each apart")
    depth = default_depth(levels)
    default = {"depth": depth, "scale": 1.0, "budget": 2 * depth}[setting]
    size = positive(setting, sizes.get(setting, default))
    outcomes = [market.outcome for market in tape.markets]
    if replay == "beliefs":
        if widths != {2}:
            raise InputError("replay='beliefs' needs two outcomes; use replay='implied'")
        flow = Beliefs({market.id: clipped_prices(market) for market in tape.markets}, outcomes)
        flow.budget = size
        return flow
    convert = _implied if replay == "implied" else _shares
    return Replay({market.id: size * convert(market) for market in tape.markets}, outcomes)


def default_depth(levels: tuple[float, ...]) -> float:
    """The geometric mean of the levels."""
    return float(np.exp(np.log(levels).mean()))


def clipped_prices(market: TapeMarket) -> Floats:
    return market.prices.clip(PRICE_CLIP, 1 - PRICE_CLIP)


def _implied(market: TapeMarket) -> Floats:
    """The trades that take an LMSR of depth 1 through the recorded prices: x_t = logit(p_t)."""
    logs = np.log(clipped_prices(market))
    return np.diff(logs - logs.mean(axis=1, keepdims=True), axis=0, prepend=0.0)


def _shares(market: TapeMarket) -> Floats:
    if market.shares is None:
        raise InputError(f"market {market.id!r} has no share counts; use replay='implied'")
    return market.shares - market.shares.mean(axis=1, keepdims=True)
