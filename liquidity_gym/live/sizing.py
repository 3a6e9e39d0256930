"""From a budget and a typical bet to the settings of a simulated crowd and its market."""

import math
from typing import Any

import numpy as np

from liquidity_gym.checks import InputError
from liquidity_gym.envs.presets import crowd_market
from liquidity_gym.envs.scenarios import Scenario, make_scenario
from liquidity_gym.harness.playing import seeds
from liquidity_gym.harness.playing.rollout import play_all
from liquidity_gym.harness.policies.specs import make_policy
from liquidity_gym.market.guarantees import opening_for
from liquidity_gym.tapes.tape import Tape

SHARES_TRIED = (0.25, 0.5, 1.0, 2.0)  # of the largest budget that is worth opening with
_DEEPEST_OPENING = 32  # in units of the scale: any deeper, and the crowd cannot move the price
_MOST_LEVELS, _MARGIN = 12, 1 - 1e-7  # the margin is for the rounding of payments


def typical_stake(tape: Tape) -> float:
    """The median of what the tape's takers paid, at the price after each trade."""
    sized = [(m.shares[:, 0], m.prices[:, 0]) for m in tape.markets if m.shares is not None]
    stakes = np.concatenate([[], *(np.where(n > 0, n * p, -n * (1 - p)) for n, p in sized)])
    if not (stakes > 0).any():
        raise InputError(
            "this tape has no trade sizes to take the typical bet from; give --typical-bet"
        )
    return float(np.median(stakes[stakes > 0]))


def budgets_to_try(budget: float, scale: float) -> list[float]:
    most = min(budget * _MARGIN, _DEEPEST_OPENING * scale * math.log(2))
    return [share * most for share in SHARES_TRIED]


def market_settings(budget: float, scale: float) -> dict[str, Any]:
    """`Crowd`'s own levels, with lower ones where the budget needs them."""
    usual = crowd_market(scale, {})
    below = math.ceil(math.log2(scale * math.log(2) / budgets_to_try(budget, scale)[0]))
    if below <= 0:
        return {"scale": scale}
    levels = scale * 2.0 ** np.arange(-below, len(usual["levels"]))[:_MOST_LEVELS]
    beta = usual["beta"] * usual["levels"][-1] / levels[-1]
    return {"scale": scale, "levels": levels.tolist(), "beta": float(beta)}


def opened(settings: dict[str, Any], budget: float) -> dict[str, Any]:
    """With the opening weights that can lose just this much."""
    weights = opening_for(make_scenario("crowd", **settings).market, budget)
    return settings | {"initial_weights": weights.tolist()}


def median_stake(scenario: Scenario, policy: str) -> float:
    count = max(8, min(256, 200_000 // scenario.horizon))
    episodes = seeds.choose_episodes(
        scenario, max(count, len(scenario.flow.ids)), seeds.TUNING.start
    )[:count]
    played = play_all(scenario, make_policy(policy, scenario), episodes)
    stakes = np.concatenate([episode.payment[episode.trade.any(axis=1)] for _, episode in played])
    if not len(stakes):
        raise InputError("at this fee the crowd does not trade; lower --fee-cap")
    return float(np.median(stakes))


def fit_scale(budget: float, bet: float, crowd: dict[str, Any], policy: str) -> float:
    """The scale at which the median stake is `bet`: in `Crowd`'s own market, and then in this one.

    A market that is far too shallow caps the stakes of any crowd, so the second step is bounded.
    """
    scale = bet / median_stake(make_scenario("crowd", **crowd), policy)
    settings = opened(market_settings(budget, scale), budgets_to_try(budget, scale)[2])
    shortfall = bet / median_stake(make_scenario("crowd", **crowd, **settings), policy)
    return float(f"{scale * min(max(shortfall, 0.5), 2.0):.4g}")
