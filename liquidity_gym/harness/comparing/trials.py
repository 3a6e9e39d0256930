"""The jobs of a comparison, and the store that lets a rerun skip those that have finished."""

import hashlib
import json
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from liquidity_gym.agents.agent import Agent
from liquidity_gym.baselines import BASELINES
from liquidity_gym.baselines.learner import Learner, Policy
from liquidity_gym.checks import Floats
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.flows.own import OwnFlow
from liquidity_gym.harness.comparator import Comparator, switching_comparator
from liquidity_gym.harness.measures import cumulative_regret, economic_measures, regret_measures
from liquidity_gym.harness.plan import Planner
from liquidity_gym.harness.rollout import play_all
from liquidity_gym.harness.seeds import Draw
from liquidity_gym.market.episode import Episode
from liquidity_gym.storage import replacing

# Arrays by name. Each has a row for each episode, except those of the one example episode.
Measured = dict[str, Floats]
CURVE_POINTS, EXAMPLE_POINTS = 51, 1000
SERIES = ("curve", "by_budget", "example_depth", "example_path", "example_rounds")


@dataclass(frozen=True, eq=False)
class Trial:
    """One policy on one scenario's episodes. With `plans`, the hindsight plan's cost as well."""

    scenario: Scenario
    policy: Policy
    draw: Draw
    switches: int
    batch_size: int
    plans: bool = False

    def __call__(self) -> Measured:
        planner = Planner(self.scenario.market) if self.plans else None
        found: Measured = defaultdict(lambda: np.full(len(self.draw), np.nan))
        budgets = 2 * self.switches + 1
        found["curve"], found["by_budget"] = (
            np.empty((len(self.draw), n)) for n in (CURVE_POINTS, budgets)
        )
        for row, episode in play_all(self.scenario, self.policy, self.draw, self.batch_size):
            table = switching_comparator(episode.signals, budgets - 1).table
            comparator = Comparator(episode.signals, table[:, : self.switches + 1])
            measures = regret_measures(episode, comparator.cost, self.switches)
            measures |= economic_measures(episode)
            measures |= {"plan": planner(episode).cost} if planner else {}
            for name, value in measures.items():
                found[name][row] = value
            marks = np.linspace(0, len(episode.fee), CURVE_POINTS).round().astype(int)
            found["curve"][row] = cumulative_regret(episode, comparator)[marks]
            found["by_budget"][row] = measures["cost"] - table[-1]
            if row == 0:
                found.update(_example(episode, comparator))
        return dict(found)

    def key(self) -> str | None:
        """A name for this trial's result. A user's own code has none: it may have changed."""
        policy, market = self.policy, self.scenario.market
        if isinstance(self.scenario.flow, OwnFlow) or not isinstance(market.family, str):
            return None
        if isinstance(policy, Learner) and type(policy) in BASELINES.values():
            identity: Any = type(policy).__name__, policy.settings
        elif isinstance(policy, Agent):
            identity = policy.network.layers, policy.network.hidden, vars(policy.form).get("table")
        else:
            return None
        outcomes = getattr(self.scenario.flow, "outcomes", None)
        parts = self.scenario.as_json(), outcomes, vars(self.draw), self.switches, self.plans
        text = json.dumps([_code(), identity, *parts], default=np.ndarray.tolist)
        return hashlib.sha256(text.encode()).hexdigest()[:24]


def _example(episode: Episode, comparator: Comparator) -> Measured:
    """The weights as one number, the mean level from 1 to M, beside the comparator's level."""
    rounds, levels = episode.weights.shape
    marks = np.linspace(0, rounds - 1, min(rounds, EXAMPLE_POINTS)).round().astype(int)
    depth = (episode.weights * np.arange(1, levels + 1)).sum(axis=1)
    path = comparator.path()[marks] + 1.0
    return {"example_depth": depth[marks], "example_path": path, "example_rounds": marks[-1] + 1}


@cache
def _code() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def recall(store: Path | None, trial: Trial) -> Measured | None:
    if store is None or (key := trial.key()) is None:
        return None
    try:
        with (store / f"{key}.npz").open("rb") as file:
            return dict(np.load(file))
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def remember(store: Path | None, trial: Trial, measured: Any) -> None:
    if store and (key := trial.key()):
        with replacing(store / f"{key}.npz") as partial:
            np.savez(partial, **measured)
