"""The makers that people would pick instead: each a market of one level, for the same traders."""

import math
from dataclasses import replace
from typing import Any

from liquidity_gym.baselines.learner import Axis
from liquidity_gym.checks import InputError, positive
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.market.families.two_outcomes import LiquiditySensitive
from liquidity_gym.market.guarantees import loss_bound
from liquidity_gym.market.settings import MarketSettings

# Each one's family. These charge the allowance as a plain fee, and ls-lmsr has its spread instead.
RIVALS = {
    "fixed-lmsr": "lmsr",
    "constant-product": "constant_product",
    "pm-amm": "pm_amm",
    "ls-lmsr": None,
}
AXES = {"depth": Axis(1e-3, 1e4, (1.0, 4.0, 16.0, 64.0), unit=1)}


def rival_scenario(name: str, scenario: Scenario, depth: float) -> Scenario:
    """The scenario with this rival in the place of its market."""
    if not scenario.is_judged_by_prices:
        raise InputError(
            f"{name} is another maker, and makers are compared by their prices; use the scenario "
            "crowd, with objective='accuracy'"
        )
    ours, depth = scenario.market, positive("depth", depth)
    settings: dict[str, Any] = {"fee": "flat", "fee_cap": ours.fee_cap, "family": RIVALS[name]}
    if RIVALS[name] is None:
        settings = {"family": LiquiditySensitive(alpha=(ours.fee_cap or 0) / (4 * math.log(2)))}
    weights = ours.slippage_weight, ours.liability_weight
    market = MarketSettings(2, (depth,), 1 / depth, True, *weights, **settings)
    return replace(scenario, market=market)


def deepest(name: str, scenario: Scenario) -> float:
    """The depth at which this rival can lose just as much as the scenario's own market."""
    return loss_bound(scenario.market) / rival_scenario(name, scenario, 1.0).market.loss_per_level


def within_budget(name: str, scenario: Scenario, depth: float) -> Scenario:
    if depth > (most := deepest(name, scenario)) * (1 + 1e-5):  # as the error below rounds it
        raise InputError(
            f"{name} at depth {depth:g} could lose more than this market's bound of "
            f"{loss_bound(scenario.market):.4g}; use a depth of at most {most:.6g}, or open deeper"
        )
    return rival_scenario(name, scenario, min(depth, most))
