"""Choosing a baseline's settings, on episodes that no test uses."""

import json
import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from liquidity_gym.baselines import BASELINES
from liquidity_gym.baselines.learner import Axis
from liquidity_gym.checks import InputError, choice
from liquidity_gym.envs.scenarios import Scenario, as_scenario
from liquidity_gym.flows.replay import Replay, default_depth, tape_replay
from liquidity_gym.flows.synthetic import DEPTH, synthetic_tape
from liquidity_gym.harness.playing import seeds
from liquidity_gym.harness.playing.pace import pacing
from liquidity_gym.harness.playing.rollout import total_losses
from liquidity_gym.market.book import book_rows
from liquidity_gym.notes import note
from liquidity_gym.storage import shipped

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
    return search(name, _ground(as_scenario(scenario, **arguments)), episodes, finest=1 / 16)


def _ground(scenario: Scenario) -> Scenario:
    return stand_in(scenario) if "synthetic" in scenario.flow_settings else scenario


def search(name: str, scenario: Scenario, count: int, finest: float) -> Tuned:
    """From the best of a coarse grid, step to the best neighbour; with none, halve the step.

    The steps are not confined to the grid, so only a setting's own limits can stop them.
    """
    kind = BASELINES[choice("baseline", name, BASELINES)]
    if not (axes := kind.search(scenario.market)):
        raise InputError(f"{name} has no settings to tune; try fixed-share, hedge or lazy")
    few_markets = isinstance(scenario.flow, Replay) and len(scenario.flow.ids) <= count
    episodes = seeds.choose_episodes(scenario, None if few_markets else count, seeds.TUNING.start)
    costs: dict[Point, float] = {}
    state_rows = book_rows(scenario.market.securities, len(scenario.market.levels))
    size = min(_MOST_ROWS, 2**24 // state_rows) // len(episodes) + 1  # points tried in one batch

    def best_of(points: list[Point]) -> Point:
        new = list(dict.fromkeys(p for p in points if p not in costs))
        for group in (new[i : i + size] for i in range(0, len(new), size)):
            columns = np.repeat(group, len(episodes), axis=0).T[..., None]
            policy = kind(scenario.market, **dict(zip(axes, columns, strict=True)))
            played = total_losses(
                scenario, policy, episodes[np.tile(np.arange(len(episodes)), len(group))]
            )
            costs.update(zip(group, played.reshape(len(group), -1).mean(axis=1), strict=True))
        # The first point keeps its place unless another is really better.
        best = min(points, key=costs.__getitem__)
        return best if costs[best] < costs[points[0]] - 1e-4 else points[0]

    starts = _starts(list(axes.values()))
    # How many points a search tries is not known beforehand, but this is typical.
    points = len(starts) + 2 * len(axes) * 3 * (1 - math.log2(finest))
    with pacing(f"tuning {name}", points * episodes.lengths(scenario).sum()):
        point, step = best_of(starts), 1.0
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


def _synthetic_scale(scenario: Scenario) -> float | None:
    """The scale at which synthetic markets trade as this replay does, if there is one."""
    how = scenario.flow_settings
    if scenario.market.securities == 2 and how.get("replay") == "implied":
        depth = how.get("depth", default_depth(scenario.market.levels))
        return float(f"{depth / DEPTH:.9g}")
    return float(how.get("scale", 1)) if "synthetic" in how and how["replay"] == "shares" else None


def stand_in(scenario: Scenario) -> Scenario:
    """Where to tune for a scenario: itself, but other synthetic markets for a tape like them."""
    scale, how = _synthetic_scale(scenario), scenario.flow_settings
    if scale is None and "synthetic" not in how:
        return scenario
    sizes: dict[str, Any] = {"replay": "shares", "scale": scale}
    if scale is None:
        sizes = {key: how[key] for key in ("replay", "budget") if key in how}
    flow = tape_replay(
        synthetic_tape(EPISODES, seeds.TUNING.start), scenario.market.levels, **sizes
    )
    horizon = int(flow.lengths.max())
    return replace(scenario, flow=flow, horizon=horizon, flow_settings={}, max_episode_steps=None)


def fingerprint(scenario: Scenario) -> dict[str, Any]:
    """What tuned settings depend on: not the tape, where synthetic markets stand in for it."""
    found = replace(scenario, max_episode_steps=None).as_json()
    if weights := scenario.market.initial_weights:
        shares = [round(weight / sum(weights), 12) for weight in weights]
        found["market"]["initial_weights"] = shares if len(set(shares)) > 1 else None
    if (scale := _synthetic_scale(scenario)) is None:
        return found
    return found | {"horizon": None, "flow": {"synthetic": True, "scale": scale}}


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
    note(f"{name} has no shipped settings here; tuned briefly {where}: {tuned.spec}")
    return tuned.settings
