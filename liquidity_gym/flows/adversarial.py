"""A trader who wants to hurt the controller, not to profit."""

import numpy as np

from liquidity_gym.checks import Array, Floats, Ints
from liquidity_gym.flows.draws import uniforms
from liquidity_gym.flows.flow import KEY, ROUND, BatchFlow
from liquidity_gym.market.markets import Markets

REACH, POSITION_LIMIT, CHOICES = (2.0, 10.0), 6.0, 9


class Adversarial(BatchFlow):
    """Of nine evenly spaced moves, takes the one with the highest signal at the current weights.

    In units of the lowest level, a move is at most U(2, 10), drawn each round, and |x| at most 6.
    Without that limit a greedy adversary drifts off to where no trade matters.
    """

    reacts = True

    def draw(self, clock: Ints, memory: Array, markets: Markets, receipt: Floats) -> None:
        unit, book = markets.settings.levels[0], markets.book
        reach = unit * (REACH[0] + (REACH[1] - REACH[0]) * uniforms(clock[KEY], clock[ROUND], 0))
        x, limit = book.inventory[0] - book.inventory[1], unit * POSITION_LIMIT
        low, high = np.maximum(-reach, -limit - x), np.minimum(reach, limit - x)
        moves = low + (high - low) * np.arange(CHOICES)[:, None] / (CHOICES - 1)
        trials = markets.take(np.tile(np.arange(len(x)), CHOICES))
        trials.book.trade[:] = moves.ravel() / 2, -moves.ravel() / 2
        trials.trade()
        worst = trials.book.mixed_signal.reshape(moves.shape).argmax(axis=0)
        book.trade[:] = trials.book.trade[:, worst * len(x) + np.arange(len(x))]
