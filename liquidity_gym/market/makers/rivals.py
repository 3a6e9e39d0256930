"""The makers that people would pick instead. Each has one level, and so takes no action."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from liquidity_gym.checks import InputError
from liquidity_gym.market.families import Family, make_family
from liquidity_gym.market.families.liquidity_sensitive import LiquiditySensitive
from liquidity_gym.market.families.lmsr import Lmsr
from liquidity_gym.market.makers.mixture import Mixture

if TYPE_CHECKING:
    from liquidity_gym.market.settings import MarketSettings


class FixedLmsr(Mixture):
    """An LMSR of one depth, which charges each trade its whole allowance as a plain fee."""

    name, is_rival = "fixed-lmsr", True
    unused = ("beta", "fee", "fee_radius", "family")

    def __init__(self, settings: MarketSettings) -> None:
        super().__init__(settings)
        self.fee, self.is_safe, self.keeps_its_bound = "flat", True, True

    @cached_property
    def family(self) -> Family:
        return Lmsr(self.settings.securities, self.settings.opening_prices)

    def check(self) -> None:
        if self.settings.fee_cap is None or len(self.settings.levels) > 1:
            raise InputError(
                f"{self.name} has one level and needs a fee_cap; try levels=[10], fee_cap=0.07"
            )


class _EvenAndBinary(FixedLmsr):
    signals = ("hybrid",)
    costs: ClassVar[str]

    @cached_property
    def family(self) -> Family:
        if self.settings.securities != 2 or self.settings.opening_prices:
            raise InputError(
                f"{self.name} has two outcomes and opens at even odds; use fixed-lmsr or ls-lmsr"
            )
        return make_family(self.costs, 2, None)


class ConstantProductMaker(_EvenAndBinary):
    name, costs = "constant-product", "constant_product"


class PmAmmMaker(_EvenAndBinary):
    name, costs = "pm-amm", "pm_amm"


class LsLmsr(FixedLmsr):
    """It has a spread in the place of a fee. α = c / 4H makes that as large at even odds."""

    name, signals, buys_back = "ls-lmsr", ("hybrid",), False

    def __init__(self, settings: MarketSettings) -> None:
        super().__init__(settings)
        self.fee, self.cap = "global", None

    @cached_property
    def family(self) -> Family:
        plain = self.settings.securities, self.settings.opening_prices
        alpha = (self.settings.fee_cap or 0.0) / (4 * Lmsr(*plain).slope_range[1])
        return LiquiditySensitive(*plain, alpha)
