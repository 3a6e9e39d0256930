"""A batch of markets with the same settings. Every other layer trades through this class."""

from functools import cached_property
from typing import Any

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError
from liquidity_gym.market.book import FEE, SIGNALS, Book, book_layout, book_rows, open_book
from liquidity_gym.market.families.lmsr import Lmsr
from liquidity_gym.market.mixture import cap
from liquidity_gym.market.mixture import round as kernels
from liquidity_gym.market.mixture.searched_fees import grid_fee, tight_fee
from liquidity_gym.market.settings import MarketSettings

_WHOLE_TRADE = kernels.MOVE | kernels.LMSR | kernels.PRICE
_WHOLE_REWEIGHTING = kernels.CHOOSE | kernels.CHARGE | kernels.SETTLE
_SEARCHES = {"tight": tight_fee, "grid": grid_fee}


class Markets:
    """Markets that alternate `trade` and `reweight`. Arrays have the market on their last axis."""

    def __init__(self, settings: MarketSettings, state: Floats) -> None:
        self.settings = settings
        self.state = state
        self.packed = settings.terms.pack()
        self.receipt_shape = (SIGNALS + len(settings.levels), state.shape[1])
        self._is_lmsr = isinstance(settings.costs, Lmsr)
        self._search = _SEARCHES.get(settings.fee)
        self._cap = settings.fee_cap

    @classmethod
    def open(cls, settings: MarketSettings, count: int = 1) -> "Markets":
        """Markets with no inventory, at the initial weights."""
        m = len(settings.levels)
        first = cls(settings, np.zeros((book_rows(settings.securities, m), 1)))
        first.choose(np.array([settings.initial_weights or (1.0,) * m]))
        first.book.weights[:] = first.book.next_weights
        first._execute()  # a trade of nothing, which works out every cost and price
        return first.take(np.zeros(count, dtype=np.int64))

    @cached_property
    def book(self) -> Book:
        return open_book(self.state, self.settings.securities, len(self.settings.levels))

    def __reduce__(self) -> tuple[Any, ...]:
        # Copied views would no longer look into the copied state.
        return Markets, (self.settings, self.state)

    def take(self, columns: Array) -> "Markets":
        """Copies of some of the markets."""
        return Markets(self.settings, self.state.take(columns, axis=1))

    def place(self, inventory: Floats, weights: Floats) -> None:
        """Jump to this inventory and these weights, with no payment."""
        self.book.inventory[:], self.book.weights[:] = inventory, weights
        self._fill_costs()
        kernels.remix(self.state, self.packed)

    def _fill_costs(self) -> None:
        book, levels = self.book, self.settings.terms.levels
        fill = self.settings.costs.fill
        fill(book.inventory, levels, book.top, book.level_excess, book.level_prices)

    def trade(self) -> None:
        """Execute `book.trade`."""
        if self._cap is not None:
            cap.allow(self._cap, self.prices(), self.book.trade, self.book.allowance)
        self._execute()

    def _execute(self) -> None:
        if self._is_lmsr:
            kernels.trade(self.state, self.packed, _WHOLE_TRADE)
        else:
            kernels.trade(self.state, self.packed, kernels.MOVE)
            self._fill_costs()
            kernels.trade(self.state, self.packed, kernels.PRICE)

    def choose(self, actions: Floats) -> None:
        """Write into `book.next_weights` what actions of shape (markets, M) ask for."""
        if not kernels.reweight(self.state, self.packed, actions, self.state, kernels.CHOOSE):
            raise _not_finite(actions)

    def reweight(self, actions: Floats, receipt: Floats | None = None) -> Floats:
        """Settle the round and return its receipt. A refused action changes nothing."""
        receipt = np.empty(self.receipt_shape) if receipt is None else receipt
        is_plain = self._search is None and self._cap is None
        stages = _WHOLE_REWEIGHTING if is_plain else kernels.CHOOSE | kernels.CHARGE
        if not kernels.reweight(self.state, self.packed, actions, receipt, stages):
            raise _not_finite(actions)
        if not is_plain:
            self._adjust(receipt[FEE])
            kernels.reweight(self.state, self.packed, actions, receipt, kernels.SETTLE)
        return receipt

    def _adjust(self, fee: Floats) -> None:
        book, settings = self.book, self.settings
        if self._search:
            self._search(book.weights, book.next_weights, self.packed, fee)
        if settings.fee == "flat":
            fee[:] = book.allowance
        elif self._cap is not None:
            move = book.weights, book.next_weights, fee, np.zeros((4, len(fee)))
            cap.limit_move(
                settings.beta, settings.fee == "pathwise", book.allowance, book.tilt, *move
            )

    def prices(self) -> Floats:
        """The prices that the next trader sees, which a reweighting may have moved."""
        book = self.book
        kernels.reprice(book.posterior, book.level_prices, book.prices)
        return book.prices

    def prices_after(self, columns: Array) -> Floats:
        """The prices of some of the markets, if `book.trade` were executed."""
        book, settings = self.book, self.settings
        rows = book_layout(settings.securities, len(settings.levels))
        state = np.empty((len(self.state), len(columns)))
        q, top = state[rows["inventory"]], state[rows["top"].start]
        kernels.gather(book.inventory, book.trade, book.weights, columns, q, state[rows["weights"]])
        costs = state[rows["level_excess"]], state[rows["level_prices"]]
        settings.costs.fill(q, settings.terms.levels, top, *costs)
        kernels.remix(state, self.packed)
        return state[rows["prices"]]

    @cached_property
    def _probe(self) -> "Markets":
        return Markets(self.settings, self.state.copy())

    def quote(self, trades: Floats) -> tuple[Floats, Floats]:
        """C(q + r; w) − C(q; w), and the prices after r, without trading."""
        now, then = self.book, self._probe.book
        self._probe.place(now.inventory + trades, now.weights)
        return (then.top - now.top) + (then.excess - now.excess), then.prices.copy()


def _not_finite(actions: Floats) -> InputError:
    bad = actions[~np.isfinite(actions).all(axis=1)][0]
    return InputError(f"an action must be finite, got {bad.tolist()}; all zeros holds the weights")
