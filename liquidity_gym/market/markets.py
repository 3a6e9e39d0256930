"""A batch of markets with the same settings. Every other layer trades through this class."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError, floats
from liquidity_gym.market.book import SIGNALS, Book, book_rows, open_book

if TYPE_CHECKING:
    from liquidity_gym.market.settings import MarketSettings


class Markets:
    """Markets that alternate `trade` and `reweight`. Arrays have the market on their last axis.

    The state is the book's rows, then the maker's own, and then the signal's.
    """

    def __init__(self, settings: "MarketSettings", state: Floats) -> None:
        self.settings, self.maker, self.signal = settings, settings.rules, settings.scoring
        self.state = state
        self.packed = settings.packed
        self.receipt_shape = (SIGNALS + len(settings.levels), state.shape[1])

    @classmethod
    def open(cls, settings: "MarketSettings", count: int = 1) -> "Markets":
        """Markets with no inventory, at the initial weights."""
        first = cls(settings, np.zeros((settings.state_rows, 1)))
        first.maker.open(
            first, np.array([settings.initial_weights or [1.0] * len(settings.levels)])
        )
        first.signal.open(first)
        return first.take(np.zeros(count, dtype=np.int64))

    @cached_property
    def book(self) -> Book:
        return open_book(self.state, self.settings.securities, len(self.settings.levels))

    @cached_property
    def maker_rows(self) -> Floats:
        first = book_rows(self.settings.securities, len(self.settings.levels))
        return self.state[first : first + self.maker.rows]

    @cached_property
    def signal_rows(self) -> Floats:
        return self.state[len(self.state) - self.signal.rows :]

    @cached_property
    def probe(self) -> "Markets":
        """A batch of the same size, for a maker to work out quotes in."""
        return Markets(self.settings, self.state.copy())

    def __reduce__(self) -> tuple[Any, ...]:
        # Copied views would no longer look into the copied state.
        return Markets, (self.settings, self.state)

    def take(self, columns: Array) -> "Markets":
        """Copies of some of the markets."""
        return Markets(self.settings, self.state.take(columns, axis=1))

    def describe(self) -> dict[str, Any]:
        """A batch of one, between two rounds, as plain data."""
        return {name: rows[..., 0].tolist() for name, rows in self._saved().items()}

    def restore(self, described: dict[str, Any]) -> None:
        """Make a batch of one, just opened, into the market that `describe` gave."""
        for name, rows in self._saved().items():
            rows[..., 0] = floats(name, described[name], rows.shape[:-1], 1e300)
        self.maker.resume(self)

    def _saved(self) -> dict[str, Floats]:
        return self.maker.saved(self) | self.signal.saved(self)

    def trade(self, recorded: Floats | None = None) -> None:
        """Execute `book.trade`. `recorded` are the prices that it left at a real venue."""
        self.signal.trade(self, recorded)

    def reweight(self, actions: Floats, receipt: Floats | None = None) -> Floats:
        """Settle the round and return its receipt. A refused action changes nothing."""
        receipt = np.empty(self.receipt_shape) if receipt is None else receipt
        if not self.maker.reweight(self, actions, receipt):
            bad = actions[~np.isfinite(actions).all(axis=1)][0].tolist()
            raise InputError(f"an action must be finite, got {bad}; all zeros holds the weights")
        return receipt

    def prices(self) -> Floats:
        """The prices that the next trader sees, which a reweighting may have moved."""
        return self.maker.prices(self)

    def quote(self, trades: Floats) -> tuple[Floats, Floats]:
        """What each trade would cost before any fee, and the prices after it, without trading."""
        return self.maker.quote(self, trades)
