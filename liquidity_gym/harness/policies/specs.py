"""Policies by name."""

from collections.abc import Callable
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path
from typing import Any, cast

from liquidity_gym.agents.agent import FeaturePolicy, action_form
from liquidity_gym.agents.folder import load_agent
from liquidity_gym.agents.zipped import load_zip
from liquidity_gym.baselines import BASELINES
from liquidity_gym.baselines.constant import Constant
from liquidity_gym.baselines.learner import Policy
from liquidity_gym.checks import Array, InputError, choice, number
from liquidity_gym.envs.scenarios import Scenario, scenario_of
from liquidity_gym.harness.own_policy import import_class, own_policy
from liquidity_gym.harness.tuning import tuned_settings
from liquidity_gym.storage import shipped


def make_policy(spec: Any, env: Any, *, trust_pickle: bool = False) -> Policy:
    """The policy that `spec` names, for this env. It has Stable-Baselines3's `predict`.

    `spec` is a baseline (`fixed-share`, tuned for the scenario, or with settings, as in
    `fixed-share:learning_rate=1,share=1e-6`), `uniform`, `level:K` with K from 1, the shipped agent
    `ppo`, a run folder, `module:Class`, or such a class. A policy is returned as it is.
    """
    scenario = scenario_of(env)
    if isinstance(spec, type):
        return own_policy(spec, scenario)
    if hasattr(spec, "predict"):
        return cast(Policy, spec)
    if not isinstance(spec, str | PathLike):
        raise InputError(
            f"{spec!r:.60} is no policy; give a name, a class or an object with predict"
        )
    text = fspath(spec)
    name, _, detail = text.partition(":")
    if isinstance(spec, str) and (built_in := _built_in(name, detail, scenario)):
        return built_in
    if Path(text).is_dir():
        return load_agent(Path(text), scenario.market)
    if text.endswith(".zip") and Path(text).is_file():
        return cast(Policy, load_zip(Path(text), scenario.market, trust_pickle))
    if text.rpartition(":")[2].isidentifier() and detail:
        return own_policy(import_class(text), scenario)
    raise InputError(
        f"unknown policy {text!r}; choose from uniform, level:K, {', '.join(BASELINES)}, ppo, "
        "a run folder, or module:Class"
    )


def usual_policies(scenario: Scenario) -> dict[str, Any]:
    """The main baselines, and the shipped agent if it fits this market."""
    names = ["uniform", "level:1", f"level:{len(scenario.market.levels)}", "hedge", "fixed-share"]
    found: dict[str, Any] = {name: name for name in (*names, "lazy")}
    with suppress(InputError):
        found["ppo"] = make_policy("ppo", scenario)
    return found


def _built_in(name: str, detail: str, scenario: Scenario) -> Policy | None:
    market = scenario.market
    weights = list(Constant.search(market))
    if name == "level":
        if f"w{detail}" not in weights:
            raise InputError(
                f"level:K counts from 1 (the lowest) to {len(weights)} (the deepest), got "
                f"{detail!r}; try level:1"
            )
        return Constant(market, **{key: float(key == f"w{detail}") for key in weights})
    if name in BASELINES:
        return BASELINES[name](market, **_settings(name, detail, scenario))
    if name in ("uniform", "ppo") and detail:
        raise InputError(f"{name} has no settings; drop ':{detail}'")
    if name == "uniform":
        return Constant(market, **dict.fromkeys(weights, 1.0))
    if name == "ppo":
        own = "generalist" if scenario.name in ("replay", "paper") else scenario.name
        return load_agent(shipped("policies") / f"ppo-{own}", market)
    return None


def _settings(name: str, detail: str, scenario: Scenario) -> dict[str, float]:
    """The settings written after the colon, with tuned values for those left out."""
    axes, given = BASELINES[name].search(scenario.market), {}
    for pair in filter(None, detail.split(",")):
        key, _, text = (part.strip() for part in pair.partition("="))
        if not axes:
            raise InputError(f"{name} has no settings; drop ':{detail}'")
        axis = axes[choice(f"setting of {name}:", key, axes)]
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"{key} must be a number, got {text!r}; try {name}:{key}=1") from None
        given[key] = number(key, value, 0, 1 if axis.probability else 1e18)
    return given if len(given) == len(axes) else tuned_settings(name, scenario) | given


def wrapped_policy(
    act: Callable[[Array], Any], env: Any, action: str = "discrete", blends: Any = ()
) -> Policy:
    """A policy for the bare env, from one that was trained behind the wrappers.

    `act` maps a batch of `FeatureObservation`s to a batch of "discrete" or "symmetric" actions.
    """
    market = scenario_of(env).market
    return FeaturePolicy(act, market, action_form(action, len(market.levels), blends))
