"""Where a scenario's policies are tuned, and by what its shipped settings are found."""

from dataclasses import replace
from typing import Any

from liquidity_gym.baselines import BASELINES
from liquidity_gym.envs.scenarios import Scenario, make_scenario
from liquidity_gym.flows.replay import default_depth, tape_replay
from liquidity_gym.flows.synthetic import DEPTH, synthetic_tape
from liquidity_gym.harness.playing import seeds
from liquidity_gym.market.makers import RIVALS

SYNTHETIC_MARKETS = 512


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")


def _synthetic_scale(scenario: Scenario) -> float | None:
    """The scale at which synthetic markets trade as this replay does, if there is one."""
    how = scenario.flow_settings
    if scenario.market.securities == 2 and how.get("replay") == "implied":
        return _rounded(how.get("depth", default_depth(scenario.market.levels)) / DEPTH)
    return float(how.get("scale", 1)) if "synthetic" in how and how["replay"] == "shares" else None


def money_unit(scenario: Scenario) -> float:
    """How many times larger its sums of money are than its tuning scenario's."""
    return scenario.flow.scale


def _simulated_crowd(scenario: Scenario, policy: str) -> Scenario:
    """At scale 1, with a simulated truth. Of our market, a rival takes the fee cap alone.

    A policy that is to be told nothing of its market is tuned on the scenario's own law, for two
    outcomes at even odds. One that reads no signal is tuned on the maker's usual one.
    """
    market, unit = scenario.market, money_unit(scenario)
    how = {k: v for k, v in scenario.flow_settings.items() if k not in ("scale", "tape")}
    how |= {"opening_prices": market.opening_prices}
    if scenario.task.spans_worlds or scenario.is_live:
        how = {key: value for key, value in how.items() if key == "objective"}
    made = make_scenario(scenario.name, horizon=scenario.horizon, fee_cap=market.fee_cap, **how)
    if policy in RIVALS:
        return made
    is_deaf = scenario.task.judges_prices and policy and not BASELINES[policy].reads_signals
    theirs = replace(
        market,
        securities=made.market.securities,
        opening_prices=made.market.opening_prices,
        signal=None if is_deaf else market.signal,
        levels=tuple(_rounded(level / unit) for level in market.levels),
        beta=_rounded(market.beta * unit),
    )
    return replace(made, market=theirs)


def tuning_scenario(scenario: Scenario, policy: str = "") -> Scenario:
    """The scenario itself, unless made-up markets can take the place of its recorded ones."""
    if scenario.flow.has_truth:
        return _simulated_crowd(scenario, policy)
    scale, how = _synthetic_scale(scenario), scenario.flow_settings
    if scale is None and "synthetic" not in how:
        return scenario
    sizes: dict[str, Any] = {"replay": "shares", "scale": scale}
    if scale is None:
        sizes = {key: how[key] for key in ("replay", "budget") if key in how}
    tape = synthetic_tape(SYNTHETIC_MARKETS, seeds.TUNING.start)
    flow = tape_replay(tape, scenario.market.levels, scenario.market.opening_prices, **sizes)
    horizon = int(flow.lengths.max())
    return replace(scenario, flow=flow, horizon=horizon, flow_settings={}, max_episode_steps=None)


def fingerprint(scenario: Scenario, policy: str = "") -> dict[str, Any]:
    """What tuned settings depend on: not the tape, where made-up markets stand in for it."""
    if scenario.flow.has_truth:
        scenario = _simulated_crowd(scenario, policy)
    found = replace(scenario, max_episode_steps=None).as_json()
    if weights := scenario.market.initial_weights:
        shares = [round(weight / sum(weights), 9) for weight in weights]
        found["market"]["initial_weights"] = shares if len(set(shares)) > 1 else None
    if (scale := _synthetic_scale(scenario)) is None:
        return found
    return found | {"horizon": None, "flow": {"synthetic": True, "scale": scale}}
