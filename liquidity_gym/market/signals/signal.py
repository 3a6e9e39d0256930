"""What the rest of the package asks of a signal."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

from liquidity_gym.checks import Floats
from liquidity_gym.market.makers.maker import Maker
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.promises import Auditor, Check

if TYPE_CHECKING:
    from liquidity_gym.market.settings import MarketSettings


class Signal(ABC):
    """It holds settings only, and works on a batch's state."""

    name: ClassVar[str]
    counts_fees: ClassVar[bool]  # is a move of the weights part of the round's cost?
    reads_prices: ClassVar[bool]  # if so, a policy can change it though the trades are fixed
    is_money: ClassVar[bool]  # or else it has no unit, and no scale changes it
    needs_focus: ClassVar[bool]  # are a learner's weights a belief, too spread out to trade at?
    rows = 0  # of the state, for its own use

    def __init__(self, settings: MarketSettings) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def unit(self) -> float:
        """A size by which to set a learning rate."""

    @classmethod
    def fits(cls, maker: type[Maker]) -> bool:
        return True

    def check(self) -> None:  # noqa: B027
        """Refuse settings that it cannot honour."""

    def open(self, markets: Markets) -> None:  # noqa: B027
        """Fill its own rows, which are zeros."""

    def saved(self, markets: Markets) -> dict[str, Floats]:
        """See `Maker.saved`."""
        return {}

    @abstractmethod
    def trade(self, markets: Markets, recorded: Floats | None) -> None:
        """Have the maker execute `book.trade`. Leave `book.signals` and `book.mixed_signal`."""

    @abstractmethod
    def promises(self, auditor: Auditor, comparator: float, switches: int) -> list[Check]:
        """Its own claims, checked on an episode whose comparator has this cost."""
