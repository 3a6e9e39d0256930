"""Playing policies through the same episodes, and gathering the results."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from liquidity_gym.baselines.learner import Learner
from liquidity_gym.checks import InputError, whole
from liquidity_gym.envs.scenarios import Scenario, as_scenario
from liquidity_gym.flows.replay import Replay
from liquidity_gym.harness import seeds, statistics, summary
from liquidity_gym.harness.jobs import Failure, run_jobs
from liquidity_gym.harness.policies import make_policy
from liquidity_gym.harness.results import Results
from liquidity_gym.harness.rollout import BATCH_SIZE, start
from liquidity_gym.harness.trials import SERIES, Measured, Trial, recall, remember
from liquidity_gym.storage import versions

if TYPE_CHECKING:
    import polars as pl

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
    policies: Iterable[Any] | Mapping[str, Any],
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
    each market of a tape once. `policies` are what `make_policy` takes, in a list or by name.
    `score` also works out the best constant weights and the hindsight plan.
    """
    built = as_scenario(scenario, **arguments)
    contest = Contest(built.name, built, named(policies), episodes, seed, switches)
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


def compare(title: str, contests: list[Contest], score: bool, execution: Execution) -> Results:
    import polars as pl

    trials = [_trials(contest, score, execution) for contest in contests]
    done = _run([trial for own in trials for runs in own.values() for trial in runs], execution)
    scenarios, scores, failures, rows = {}, {}, [], []
    for contest, own in zip(contests, trials, strict=True):
        measured: dict[str | None, list[Measured]] = {}
        for name, runs in own.items():
            results = [done[trial] for trial in runs]
            who = "the hindsight plan" if name is None else f"policy {name!r}"
            failures += [
                f"{who} on {contest.title} {r.message}" for r in results if isinstance(r, Failure)
            ]
            if kept := [result for result in results if not isinstance(result, Failure)]:
                measured[name] = kept
        yardstick = measured.get(None, [None])[0]
        played = {
            name: runs
            for name, runs in sorted(measured.items(), key=lambda p: p[0] or "")
            if name is not None
        }
        scenarios[contest.title], own_scores = summary.summarise(played, yardstick)
        scenarios[contest.title] |= _settings(contest, own)
        if own_scores and not contest.scenario.flow.reacts:
            scores[contest.title] = own_scores
        rows += [_rows(contest.title, name, own[name][0], runs) for name, runs in played.items()]
    whole_run = {
        "title": title,
        "versions": versions(),
        "bootstrap": {"resamples": statistics.RESAMPLES, "level": statistics.LEVEL},
        "scenarios": scenarios,
        "overall": summary.overall(scores),
        "failures": failures,
    }
    empty = pl.DataFrame(schema=dict.fromkeys(("scenario", "policy", "market"), pl.String))
    return Results(whole_run, pl.concat([empty, *rows], how="diagonal"))


def _trials(contest: Contest, score: bool, execution: Execution) -> dict[str | None, list[Trial]]:
    """Each policy's trials, with the yardstick's under None."""
    scenario, draw = (
        contest.scenario,
        seeds.draw_episodes(contest.scenario, contest.episodes, contest.seed),
    )
    if not contest.policies:
        raise InputError(f"no policies to compare on {contest.title}; try fixed-share")
    if contest.seed + len(draw) > seeds.TEST.stop:
        log.warning(
            "seeds from %d up are used for tuning and training; test below", seeds.TEST.stop
        )
    switches = (
        scenario.switches if contest.switches is None else whole("switches", contest.switches, 0)
    )
    switches = min(switches, scenario.horizon)

    def trial(spec: Any) -> Trial:
        policy = make_policy(spec, scenario, trust_pickle=execution.trust_pickle)
        return Trial(scenario, policy, draw, switches, whole("batch_size", execution.batch_size))

    found: dict[str | None, list[Trial]] = {
        name: [trial(spec) for spec in (specs if isinstance(specs, list) and specs else [specs])]
        for name, specs in contest.policies.items()
    }
    if score:
        is_there = contest.policies.get("best-constant") == "best-constant"
        constant = found["best-constant"][0] if is_there else trial("best-constant")
        found[None] = [replace(constant, plans=True)]
    return found


def _run(trials: list[Trial], execution: Execution) -> dict[Trial, Any]:
    done: dict[Trial, Any] = {t: found for t in trials if (found := recall(execution.store, t))}
    left = [trial for trial in trials if trial not in done]
    if done:
        log.info("skipping %d of %d jobs, which an earlier run finished", len(done), len(trials))
    for index, result in run_jobs(list(left), execution.jobs, execution.ray):
        done[left[index]] = result
        if not isinstance(result, Failure):
            remember(execution.store, left[index], result)
        if execution.on_progress:
            execution.on_progress(len(done), len(trials))
    return done


def _settings(contest: Contest, trials: dict[str | None, list[Trial]]) -> dict[str, Any]:
    first = next(iter(trials.values()))[0]
    used = {
        name: {
            "spec": str(spec) if isinstance(spec, str | PathLike) else None,
            "settings": _numbers(trials[name][0].policy),
        }
        for name, spec in sorted(contest.policies.items())
    }
    return {
        "scenario": contest.scenario.as_json(),
        "reacts": contest.scenario.flow.reacts,
        "episodes": len(first.draw),
        "seed": int(contest.seed),
        "switches": first.switches,
        "policy_settings": used,
    }


def _numbers(policy: Any) -> dict[str, float]:
    return dict(policy.settings) if isinstance(policy, Learner) else {}


def _rows(title: str, name: str, trial: Trial, runs: list[Measured]) -> "pl.DataFrame":
    import polars as pl

    flow, markets = trial.scenario.flow, pl.lit(None, pl.String)
    if isinstance(flow, Replay):
        markets = pl.lit(pl.Series(np.array(flow.ids)[start(trial.scenario, trial.draw).memory[0]]))
    return pl.concat(
        pl.DataFrame(
            {"seed": trial.draw.seeds} | {k: v for k, v in run.items() if k not in SERIES},
            nan_to_null=True,
        ).select(
            pl.lit(title).alias("scenario"),
            pl.lit(name).alias("policy"),
            markets.alias("market"),
            pl.lit(index, pl.Int64).alias("run"),
            pl.all(),
        )
        for index, run in enumerate(runs)
    )
