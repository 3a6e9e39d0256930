"""Suites: comparisons written down as TOML."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from liquidity_gym.baselines import BASELINES
from liquidity_gym.checks import InputError, choice, whole
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.flows.replay import Replay
from liquidity_gym.flows.synthetic import synthetic_tape
from liquidity_gym.harness import seeds
from liquidity_gym.harness.compare import Contest, Execution, compare, named
from liquidity_gym.harness.results import Results
from liquidity_gym.storage import find_toml, read_toml

_SHARED = ("episodes", "seed", "switches", "policies")


@dataclass(frozen=True, eq=False)
class Suite:
    title: str
    contests: list[Contest]
    training: list[dict[str, Any]]  # its [[train]] tables, which only a sweep reads


def benchmark(
    suite: str | Path = "standard",
    *,
    episodes: int | None = None,
    policies: Any = (),
    execution: Execution | None = None,
) -> Results:
    """Run a shipped suite or a TOML file. `policies` join its own, and `episodes` overrides it."""
    loaded = load_suite(suite, episodes)
    contests = [
        replace(own, policies={**own.policies, **named(policies)}) for own in loaded.contests
    ]
    return compare(loaded.title, contests, True, execution or Execution())


def load_suite(suite: str | Path, episodes: int | None = None, trains: bool = False) -> Suite:
    path = find_toml(suite, "evaluations", "suite")
    content = read_toml(path)
    for key in content:
        choice(f"key in {path.name}:", key, ("title", *_SHARED, "scenario", "train"))
    entries, training = content.get("scenario"), content.get("train", [])
    if not entries or not all(map(_is_tables, (entries, training))):
        raise InputError(f"{path} needs tables written as [[scenario]], each with a name")
    if training and not trains:
        raise InputError(f"the suite {suite} trains agents; run it with `liquidity-gym sweep`")
    shared = {key: content[key] for key in _SHARED if key in content}
    override = {} if episodes is None else {"episodes": episodes}
    contests = [_contest(shared | entry | override, shared, path.parent) for entry in entries]
    if len({contest.title for contest in contests}) < len(contests):
        raise InputError(f"two scenarios in {path} have one name; give each a title of its own")
    return Suite(str(content.get("title", path.stem)), contests, training)


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _contest(entry: dict[str, Any], shared: dict[str, Any], folder: Path) -> Contest:
    """What is not a key of the suite's own is an argument of the env."""
    name = entry.pop("name", None)
    title, switches = str(entry.pop("title", name)), entry.pop("switches", None)
    policies = named(shared.get("policies", [])) | named(entry.pop("policies", []))
    episodes = whole("episodes", entry.pop("episodes", seeds.DEFAULT_EPISODES))
    seed = whole("seed", entry.pop("seed", 0), 0, seeds.TEST.stop - episodes)

    def beside(spec: Any) -> Any:
        """Paths are relative to the suite's file."""
        if isinstance(spec, list):
            return [beside(own) for own in spec]
        if not isinstance(spec, str) or spec in BASELINES or spec == "ppo":
            return spec
        return str(folder / spec) if (folder / spec.partition(":")[0]).exists() else spec

    if entry.get("tape") == "synthetic":
        entry |= {"tape": synthetic_tape(episodes, seed), "replay": "shares"}
    elif "tape" in entry:
        entry["tape"] = beside(entry["tape"])
    scenario = make_scenario(name, **entry)
    once = isinstance(scenario.flow, Replay)
    specs = {own: beside(spec) for own, spec in policies.items()}
    return Contest(title, scenario, specs, None if once else episodes, seed, switches)
