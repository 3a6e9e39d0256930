"""Choosing a baseline's settings, on episodes that no test uses."""

import json
import logging
import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from liquidity_gym.baselines import BASELINES
from liquidity_gym.baselines.learner import Axis
from liquidity_gym.checks import InputError, choice
from liquidity_gym.envs.scenarios import Scenario, as_scenario, make_scenario
from liquidity_gym.flows.replay import Replay, default_depth
from liquidity_gym.flows.synthetic import DEPTH, synthetic_tape
from liquidity_gym.harness import seeds
from liquidity_gym.harness.rollout import total_costs
from liquidity_gym.storage import shipped

log = logging.getLogger(__name__)
Point = tuple[float, ...]
EPISODES, BRIEF_EPISODES, BRIEF_HORIZON = 512, 48, 2000
_MOST_ROWS, _MOST_STARTS = 4096, 81


@dataclass(frozen=True)
class Tuned:
    """A baseline's best settings, and their mean cost on the tuning episodes."""

    name: str
    settings: dict[str, float]
    cost: float
    at_limit: list[str]  # settings that ended on a limit of their search

    @property
    def spec(self) -> str:
        """As `--policy` takes it."""
        return f"{self.name}:" + ",".join(f"{key}={v:g}" for key, v in self.settings.items())


def tune_baseline(
    name: str, scenario: Any = "regimes", *, episodes: int = EPISODES, **arguments: Any
) -> Tuned:
    """Search the baseline's settings on the tuning seeds, or on a tape's own markets."""
    return search(name, as_scenario(scenario, **arguments), episodes, finest=1 / 16)


def search(name: str, scenario: Scenario, episodes: int, finest: float) -> Tuned:
    """From the best of a coarse grid, step to the best neighbour; with none, halve the step.

    The steps are not confined to the grid, so only a setting's own limits can stop them.
    """
    kind = BASELINES[choice("baseline", name, BASELINES)]
    if not (axes := kind.search(scenario.market)):
        raise InputError(f"{name} has no settings to tune; try fixed-share, hedge or lazy")
    few_markets = isinstance(scenario.flow, Replay) and len(scenario.flow.ids) <= episodes
    draw = seeds.draw_episodes(scenario, None if few_markets else episodes, seeds.TUNING.start)
    costs: dict[Point, float] = {}
    size = _MOST_ROWS // len(draw) + 1  # points tried in one batch

    def best_of(points: list[Point]) -> Point:
        new = list(dict.fromkeys(p for p in points if p not in costs))
        for group in (new[i : i + size] for i in range(0, len(new), size)):
            columns = np.repeat(group, len(draw), axis=0).T[..., None]
            policy = kind(scenario.market, **dict(zip(axes, columns, strict=True)))
            played = total_costs(scenario, policy, draw[np.tile(np.arange(len(draw)), len(group))])
            costs.update(zip(group, played.reshape(len(group), -1).mean(axis=1), strict=True))
        # The first point keeps its place unless another is really better.
        best = min(points, key=costs.__getitem__)
        return best if costs[best] < costs[points[0]] - 1e-4 else points[0]

    point, step = best_of(_starts(list(axes.values()))), 1.0
    while step >= finest:
        moved = best_of([point, *_neighbours(point, list(axes.values()), step)])
        point, step = moved, step / 2 if moved == point else step
    settings = dict(zip(axes, point, strict=True))
    at_limit = [key for key, axis in axes.items() if settings[key] in (axis.low, axis.high)]
    return Tuned(name, settings, float(costs[point]), at_limit)


def _starts(axes: list[Axis]) -> list[Point]:
    if math.prod(len(axis.starts) for axis in axes) <= _MOST_STARTS:
        return list(product(*(axis.starts for axis in axes)))
    low, high = ([axis.starts[end] for axis in axes] for end in (0, -1))
    return [tuple(high), *((*low[:k], high[k], *low[k + 1 :]) for k in range(len(axes)))]


def _neighbours(point: Point, axes: list[Axis], step: float) -> list[Point]:
    def moved(value: float, axis: Axis, by: float) -> float:
        value = value ** math.exp(by) if axis.probability else value * math.exp(by)
        return min(max(float(f"{value:.3g}"), axis.low), axis.high)

    count = len(axes)
    ways = product((-1, 0, 1), repeat=count) if count <= 2 else [*np.eye(count), *-np.eye(count)]
    return [tuple(map(moved, point, axes, step * np.array(way))) for way in ways]


def _is_like_any_tape(scenario: Scenario) -> bool:
    """Binary prices at a known depth, for which synthetic markets can stand in."""
    how = scenario.flow_settings
    return scenario.market.securities == 2 and (
        how.get("replay") == "implied" or "synthetic" in how
    )


def stand_in(scenario: Scenario) -> Scenario:
    """Where to tune for a scenario: itself, but synthetic markets for a tape of binary prices."""
    if not _is_like_any_tape(scenario):
        return scenario
    depth = scenario.flow_settings.get("depth", default_depth(scenario.market.levels))
    tape = synthetic_tape(EPISODES, seeds.TUNING.start)
    made = make_scenario("replay", tape=tape, replay="shares", scale=depth / DEPTH)
    return replace(made, market=scenario.market)


def fingerprint(scenario: Scenario) -> dict[str, Any]:
    """What tuned settings depend on: not the tape, where synthetic markets stand in for it."""
    if not _is_like_any_tape(scenario):
        return scenario.as_json()
    sizes = {key: v for key, v in scenario.flow_settings.items() if key in ("depth", "scale")}
    return scenario.as_json() | {
        "horizon": None,
        "flow": {"replay": "implied", "tape": None} | sizes,
    }


def best_constant(scenario: Scenario) -> dict[str, float]:
    """The yardstick's weights. On recorded trades they are the best in hindsight."""
    if scenario.name != "replay" or "synthetic" in scenario.flow_settings:
        return tuned_settings("best-constant", scenario)
    return search("best-constant", _shortened(scenario), EPISODES, finest=1 / 2).settings


def _shortened(scenario: Scenario) -> Scenario:
    return replace(scenario, horizon=min(scenario.horizon, BRIEF_HORIZON))


def tuned_settings(name: str, scenario: Scenario) -> dict[str, float]:
    """The shipped settings if they were tuned for this very scenario, else a brief search's."""
    wanted = fingerprint(scenario)
    for entry in json.loads((shipped("policies") / "tuned.json").read_text())["scenarios"]:
        if entry["scenario"] == wanted and name in entry["baselines"]:
            return dict(entry["baselines"][name]["settings"])
    ground = stand_in(scenario)
    tuned = search(name, _shortened(ground), BRIEF_EPISODES, finest=1 / 2)
    in_sample = ground is scenario and isinstance(scenario.flow, Replay)
    where = "on the very trades it is judged on" if in_sample else "on tuning seeds"
    log.warning("%s has no shipped settings here; tuned briefly %s: %s", name, where, tuned.spec)
    return tuned.settings
