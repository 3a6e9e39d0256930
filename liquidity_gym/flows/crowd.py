"""A crowd of changing size that trades on a hidden truth, and a market judged by its prices."""

import math

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError, Ints, choice, number, positive
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import kernel
from liquidity_gym.flows.draws import normal, uniform, uniforms
from liquidity_gym.flows.flow import KEY, LENGTH, ROUND, BatchFlow
from liquidity_gym.flows.replay import clipped_prices
from liquidity_gym.flows.traders import forecast, logit, place_orders
from liquidity_gym.market.book import REWARD
from liquidity_gym.market.markets import Markets
from liquidity_gym.tapes.tape import Tape

FIRST_STEP, NEWS_STEP, USUAL_STEP, NEWS_CHANCE, SPELL_CHANCE = 0.7, 0.6, 0.04, 0.01, 1 / 200
OBJECTIVES = ("accuracy", "signal")
# The memory. OUTCOME is ±1, and MARKET is which recorded one gives the truth.
OUTCOME, MARKET, LOG_ODDS, BASE, SPELL, INFORMED_SHARE, INFORMED, BELIEF, TOLERANCE = range(9)
QUOTED, TRUTH, PRICE, SIGNAL, ERROR = range(9, 14)
_PRIVATE = {
    "truth": TRUTH,
    "informed": INFORMED,
    "belief": BELIEF,
    "tolerance": TOLERANCE,
    "quoted": QUOTED,
    "price": PRICE,
    "signal": SIGNAL,
    "price_error": ERROR,
}


@kernel
def _next_round(
    clock: Ints,
    is_simulated: bool,
    scale: float,
    size_spread: float,
    volatility: float,
    news_chance: float,
    prices: Floats,
    memory: Floats,
) -> None:
    """Move a simulated truth, y += o s²/2 + s z, and bring this round's trader."""
    keys, rounds = clock[KEY], clock[ROUND]
    for i in range(len(keys) if is_simulated else 0):
        step = NEWS_STEP if uniform(keys[i], rounds[i], 1) < news_chance else volatility
        step = FIRST_STEP if rounds[i] == 0 else step
        memory[LOG_ODDS, i] += step * (
            memory[OUTCOME, i] * step / 2 + normal(keys[i], rounds[i], 2)
        )
    for i in range(len(keys)):
        if rounds[i] == 0:
            memory[BASE, i] = normal(keys[i], rounds[i], 4)
        if rounds[i] == 0 or uniform(keys[i], rounds[i], 6) < SPELL_CHANCE:
            memory[SPELL, i] = normal(keys[i], rounds[i], 7)
            memory[INFORMED_SHARE, i] = uniform(keys[i], rounds[i], 9, 0.2, 0.8)
    for i in range(len(keys)):
        log_size = size_spread * (memory[BASE, i] + memory[SPELL, i])
        memory[TOLERANCE, i] = scale * exp(log_size + 0.5 * normal(keys[i], rounds[i], 10))
    for i in range(len(keys)):
        informed = uniform(keys[i], rounds[i], 12) < memory[INFORMED_SHARE, i]
        quoted, z = forecast(prices, i), normal(keys[i], rounds[i], 13)
        memory[BELIEF, i] = memory[LOG_ODDS, i] + 0.5 * z if informed else logit(quoted) + z
        memory[INFORMED, i], memory[QUOTED, i] = informed, quoted


@kernel
def _judge(prices: Floats, memory: Floats) -> None:
    """KL(σ(y) ‖ price)."""
    for i in range(prices.shape[1]):
        y, price = min(max(memory[LOG_ODDS, i], -600.0), 600.0), forecast(prices, i)
        yes, no = 1 / (1 + exp(-y)), 1 / (1 + exp(y))
        memory[ERROR, i] = max(yes * log(yes / price) + no * log(no / (1 - price)), 0.0)
        memory[TRUTH, i], memory[PRICE, i] = yes, price


def same_news(rounds: int) -> dict[str, float]:
    """The law that spreads the variance and the news of the usual 1,000 rounds over these."""
    if rounds in (1, 1000):
        return {}
    news, steps = 999 * NEWS_CHANCE, rounds - 1
    variance = news * NEWS_STEP**2 + (999 - news) * USUAL_STEP**2
    news = min(news, steps / 2)  # a few rounds have no room for it all
    volatility = math.sqrt((variance - news * NEWS_STEP**2) / (steps - news))
    return {"volatility": volatility, "news_chance": news / steps}


class Crowd(BatchFlow):
    """One trader a round, whose tolerance for risk is drawn around the crowd's size.

    With a tape, an episode's truth is a recorded market's path, stretched over its rounds.
    """

    memory_rows, reacts, info_keys = ERROR + 1, True, ("price_error",)

    def __init__(
        self,
        objective: str,
        scale: float,
        size_spread: float,
        tape: Tape | None,
        volatility: float,
        news_chance: float,
    ) -> None:
        self.objective = choice("objective", objective, OBJECTIVES)
        self.scale = positive("scale", scale)
        self.size_spread = number("size_spread", size_spread, 0, 3)
        self.steps = (
            number("volatility", volatility, 0, 10),
            number("news_chance", news_chance, 0, 1),
        )
        if tape is not None and self.steps != (USUAL_STEP, NEWS_CHANCE):
            raise InputError("the tape gives the truth; drop volatility and news_chance")
        if tape is not None:
            self._take_truths(tape)

    def _take_truths(self, tape: Tape) -> None:
        if not isinstance(tape, Tape) or any(m.prices.shape[1] != 2 for m in tape.markets):
            raise InputError(
                "a crowd's truth is the price path of a binary market; give a trade file"
            )
        paths = [clipped_prices(market)[:, 0] for market in tape.markets]
        self.ids, self.rows = [market.id for market in tape.markets], np.concatenate(paths)
        self.outcomes = np.array([-1 if m.outcome is None else m.outcome for m in tape.markets])
        self.counts = np.array([len(path) for path in paths])
        self.starts = np.cumsum(self.counts) - self.counts

    def start(self, clock: Ints, chosen: Ints | None) -> Array:
        memory, chance = super().start(clock, chosen), 0.5
        if self.ids:
            memory[MARKET] = market = self.markets_for(clock[KEY], chosen)
            # Where the tape does not say who won, its last price is the chance.
            last, known = self.rows[(self.starts + self.counts - 1)[market]], self.outcomes[market]
            chance = np.where(known < 0, last, 1 - known)
        memory[OUTCOME] = np.where(uniforms(clock[KEY], 0, 15) < chance, 1.0, -1.0)
        return memory

    def draw(self, clock: Ints, memory: Array, markets: Markets, receipt: Floats) -> None:
        if self.ids:
            market, t = memory[MARKET].astype(np.int64), np.minimum(clock[ROUND], clock[LENGTH] - 1)
            truth = self.rows[self.starts[market] + t * self.counts[market] // clock[LENGTH]]
            memory[LOG_ODDS] = np.log(truth / (1 - truth))
        prices = markets.prices()
        _next_round(clock, not self.ids, self.scale, self.size_spread, *self.steps, prices, memory)
        place_orders(markets, prices, memory[BELIEF], memory[TOLERANCE])

    def judge(self, memory: Array, markets: Markets, receipt: Floats) -> None:
        _judge(markets.prices(), memory)
        memory[SIGNAL], receipt[-1] = -receipt[REWARD], memory[ERROR]
        if self.objective == "accuracy":
            receipt[REWARD] = -memory[ERROR]

    def outcome(self, clock: Ints, memory: Array) -> Ints:
        return (memory[OUTCOME] < 0).astype(np.int64)

    def private(self, memory: Array) -> dict[str, Floats]:
        return {name: memory[row] for name, row in _PRIVATE.items()}
