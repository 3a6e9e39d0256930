"""Where a scenario's policies are tuned, and by what its shipped settings are found."""

from dataclasses import replace
from typing import Any

from liquidity_gym.envs.scenarios import Scenario, make_scenario
from liquidity_gym.flows.crowd import Crowd
from liquidity_gym.flows.replay import default_depth, tape_replay
from liquidity_gym.flows.synthetic import DEPTH, synthetic_tape
from liquidity_gym.harness.playing import seeds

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
    return scenario.flow.scale if isinstance(scenario.flow, Crowd) else 1.0


def _simulated_crowd(scenario: Scenario, is_for_rival: bool) -> Scenario:
    """At scale 1, with a simulated truth. Of our market, a rival takes the fee cap alone."""
    how = {k: v for k, v in scenario.flow_settings.items() if k not in ("scale", "tape")}
    made = make_scenario("crowd", horizon=scenario.horizon, fee_cap=scenario.market.fee_cap, **how)
    if is_for_rival:
        return made
    market, unit = scenario.market, money_unit(scenario)
    levels = tuple(_rounded(level / unit) for level in market.levels)
    return replace(made, market=replace(market, levels=levels, beta=_rounded(market.beta * unit)))


def tuning_scenario(scenario: Scenario, is_for_rival: bool = False) -> Scenario:
    """The scenario itself, unless made-up markets can take the place of its recorded ones."""
    if isinstance(scenario.flow, Crowd):
        return _simulated_crowd(scenario, is_for_rival)
    scale, how = _synthetic_scale(scenario), scenario.flow_settings
    if scale is None and "synthetic" not in how:
        return scenario
    sizes: dict[str, Any] = {"replay": "shares", "scale": scale}
    if scale is None:
        sizes = {key: how[key] for key in ("replay", "budget") if key in how}
    tape = synthetic_tape(SYNTHETIC_MARKETS, seeds.TUNING.start)
    flow = tape_replay(tape, scenario.market.levels, **sizes)
    horizon = int(flow.lengths.max())
    return replace(scenario, flow=flow, horizon=horizon, flow_settings={}, max_episode_steps=None)


def fingerprint(scenario: Scenario, is_for_rival: bool = False) -> dict[str, Any]:
    """What tuned settings depend on: not the tape, where made-up markets stand in for it."""
    if isinstance(scenario.flow, Crowd):
        scenario = _simulated_crowd(scenario, is_for_rival)
    found = replace(scenario, max_episode_steps=None).as_json()
    if weights := scenario.market.initial_weights:
        shares = [round(weight / sum(weights), 9) for weight in weights]
        found["market"]["initial_weights"] = shares if len(set(shares)) > 1 else None
    if (scale := _synthetic_scale(scenario)) is None:
        return found
    return found | {"horizon": None, "flow": {"synthetic": True, "scale": scale}}
