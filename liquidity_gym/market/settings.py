"""A market's settings, checked once and never changed."""

import math
import warnings
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from liquidity_gym.checks import (
    Floats,
    InputError,
    check_room,
    choice,
    floats,
    number,
    positive,
    whole,
)
from liquidity_gym.market.book import Terms, book_rows
from liquidity_gym.market.families import CostFamily, Family
from liquidity_gym.market.families.lmsr import OnePays
from liquidity_gym.market.makers import MAKERS
from liquidity_gym.market.makers.maker import Maker
from liquidity_gym.market.mixture import fees
from liquidity_gym.market.signals import SIGNALS
from liquidity_gym.market.signals.signal import Signal

# A mixed cost is rounded to 1e-16 / β, which must stay far below what the lowest level prices.
LEAST_BETA_TIMES_LEVEL = 1e-9
LEAST_OPENING_PRICE = 1e-9
MOST_SECURITIES, MOST_LEVELS = 1_000_000, 10_000
# β times the spread of the levels' worst losses in the default market, which "auto" keeps.
_USUAL_BETA_TIMES_SPREAD = 11 * math.log(2)
# Left out of stored settings at these values, as in files from before there was a choice.
_UNSAID = {"fee_cap": None, "maker": "mixture", "signal": "hybrid", "opening_prices": None}


@dataclass(frozen=True)
class MarketSettings:
    """Everything that defines a market, apart from who trades in it. `beta` may be "auto"."""

    securities: int = 2
    levels: tuple[float, ...] = (1.0, 12.0)
    beta: float = 1.0
    centered: bool = True
    slippage_weight: float = 1.5
    liability_weight: float = 0.375
    fee: str = "global"
    fee_radius: float | None = None
    initial_weights: tuple[float, ...] | None = None
    family: str | CostFamily = "lmsr"
    fee_cap: float | None = None
    maker: str = "mixture"
    signal: str | None = None  # by default the maker's own
    opening_prices: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.centered, bool | np.bool_):
            raise InputError(f"centered must be True or False, got {self.centered!r}")
        levels = checked_levels(self.levels)
        securities = whole("securities", self.securities, 2, MOST_SECURITIES)
        tidy = {
            "securities": securities,
            "signal": _checked_signal(choice("maker", self.maker, MAKERS), self.signal),
            "opening_prices": checked_prices(self.opening_prices, securities),
            "levels": levels,
            "centered": bool(self.centered),
            "slippage_weight": number("slippage_weight", self.slippage_weight),
            "liability_weight": number("liability_weight", self.liability_weight),
            "fee": choice("fee", self.fee, fees.FEES),
            "fee_radius": _checked_radius(self.fee, self.fee_radius),
            "fee_cap": None if self.fee_cap is None else number("fee_cap", self.fee_cap),
            "initial_weights": _checked_weights(self.initial_weights, len(levels)),
        }
        for name, value in (tidy | MAKERS[self.maker].fixes).items():
            object.__setattr__(self, name, value)
        check_room("the market", self.state_rows, "use fewer levels")
        object.__setattr__(self, "beta", self._checked_beta(self.beta))
        self.rules.check()
        self.scoring.check()

    @property
    def auto_beta(self) -> float:
        spread, lowest = self.loss_spread, self.levels[0]
        usual = float(f"{_USUAL_BETA_TIMES_SPREAD / spread:.14g}") if spread else 1 / lowest
        return max(LEAST_BETA_TIMES_LEVEL / lowest, usual)

    def _checked_beta(self, given: Any) -> float:
        least = LEAST_BETA_TIMES_LEVEL / self.levels[0]
        if "beta" in self.rules.unused or (isinstance(given, str) and given == "auto"):
            return self.auto_beta
        if (beta := positive("beta", given)) < least:
            raise InputError(
                f"beta must be from {least:g} (1e-9 over the lowest level) to 1e18, got {beta:g}, "
                "which float64 would misprice; try beta='auto'"
            )
        return beta

    @property
    def loss_per_level(self) -> float:
        """B_k / b_k, where level k alone loses at most B_k. It is taken as 1 if it is unknown."""
        slopes = self.costs.slope_range
        return slopes[1] - slopes[0] if slopes else 1.0

    @property
    def loss_spread(self) -> float:
        """How far apart two levels' costs can drift."""
        return (self.levels[-1] - self.levels[0]) * self.loss_per_level

    @cached_property
    def loss_bound(self) -> float:
        """The most that the maker can lose, if `rules.keeps_its_bound`."""
        return self.rules.loss_bound()

    @cached_property
    def rules(self) -> Maker:
        return MAKERS[self.maker](self)

    @cached_property
    def scoring(self) -> Signal:
        return SIGNALS[str(self.signal)](self)

    @property
    def costs(self) -> Family:
        return self.rules.family

    @property
    def state_rows(self) -> int:
        return book_rows(self.securities, len(self.levels)) + self.rules.rows + self.scoring.rows

    @property
    def opening(self) -> Floats:
        """The opening prices of a market with a security for each outcome."""
        return np.array(self.opening_prices or np.full(self.securities, 1 / self.securities))

    def review(self, given: Collection[str], warns: bool = True) -> None:
        """Of the settings that a user gave, refuse any that the maker would ignore, and warn."""
        for name in self.rules.unused:
            if name in given:
                raise InputError(f"{name} means nothing to maker={self.maker!r}; drop one of them")
        if warns and (warning := self.rules.warning()):
            warnings.warn(warning, stacklevel=3)

    def changed(self, **changes: Any) -> "MarketSettings":
        """With other settings. Another maker keeps the signal if it can have it."""
        maker = MAKERS[choice("maker", changes.get("maker", self.maker), MAKERS)]
        signal = self.signal if self.scoring.fits(maker) else None
        changes.setdefault("signal", signal)
        return replace(self, **changes)

    @cached_property
    def raw_origins(self) -> Floats:
        """Each raw C_k(0)."""
        d, m = self.securities, len(self.levels)
        top, excess = np.empty(1), np.empty((m, 1))
        self.costs.fill(np.zeros((d, 1)), np.array(self.levels), top, excess, np.empty((m * d, 1)))
        return excess[:, 0] + top

    @cached_property
    def terms(self) -> Terms:
        offsets = self.raw_origins * self.centered
        rule, cone = self.rules.fee_rule(offsets)
        weights = self.slippage_weight if self.scoring.counts_fees else 0.0, self.liability_weight
        priors = OnePays(self.securities, self.opening_prices).priors
        tables = np.array(self.levels), offsets, self.raw_origins - offsets, priors, cone
        return Terms(self.securities, self.beta, *weights, rule, self.centered, *tables)

    @cached_property
    def packed(self) -> Floats:
        return self.terms.pack()

    def as_json(self) -> dict[str, Any]:
        """The settings as plain data, with a user's family given by its class's name."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        if not isinstance(self.family, str):
            plain["family"] = type(self.family).__qualname__
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in plain.items()
            if (name, value) not in _UNSAID.items()
        }


def checked_levels(given: Any) -> tuple[float, ...]:
    levels = floats("levels", given)
    if levels.ndim != 1 or not 1 <= levels.size <= MOST_LEVELS:
        raise InputError(
            f"levels must be a list of 1 to {MOST_LEVELS:,} depths, got {given!r:.60}; try "
            "levels=[5] for one level, or levels=[1,12] for two"
        )
    if levels[0] < 1e-18 or (np.diff(levels) <= 0).any():
        raise InputError(f"levels must be positive and ascending, got {given}; try levels=(1, 12)")
    return tuple(levels.tolist())


def _checked_radius(fee: str, radius: Any) -> float | None:
    if (fee == "restricted") != (radius is not None):
        raise InputError(
            "fee='restricted' and fee_radius go together; try fee='restricted', fee_radius=20"
        )
    return None if radius is None else positive("fee_radius", radius)


def _checked_weights(given: Any, levels: int) -> tuple[float, ...] | None:
    if given is None:
        return None
    weights = floats("initial_weights (one for each level)", given, (levels,))
    if weights.min() < 0 or not weights.any():
        raise InputError(
            f"initial_weights must be non-negative and not all zero, got {given}; "
            "leave them out for equal weights"
        )
    return tuple(weights.tolist())


def _checked_signal(maker: str, given: Any) -> str:
    usual = MAKERS[maker].signal
    if given is not None and not SIGNALS[choice("signal", given, SIGNALS)].fits(MAKERS[maker]):
        raise InputError(
            f"the {given} signal has no meaning for maker={maker!r}; use signal={usual!r}, or the "
            "mixture"
        )
    return str(given or usual)


def checked_prices(given: Any, securities: int) -> tuple[float, ...] | None:
    """Equal prices are the default, and become None."""
    if given is None:
        return None
    prices = floats("opening_prices (one for each outcome)", given, (securities,))
    if prices.min() < LEAST_OPENING_PRICE or abs(prices.sum() - 1) > 1e-6:
        raise InputError(
            f"opening_prices must each be at least {LEAST_OPENING_PRICE:g} and sum to 1, got "
            f"{given!r:.80}, which sum to {prices.sum():g}; try opening_prices=(0.1, 0.9)"
        )
    prices = prices if abs(prices.sum() - 1) < 1e-12 else prices / prices.sum()
    return tuple(prices.tolist()) if np.ptp(prices) else None
