"""Traders who know something, and traders who do not."""

import numpy as np

from liquidity_gym.checks import Array, Floats, Ints
from liquidity_gym.compiling.elementary import exp, log
from liquidity_gym.compiling.kernels import inlined, kernel
from liquidity_gym.flows.draws import normal, uniform, uniforms
from liquidity_gym.flows.flow import KEY, LENGTH, ROUND, BatchFlow, move_gap
from liquidity_gym.market.book import FEE
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.mixture.formulas import effective_liquidity

DRIFT, NEWS_CHANCE, NEWS_SIZE, REVERSION = 0.03, 0.01, 1.0, 0.002
BELIEF_NOISE, INFORMED_CHANCE, BUDGET, NOISE_SIZE, FEE_MEMORY = 0.3, 0.5, 6.0, 1.0, 0.1
LOG_ODDS, TRUTH, BELIEF, PAST_FEE, MOVE, INFORMED = range(6)


@inlined
def _chance(log_odds: float) -> float:
    return 1.0 / (1.0 + exp(-log_odds))


@kernel
def _form_beliefs(clock: Ints, memory: Floats, fee: Floats) -> None:
    for i in range(len(fee)):
        key, t = clock[KEY, i], clock[ROUND, i]
        news = (uniform(key, t, 0) < NEWS_CHANCE) | (t == 0)
        change = (NEWS_SIZE if news else DRIFT) * normal(key, t, 1)
        is_open = t < clock[LENGTH, i]
        memory[LOG_ODDS, i] += change - REVERSION * memory[LOG_ODDS, i] if is_open else 0.0
    for i in range(len(fee)):
        error = BELIEF_NOISE * normal(clock[KEY, i], clock[ROUND, i], 3)
        memory[BELIEF, i] = memory[LOG_ODDS, i] + error
    for i in range(len(fee)):
        memory[TRUTH, i] = _chance(memory[LOG_ODDS, i])
        memory[PAST_FEE, i] += FEE_MEMORY * (fee[i] - memory[PAST_FEE, i])


@kernel
def _size_orders(memory: Floats, prices: Floats, liquidity: Floats, trade: Floats) -> None:
    """The move that would reach the belief if the market stayed as deep as it is quoted."""
    for i in range(len(liquidity)):
        quoted = log((prices[0, i] + 1e-100) / (prices[1, i] + 1e-100))
        memory[MOVE, i] = min(max(liquidity[i] * (memory[BELIEF, i] - quoted), -BUDGET), BUDGET)
    for i in range(len(liquidity)):
        move_gap(trade, i, memory[MOVE, i])


@kernel
def _decide(clock: Ints, memory: Floats, whole: Floats, half: Floats, trade: Floats) -> None:
    """Take the better quote if its expected gain beats the fee; otherwise a noise trader comes."""
    for i in range(len(whole)):
        worth = (_chance(memory[BELIEF, i]) - 0.5) * memory[MOVE, i]
        gain, half_gain = worth - whole[i], worth / 2 - half[i]
        memory[MOVE, i] *= 1.0 if gain >= half_gain else 0.5
        memory[INFORMED, i] = max(gain, half_gain) > memory[PAST_FEE, i]
    for i in range(len(whole)):
        key, t = clock[KEY, i], clock[ROUND, i]
        informed = memory[INFORMED, i] * (uniform(key, t, 5) < INFORMED_CHANCE)
        move, noise = memory[MOVE, i], NOISE_SIZE * normal(key, t, 6)
        memory[INFORMED, i], memory[MOVE, i] = informed, move if informed else noise
    for i in range(len(whole)):
        move_gap(trade, i, memory[MOVE, i])


class Informed(BatchFlow):
    """A hidden probability drifts and jumps, and informed traders push the price toward it.

    When no informed trader acts, a noise trader does, so every round's payment has a payer.
    """

    memory_rows = 6
    reacts = True

    def draw(self, clock: Ints, memory: Array, markets: Markets, receipt: Floats) -> None:
        trade = markets.book.trade
        liquidity = effective_liquidity(markets.book.posterior.T, markets.settings.levels)
        _form_beliefs(clock, memory, receipt[FEE])
        _size_orders(memory, markets.prices(), liquidity, trade)
        _decide(clock, memory, markets.quote(trade)[0], markets.quote(trade / 2)[0], trade)

    def outcome(self, clock: Ints, memory: Array) -> Ints:
        return (uniforms(clock[KEY], 0, 8) >= memory[TRUTH]).astype(np.int64)

    def private(self, memory: Array) -> dict[str, Floats]:
        return {"truth": memory[TRUTH], "informed": memory[INFORMED]}
