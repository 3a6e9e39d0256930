"""From each episode's measures to means, intervals, ranks and scores."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from liquidity_gym.checks import Floats
from liquidity_gym.harness import statistics
from liquidity_gym.harness.trials import SERIES, Measured

Summary = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each run's mean, of shape (runs,), and its resamples, of shape (RESAMPLES, runs)."""

    runs: Floats
    resamples: Floats

    @property
    def mean(self) -> float:
        return float(self.runs.mean())

    @property
    def spread(self) -> Floats:
        return self.resamples.mean(axis=1)


def _estimates(name: str, runs: list[Measured]) -> dict[str, Estimate]:
    """A measure that only some episodes have, such as a profit, is averaged over those."""
    keys = sorted(key for key in runs[0] if key not in SERIES)
    values = np.array([[run[key] for key in keys] for run in runs]).transpose(0, 2, 1)
    known = np.isfinite(values)
    both = np.concatenate([np.where(known, values, 0), known], axis=2)
    sums, shares = np.split(statistics.resampled_runs(statistics.resampled_means(both), name), 2, 2)
    means = np.nanmean(values, axis=1)
    drawn = np.where(shares > 0, sums / shares.clip(min=1e-300), means)
    return {key: Estimate(means[:, i], drawn[..., i]) for i, key in enumerate(keys)}


def _series(name: str, runs: list[Measured]) -> Summary:
    curves = np.array([run["curve"] for run in runs])
    drawn = statistics.resampled_runs(statistics.resampled_means(curves), name).mean(axis=1)
    arrays = {
        "curve": curves.mean(axis=(0, 1)),
        "curve_band": statistics.interval(drawn),
        "by_budget": np.mean([run["by_budget"] for run in runs], axis=(0, 1)),
        "example_depth": runs[0]["example_depth"].round(2),
        "example_path": runs[0]["example_path"].astype(int),
        "example_rounds": runs[0]["example_rounds"],
    }
    return {key: values.round(4).tolist() for key, values in arrays.items()}


def _score(cost: Estimate, yardstick: dict[str, Estimate]) -> Estimate | None:
    """0 for the best constant weights and 1 for the hindsight plan, never clipped.

    There is none where the plan saves under 1% of those weights' regret: that is no scale.
    """
    constant, plan = yardstick["cost"], yardstick["plan"]
    room = constant.resamples - plan.resamples
    if room.min() <= 1e-9 or constant.mean - plan.mean < 0.01 * abs(yardstick["regret"].mean):
        return None
    runs = (constant.runs - cost.runs) / (constant.runs - plan.runs)
    return Estimate(runs, (constant.resamples - cost.resamples) / room)


def summarise(
    measured: dict[str, list[Measured]], yardstick: Measured | None = None
) -> tuple[Summary, dict[str, Estimate]]:
    """One scenario's summary, and each policy's score where there is a yardstick."""
    found = {name: _estimates(name, runs) for name, runs in sorted(measured.items())}
    summary: Summary = {"policies": {}, "pairs": [], "series": {}}
    scores = {}
    if yardstick is not None:
        marks = _estimates("", [yardstick])
        summary["yardsticks"] = {
            "best_constant_regret": marks["regret"].mean,
            "plan_regret": marks["plan"].mean - marks["comparator"].mean,
        }
        scores = {name: s for name, own in found.items() if (s := _score(own["cost"], marks))}
        for name, score in scores.items():
            found[name]["score"] = score

    def ranks(key: str) -> dict[str, int]:
        means = {name: own[key].mean for name, own in found.items() if key in own}
        return statistics.ranks(means, {name: found[name][key].spread for name in means})

    by = {key: ranks(key) for key in ("regret", "brier", "trading_cost")}
    for name in by["regret"]:
        own = found[name]
        summary["series"][name] = _series(name, measured[name])
        summary["policies"][name] = {
            **{key: estimate.mean for key, estimate in own.items()},
            "ranks": {key: order[name] for key, order in by.items() if name in order},
            "run_regrets": own["regret"].runs.tolist(),
            "intervals": {key: statistics.interval(e.spread).tolist() for key, e in own.items()},
        }
    regrets = {name: np.array([run["regret"] for run in runs]) for name, runs in measured.items()}
    for first, second in permutations(by["regret"], 2):
        ours, theirs = found[first]["regret"], found[second]["regret"]
        summary["pairs"].append({
            "policy": first,
            "against": second,
            "difference": ours.mean - theirs.mean,
            "interval": statistics.interval(ours.spread - theirs.spread).tolist(),
            "tie": statistics.is_tie(ours.spread, theirs.spread),
            "chance_of_beating": statistics.chance_of_beating(regrets[first], regrets[second]),
        })  # fmt: skip
    summary["signal_correlations"] = _correlations(list(found.values()))
    return summary, scores


def _correlations(policies: list[dict[str, Estimate]]) -> Summary:
    """Across policies, does a lower realized signal go with better prices and cheaper trading?"""

    def columns(key: str) -> tuple[Floats, Floats]:
        return np.array([own[key].mean for own in policies]), np.array(
            [own[key].spread for own in policies]
        ).T

    found: Summary = {}
    for key in ("brier", "trading_cost"):
        if len(policies) >= 3 and key in policies[0]:
            value, drawn = map(statistics.rank_correlation, columns("cost"), columns(key))
            found[key] = {"value": float(value), "interval": statistics.interval(drawn).tolist()}
    return found


def overall(scores: dict[str, dict[str, Estimate]]) -> Summary:
    """The interquartile mean score over scenarios and runs, for the policies that have them all."""
    names = set.intersection(*map(set, scores.values())) if len(scores) > 1 else set()
    means, drawn = {}, {}
    for name in names:
        own = [scenario[name] for scenario in scores.values()]
        means[name] = -float(statistics.interquartile_mean([score.runs for score in own]))
        drawn[name] = -statistics.interquartile_mean([score.resamples for score in own])
    policies = {
        name: {
            "rank": rank,
            "score": -means[name],
            "interval": statistics.interval(-drawn[name]).tolist(),
        }
        for name, rank in statistics.ranks(means, drawn).items()
    }
    return {"scenarios": list(scores), "policies": policies}
