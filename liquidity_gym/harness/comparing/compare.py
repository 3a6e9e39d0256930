"""Playing policies through the same episodes, and gathering the results."""

import logging
import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from liquidity_gym.agents.agent import Agent
from liquidity_gym.baselines.constant import Constant
from liquidity_gym.baselines.learner import Learner
from liquidity_gym.checks import InputError, whole
from liquidity_gym.envs.scenarios import Scenario, as_scenario
from liquidity_gym.flows.replay import Replay
from liquidity_gym.harness import seeds, statistics, summary
from liquidity_gym.harness.jobs import Failure, run_jobs
from liquidity_gym.harness.policies import make_policy, usual_policies
from liquidity_gym.harness.results import Results, row_frame
from liquidity_gym.harness.rollout import BATCH_SIZE, start
from liquidity_gym.harness.trials import SERIES, Measured, Trial, recall, remember
from liquidity_gym.harness.tuning import best_constant
from liquidity_gym.storage import versions

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Contest:
    """Policies on one scenario. A list of specs under one name is one method's training seeds."""

    title: str
    scenario: Scenario
    policies: Mapping[str, Any]
    episodes: int | None = None
    seed: int = 0
    switches: int | None = None


@dataclass(frozen=True)
class Execution:
    """How the work is done. None of it changes a number."""

    jobs: int = 1
    ray: str | None = None
    batch_size: int = BATCH_SIZE
    store: Path | None = None  # where finished jobs are kept
    trust_pickle: bool = False
    on_progress: Callable[[int, int], Any] | None = None  # jobs done, and in all


def evaluate(
    scenario: Any,
    policies: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    switches: int | None = None,
    score: bool = False,
    execution: Execution | None = None,
    **arguments: Any,
) -> Results:
    """Play each policy through the episodes seeded `seed` to `seed + episodes − 1`.

    `scenario` is a name with the env's `arguments`, or an env. Without `episodes` it is 100, or
    each market of a tape once. `policies` are what `make_policy` takes, in a list or by name;
    by default, the main baselines and the shipped agent.
    `score` also works out the best constant weights and the hindsight plan.
    """
    built = as_scenario(scenario, **arguments)
    specs = usual_policies(built) if policies is None else named(policies)
    contest = Contest(built.name, built, specs, episodes, seed, switches)
    return compare(built.name, [contest], score, execution or Execution())


def named(policies: Any) -> dict[str, Any]:
    """A spec is its own name, and an object goes by its class's."""
    if isinstance(policies, Mapping):
        return {str(name): spec for name, spec in policies.items()}
    found: dict[str, Any] = {}
    is_one = isinstance(policies, str) or not isinstance(policies, Iterable)
    for spec in [policies] if is_one else policies:
        name = (
            fspath(spec)
            if isinstance(spec, str | PathLike)
            else getattr(spec, "__name__", type(spec).__name__)
        )
        if found.setdefault(name, spec) != spec:
            raise InputError(f"two policies are called {name!r}; give them as a dict, by name")
    return found


@dataclass(frozen=True, eq=False)
class _Lineup:
    """A contest's jobs: each policy's runs in order of name, and the yardstick if it is scored."""

    contest: Contest
    runs: dict[str, list[Trial]]
    yardstick: list[Trial]

    @property
    def trials(self) -> list[Trial]:
        return [*self.yardstick, *chain.from_iterable(self.runs.values())]


def compare(title: str, contests: list[Contest], score: bool, execution: Execution) -> Results:
    lineups = [_line_up(contest, score, execution) for contest in contests]
    done = _run([trial for lineup in lineups for trial in lineup.trials], execution)
    scenarios, scores, rows = {}, {}, []
    failures: list[str] = []

    def gather(who: str, trials: list[Trial]) -> list[Measured]:
        results = [done[trial] for trial in trials]
        failures.extend(f"{who} {own.message}" for own in results if isinstance(own, Failure))
        return [own for own in results if not isinstance(own, Failure)]

    for lineup in lineups:
        where, played = lineup.contest.title, {}
        for name, trials in lineup.runs.items():
            if measured := gather(f"policy {name!r} on {where}", trials):
                played[name] = measured
                rows += [_rows(where, name, n, trials[0], own) for n, own in enumerate(measured)]
        yardstick = gather(f"the hindsight plan on {where}", lineup.yardstick)
        scenarios[where], own_scores = summary.summarise(played, *yardstick)
        scenarios[where] |= _settings(lineup)
        if own_scores and not lineup.contest.scenario.flow.reacts:
            scores[where] = own_scores
    whole_run = {
        "title": title,
        "versions": versions(),
        "bootstrap": {"resamples": statistics.RESAMPLES, "level": statistics.LEVEL},
        "scenarios": scenarios,
        "overall": summary.overall(scores),
        "failures": failures,
    }
    return Results(whole_run, row_frame(rows))


def _line_up(contest: Contest, score: bool, execution: Execution) -> _Lineup:
    scenario = contest.scenario
    draw = seeds.draw_episodes(scenario, contest.episodes, contest.seed)
    if not contest.policies:
        raise InputError(f"no policies to compare on {contest.title}; try fixed-share")
    if contest.seed + len(draw) > seeds.TEST.stop:
        log.warning("seeds from %d up are kept for tuning and training", seeds.TEST.stop)
    budget = scenario.switches if contest.switches is None else contest.switches
    switches = min(whole("switches", budget, 0), scenario.horizon)

    def trial(spec: Any) -> Trial:
        policy = make_policy(spec, scenario, trust_pickle=execution.trust_pickle)
        return Trial(scenario, policy, draw, switches, whole("batch_size", execution.batch_size))

    runs = {
        name: [trial(spec) for spec in (specs if isinstance(specs, list) and specs else [specs])]
        for name, specs in sorted(contest.policies.items())
    }
    _warn_of_seen_markets(scenario, runs)
    if not score:
        return _Lineup(contest, runs, [])
    constant = Constant(scenario.market, **best_constant(scenario))
    return _Lineup(contest, runs, [replace(trial(constant), plans=True)])


def _warn_of_seen_markets(scenario: Scenario, runs: dict[str, list[Trial]]) -> None:
    ids = set(scenario.flow.ids) if isinstance(scenario.flow, Replay) else set()
    for name, trials in runs.items():
        agents = [trial.policy for trial in trials if isinstance(trial.policy, Agent)]
        if seen := ids & {own for agent in agents for own in agent.seen_markets}:
            log.warning(
                "%s trained or was validated on %d of these %d markets, which flatters it; "
                "the card in its folder has the regret on unseen ones",
                name,
                len(seen),
                len(ids),
            )


def _run(trials: list[Trial], execution: Execution) -> dict[Trial, Any]:
    done: dict[Trial, Any] = {t: found for t in trials if (found := recall(execution.store, t))}
    left = [trial for trial in trials if trial not in done]
    # Mixed, so that on a first run the workers compile different kernels and share them.
    random.Random(0).shuffle(left)
    if done:
        log.info("skipping %d of %d jobs, which an earlier run finished", len(done), len(trials))
    for index, result in run_jobs(list(left), execution.jobs, execution.ray):
        done[left[index]] = result
        if not isinstance(result, Failure):
            remember(execution.store, left[index], result)
        if execution.on_progress:
            execution.on_progress(len(done), len(trials))
    return done


def _settings(lineup: _Lineup) -> dict[str, Any]:
    contest, first, used = lineup.contest, lineup.trials[0], {}
    for name, (trial, *_) in lineup.runs.items():
        spec = contest.policies[name]
        used[name] = {
            "spec": str(spec) if isinstance(spec, str | PathLike) else None,
            "settings": trial.policy.settings if isinstance(trial.policy, Learner) else {},
        }
    return {
        "scenario": contest.scenario.as_json(),
        "reacts": contest.scenario.flow.reacts,
        "episodes": len(first.draw),
        "seed": int(contest.seed),
        "switches": first.switches,
        "policy_settings": used,
    }


def _rows(title: str, name: str, run: int, trial: Trial, measured: Measured) -> dict[str, Any]:
    flow, markets = trial.scenario.flow, None
    if isinstance(flow, Replay):
        markets = [flow.ids[index] for index in start(trial.scenario, trial.draw).memory[0]]
    labels = {"scenario": title, "policy": name, "market": markets, "run": run}
    measures = {key: values for key, values in measured.items() if key not in SERIES}
    return labels | {"seed": trial.draw.seeds} | measures
