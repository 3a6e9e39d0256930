"""A live market's rounds. Small trades are priced at once, and shown to the policy together."""

import math
from typing import Any, NamedTuple

import numpy as np

from liquidity_gym.checks import Floats, floats, whole
from liquidity_gym.envs.episodes import write_observations
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.live.controller import Controller
from liquidity_gym.market.adaptive import at_least_free
from liquidity_gym.market.book import FEE, PAYMENT, REWARD, REWEIGHTING
from liquidity_gym.market.markets import Markets


class Waiting(NamedTuple):
    """A round that has begun."""

    start: Markets  # as the round found it
    trades: Floats  # their sum so far


class Offer(NamedTuple):
    """A trade that has been played on the spare market, and not yet taken."""

    trade: bytes
    payment: float
    fee: float  # all of the payment that is not the trade's own cost
    controller: Controller
    waiting: Waiting | None  # unless it ends a round


class Rounds:
    """A round ends once its trades add up to a spread of `least_trade` shares."""

    def __init__(
        self, market: Markets, controller: Controller, horizon: int, least_trade: float
    ) -> None:
        self.market, self.spare, self.controller = market, _copy(market), controller
        self.horizon, self.least_trade = horizon, least_trade
        self.count = 0  # that have ended
        self.waiting: Waiting | None = None
        self._offer: Offer | None = None
        self._width = layout_of(market.settings)["time_left"].stop
        self._negligible = 1e-9 * market.settings.levels[0]

    def offer(self, shares: Floats) -> Offer:
        """`spare` gets the market after the trade. It is kept, so a random policy honours it."""
        if self._offer and self._offer.trade == shares.tobytes():
            return self._offer
        self._offer, market, controller = None, self.spare, self.controller
        market.state[:] = self.market.state
        market.book.trade[:, 0] = shares
        market.trade()
        total = shares if self.waiting is None else self.waiting.trades + shares
        if self.least_trade and max(listed := total.tolist()) - min(listed) < self.least_trade:
            waiting = Waiting(self.waiting.start if self.waiting else _copy(self.market), total)
            receipt = market.reweight(np.zeros((1, len(market.settings.levels))))
        else:
            waiting, (receipt, controller) = None, self._end_round(total)
        payment = at_least_free(receipt.item(PAYMENT), shares)
        # A payment so large that its rounding could eat into the loss bound is rounded up.
        payment += 2 * step if (step := math.ulp(payment)) > self._negligible else 0.0
        fee = receipt.item(FEE) + receipt.item(REWEIGHTING)
        self._offer = Offer(shares.tobytes(), payment, fee, controller, waiting)
        return self._offer

    def _end_round(self, total: Floats) -> tuple[Floats, Controller]:
        """The policy sees the round as one trade, and may spend only the last one's allowance."""
        market = seen = self.spare
        if self.waiting:
            seen = _copy(self.waiting.start)
            seen.book.trade[:, 0] = total
            seen.trade()
            market.signal_rows[:] = seen.signal_rows
            market.book.mixed_signal[:] = seen.book.mixed_signal
        t, observation = self.count, np.empty((1, self._width), np.float32)
        clock = np.array((0, t + 1, self.horizon if t < self.horizon else 2 * t)).reshape(3, 1)
        write_observations(seen.state, clock, 0, observation)
        levels = len(market.settings.levels)
        action, policy, state = self.controller.answer(observation, t == 0, levels)
        receipt = market.reweight(action)
        return receipt, Controller(policy, state, -receipt.item(REWARD))

    def take(self, offer: Offer) -> None:
        self.market, self.spare, self._offer = self.spare, self.market, None
        self.controller, self.waiting = offer.controller, offer.waiting
        self.count += offer.waiting is None

    def describe(self) -> dict[str, Any]:
        waiting = self.waiting and self.waiting.start.describe() | {
            "sum": self.waiting.trades.tolist()
        }
        return self.market.describe() | {"rounds": self.count, "waiting": waiting}

    def restore(self, described: dict[str, Any]) -> None:
        if waiting := described["waiting"]:
            (start := _copy(self.market)).restore(waiting)
            self.waiting = Waiting(
                start, floats("sum", waiting["sum"], (start.settings.securities,))
            )
        self.market.restore(described)
        self.count = whole("rounds", described["rounds"], 0)


def _copy(market: Markets) -> Markets:
    return Markets(market.settings, market.state.copy())
