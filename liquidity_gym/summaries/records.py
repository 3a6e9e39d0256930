"""What a comparison found. `Results.summary` and results.json hold these as plain data."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from liquidity_gym.harness.yardsticks.objectives import OBJECTIVES, Objective

Interval = list[Any]  # its two ends, which are None where one episode leaves nothing to resample


@dataclass(frozen=True)
class Standing:
    """One policy in one scenario. The first three are by measure."""

    means: dict[str, float]
    intervals: dict[str, Interval]
    ranks: dict[str, int]
    run_regrets: list[float]  # one for each training seed

    def as_json(self) -> dict[str, Any]:
        plain = asdict(self)
        return dict(plain.pop("means") | plain)

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Standing":
        rest = {key: plain[key] for key in ("intervals", "ranks", "run_regrets")}
        return cls({key: value for key, value in plain.items() if key not in rest}, **rest)


@dataclass(frozen=True)
class Pair:
    """One policy less another, by the objective, on the same episodes."""

    policy: str
    against: str
    difference: float
    interval: Interval
    tie: bool | None
    chance_of_beating: float
    ratio: float | None = None  # of the two means, where both are above zero
    ratio_interval: Interval = field(default_factory=lambda: [None, None])


@dataclass(frozen=True)
class Series:
    """One policy's regret over rounds and over budgets, and its first episode."""

    curve: list[float]
    curve_band: list[list[float]]
    by_budget: list[float]
    example_depth: list[float]
    example_path: list[int]
    example_rounds: int
    example: dict[str, list[float]] = field(
        default_factory=dict
    )  # a crowd's truth, price, liquidity


@dataclass(frozen=True)
class Yardsticks:
    best_constant_regret: float
    plan_regret: float


@dataclass(frozen=True)
class Correlation:
    value: float
    interval: Interval


@dataclass(frozen=True)
class ScenarioSummary:
    scenario: dict[str, Any]  # see Scenario.as_json
    reacts: bool
    episodes: int
    seed: int
    switches: int
    policy_settings: dict[str, dict[str, Any]]
    policies: dict[str, Standing] = field(default_factory=dict)  # best first
    pairs: list[Pair] = field(default_factory=list)
    series: dict[str, Series] = field(default_factory=dict)
    signal_correlations: dict[str, Correlation] = field(default_factory=dict)
    yardsticks: Yardsticks | None = None
    objective: str = "regret"
    notes: list[str] = field(default_factory=list)

    @property
    def judged_by(self) -> Objective:
        return OBJECTIVES[self.objective]

    def pair(self, policy: str, against: str) -> Pair:
        return next(p for p in self.pairs if (p.policy, p.against) == (policy, against))

    def as_json(self) -> dict[str, Any]:
        plain = {key: value for key, value in asdict(self).items() if value is not None}
        return plain | {"policies": {name: s.as_json() for name, s in self.policies.items()}}

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "ScenarioSummary":
        known = {part.name: plain[part.name] for part in fields(cls) if part.name in plain}
        parts: dict[str, Any] = {
            "policies": {name: Standing.of(found) for name, found in plain["policies"].items()},
            "pairs": [Pair(**pair) for pair in plain["pairs"]],
            "series": {name: Series(**found) for name, found in plain["series"].items()},
            "signal_correlations": {
                key: Correlation(**found) for key, found in plain["signal_correlations"].items()
            },
            "yardsticks": Yardsticks(**plain["yardsticks"]) if "yardsticks" in plain else None,
        }
        return cls(**known | parts)


@dataclass(frozen=True)
class OverallScore:
    rank: int
    score: float
    interval: Interval


@dataclass(frozen=True)
class Overall:
    scenarios: list[str]
    policies: dict[str, OverallScore]  # best first


@dataclass(frozen=True)
class Summary:
    title: str
    versions: dict[str, str]
    bootstrap: dict[str, float]
    scenarios: dict[str, ScenarioSummary]
    overall: Overall
    failures: list[str]

    def as_json(self) -> dict[str, Any]:
        scenarios = {title: found.as_json() for title, found in self.scenarios.items()}
        return vars(self) | {"scenarios": scenarios, "overall": asdict(self.overall)}

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Summary":
        scores = {name: OverallScore(**s) for name, s in plain["overall"]["policies"].items()}
        return cls(
            plain["title"],
            plain["versions"],
            plain["bootstrap"],
            {title: ScenarioSummary.of(found) for title, found in plain["scenarios"].items()},
            Overall(plain["overall"]["scenarios"], scores),
            plain["failures"],
        )
