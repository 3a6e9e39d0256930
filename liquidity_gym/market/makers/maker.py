"""What the rest of the package asks of a maker."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError
from liquidity_gym.market.families import Family, make_family
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.mixture import fees
from liquidity_gym.market.promises import Auditor, Check

if TYPE_CHECKING:
    from liquidity_gym.market.settings import MarketSettings


class Maker(ABC):
    """The rules of one kind of market. It holds settings only, and works on a batch's state."""

    name: ClassVar[str]
    signal: ClassVar[str]  # its default
    unused: ClassVar[tuple[str, ...]] = ()  # settings that mean nothing to it, and are refused
    fixes: ClassVar[dict[str, str]] = {}  # those of them that it sets for itself
    is_rival: ClassVar[bool] = False
    buys_back: ClassVar[bool] = True
    rows = 0  # of the state, for its own use
    is_safe = True  # no trader can make a sure profit
    keeps_its_bound = True  # no trades can take its loss past `loss_bound`

    def __init__(self, settings: MarketSettings) -> None:
        self.settings = settings
        self.cap = settings.fee_cap  # what traders count on paying, beside the price

    @cached_property
    def family(self) -> Family:
        settings = self.settings
        return make_family(settings.family, settings.securities, settings.opening_prices)

    def fee_rule(self, offsets: Floats) -> tuple[int, Floats]:
        """The `fee_rule` and the `cone` of its `Terms`."""
        return fees.FREE, np.zeros(0)

    @abstractmethod
    def check(self) -> None:
        """Refuse settings that it cannot honour."""

    def warning(self) -> str | None:
        """What is unwise about the settings, if anything is."""
        return None

    @abstractmethod
    def open(self, markets: Markets, weights: Floats) -> None:
        """Fill a state of zeros. `weights` are read as an action is."""

    @abstractmethod
    def saved(self, markets: Markets) -> dict[str, Floats]:
        """Views of the rows that a settled market needs to go on. Files use these names."""

    @abstractmethod
    def resume(self, markets: Markets) -> None:
        """Work out the rest of the state, once those rows have been written."""

    @abstractmethod
    def trade(self, markets: Markets) -> None:
        """Execute `book.trade`, and write all that a policy observes."""

    @abstractmethod
    def reweight(self, markets: Markets, actions: Floats, receipt: Floats) -> bool:
        """Take the actions and write the receipt. If any is not finite, do nothing and say so."""

    @abstractmethod
    def unspent(self, markets: Markets, receipt: Floats) -> Floats:
        """What the settled round has left of its allowance."""

    def prices(self, markets: Markets) -> Floats:
        return markets.book.prices

    @abstractmethod
    def quote(self, markets: Markets, trades: Floats) -> tuple[Floats, Floats]:
        """See `Markets.quote`."""

    @abstractmethod
    def prices_after(self, markets: Markets, columns: Array) -> Floats:
        """The prices of some of the markets, if `book.trade` were executed."""

    @abstractmethod
    def hessian(self, market: Markets) -> Floats:
        """How each price answers a trade in each security, in a batch of one."""

    @abstractmethod
    def trade_to(self, market: Markets, prices: Floats) -> Floats:
        """The trade after which a batch of one has these prices."""

    @abstractmethod
    def loss_bound(self) -> float:
        """The most that it can lose."""

    @abstractmethod
    def opening_for(self, budget: float) -> Floats:
        """The deepest blend of neighbouring levels that can lose no more than `budget`."""

    @abstractmethod
    def promises(self, auditor: Auditor) -> list[Check]:
        """Its own claims, checked on an episode."""


def check_budget(budget: float, losses: Floats) -> None:
    if not losses[0] * (1 - 1e-9) <= budget <= losses[-1] * (1 + 1e-9):
        raise InputError(
            f"these levels lose from {losses[0]:.4g} to {losses[-1]:.4g}, so they cannot use a "
            f"budget of {budget:g}; change the budget, the levels or the scale"
        )
