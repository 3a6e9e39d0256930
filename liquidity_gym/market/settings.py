"""A market's settings, checked once and never changed."""

import math
import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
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
from liquidity_gym.compiling.kernels import kernel
from liquidity_gym.market.book import Terms, book_rows
from liquidity_gym.market.families import CostFamily, Family, make_family
from liquidity_gym.market.families.lmsr import Lmsr
from liquidity_gym.market.families.pair_betting import PairBetting
from liquidity_gym.market.mixture import fees
from liquidity_gym.market.mixture.formulas import WEIGHT_FLOOR


@kernel
def _write_cone(least: Floats, most: Floats, cone: Floats) -> None:
    for k in range(len(least)):
        fees.cone_steps(k, least[k], most[k], cone)


# A mixed cost is rounded to 1e-16 / β, which must stay far below what the lowest level prices.
LEAST_BETA_TIMES_LEVEL = 1e-9
MOST_SECURITIES, MOST_LEVELS = 1_000_000, 10_000
# β times the spread of the levels' worst losses: the default market's, which "auto" keeps, and
# that at which a level on the weight floor can take 1% of the posterior.
_USUAL_REACH, _MOST_REACH = 11 * math.log(2), math.log(0.01 / WEIGHT_FLOOR)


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

    def __post_init__(self) -> None:
        if not isinstance(self.centered, bool | np.bool_):
            raise InputError(f"centered must be True or False, got {self.centered!r}")
        levels = checked_levels(self.levels)
        tidy = {
            "securities": whole("securities", self.securities, 2, MOST_SECURITIES),
            "levels": levels,
            "centered": bool(self.centered),
            "slippage_weight": number("slippage_weight", self.slippage_weight),
            "liability_weight": number("liability_weight", self.liability_weight),
            "fee": choice("fee", self.fee, fees.FEES),
            "fee_radius": _checked_radius(self.fee, self.fee_radius),
            "fee_cap": None if self.fee_cap is None else number("fee_cap", self.fee_cap),
            "initial_weights": _checked_weights(self.initial_weights, len(levels)),
        }
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        check_room("the market", book_rows(self.securities, len(levels)), "use fewer levels")
        object.__setattr__(self, "beta", self._checked_beta(self.beta))
        self._check_fee_fits()

    def _checked_beta(self, given: Any) -> float:
        least = LEAST_BETA_TIMES_LEVEL / self.levels[0]
        if isinstance(given, str) and given == "auto":
            spread = self.loss_spread
            return max(
                least, float(f"{_USUAL_REACH / spread:.14g}") if spread else 1 / self.levels[0]
            )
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

    def warn_if_out_of_control(self) -> None:
        """The posterior is w_k exp(β C_k), so a large β lets the costs outvote any weights."""
        if self.beta * self.loss_spread > _MOST_REACH:
            warnings.warn(
                f"beta={self.beta:g} is too large for levels from {self.levels[0]:g} to "
                f"{self.levels[-1]:g}: a level with no weight can still set the prices, whatever "
                f"the policy asks; use beta='auto', which is {self._checked_beta('auto'):.3g} here",
                stacklevel=3,
            )

    def _check_fee_fits(self) -> None:
        if self.fee in ("tight", "grid") and self.costs != Lmsr(2):
            raise InputError(f"fee={self.fee!r} needs an LMSR with two outcomes; use fee='global'")
        if not isinstance(self.costs, Lmsr | PairBetting) and self.fee == "restricted":
            raise InputError("fee='restricted' needs an LMSR or pair betting; use fee='global'")
        if self.fee == "none" and self.fee_cap is not None:
            raise InputError("fee_cap limits a fee, and fee='none' has none; drop one of the two")
        if self.fee == "flat" and (self.fee_cap is None or len(self.levels) > 1):
            raise InputError(
                "fee='flat' charges the whole allowance in a market of one level; try "
                "levels=[10], fee_cap=0.07"
            )

    @cached_property
    def costs(self) -> Family:
        return make_family(self.family, self.securities)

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
        rule, cone = self._fee_rule(offsets)
        weights = self.slippage_weight, self.liability_weight
        tables = np.array(self.levels), offsets, self.raw_origins - offsets, cone
        return Terms(self.securities, self.beta, *weights, rule, self.centered, *tables)

    def _fee_rule(self, offsets: Floats) -> tuple[int, Floats]:
        cone = np.zeros(4 * (len(self.levels) - 1))
        if self.fee not in ("global", "restricted"):
            return {"pathwise": fees.PATHWISE, "none": fees.FREE}.get(self.fee, fees.SEARCHED), cone
        if (slopes := self.costs.slope_range) is None:
            return fees.ANY_FAMILY, cone
        gaps = np.outer(slopes, np.diff(self.levels))
        if self.fee_radius is not None and isinstance(self.costs, Lmsr | PairBetting):
            region = self.costs.outcomes, self.fee_radius
            gaps[0] = [fees.least_cost_gap(*pair, *region) for pair in pairwise(self.levels)]
        least, most = self.beta * (gaps - np.diff(offsets))
        # A cone with huge steps both up and down cannot be scaled into float64.
        if min(-least.clip(max=0).sum(), most.clip(min=0).sum()) > 600:
            return fees.ANY_FAMILY, cone
        _write_cone(least, most, cone)
        return fees.CONE, cone

    def as_json(self) -> dict[str, Any]:
        """The settings as plain data, with a user's family given by its class's name."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.fee_cap is None:  # as in files from before there was a cap
            del plain["fee_cap"]
        if not isinstance(self.family, str):
            plain["family"] = type(self.family).__qualname__
        return {key: list(v) if isinstance(v, tuple) else v for key, v in plain.items()}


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
