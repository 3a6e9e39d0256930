"""A user's own policy, named as `module:Class` or `file.py:Class`."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from liquidity_gym.baselines.learner import Policy, observation_rows, starting
from liquidity_gym.checks import Array, InputError
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.envs.single import LiquidityEnv
from liquidity_gym.harness.playing.rollout import ask, start
from liquidity_gym.harness.playing.seeds import choose_episodes
from liquidity_gym.storage import as_path


class OnePerEpisode:
    """A batched policy from a class that serves one episode: each row gets its own instance.

    An instance has `update(signals) -> weights`, or a `predict` for single observations.
    """

    def __init__(self, make: Callable[[], Any], scenario: Scenario) -> None:
        self.make, self.layout = make, layout_of(scenario.market)
        self.hold = np.zeros(len(scenario.market.levels))

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        rows = observation_rows(observation, self.layout["time_left"].stop)
        first = starting(rows, episode_start)
        if state is None or first is None:
            first = np.full(len(rows), state is None)
        state = [[self.make(), None] if new else state[i] for i, new in enumerate(first)]
        actions = [self._act(*row) for row in zip(rows, state, first, strict=True)]
        return np.array(actions if np.ndim(observation) == 2 else actions[0]), state

    def _act(self, row: Array, own: list[Any], first: bool) -> Any:
        if row[-1] == 0:  # its episode is over, while others in the batch go on
            return self.hold
        if hasattr(own[0], "predict"):
            action, own[1] = ask(own[0], row.astype(np.float32), own[1], np.array([first]))
        else:
            action = own[0].update(row[self.layout["signals"]].astype(np.float64))
        if np.shape(action) != self.hold.shape:
            raise InputError(f"expected {len(self.hold)} weights, got {action!r:.60}")
        return np.array(action)


def import_class(spec: str) -> Any:
    """The class, from the current folder or anywhere that Python looks."""
    where, _, name = spec.rpartition(":")
    try:
        module = _import(where)
    except Exception as error:
        raise InputError(
            f"cannot import {where!r} for the policy {spec!r} ({type(error).__name__}: {error}); "
            "give module:Class or path/to/file.py:Class"
        ) from error
    if not callable(found := getattr(module, name, None)):
        raise InputError(f"{where} has no class {name!r}; check its spelling")
    return found


def _import(where: str) -> ModuleType:
    is_file = where.endswith(".py")
    where = str(as_path(where)) if is_file else where
    folder = Path(where).resolve().parent if is_file else Path.cwd()
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    if is_file:
        name = f"liquidity_gym_policy_{Path(where).stem}"
        source = importlib.util.spec_from_file_location(name, where)
        assert source is not None and source.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(source)
        source.loader.exec_module(module)
    else:
        module = importlib.import_module(where)
    # Workers may not share this disk, so they get a user's code itself and not its name.
    if "site-packages" not in (module.__file__ or ""):
        cloudpickle.register_pickle_by_value(module)
    return module


def custom_policy(kind: Any, scenario: Scenario) -> Policy:
    """A policy from a user's class. Its constructor may take `levels`, `env` or nothing."""
    try:
        make = _constructor(kind, scenario)
        instance = make()
    except Exception as error:
        raise InputError(
            f"cannot make {kind.__name__} ({type(error).__name__}: {error}); its constructor may "
            "take `levels` (how many there are), `env`, or nothing"
        ) from error
    if not hasattr(instance, "predict") and not hasattr(instance, "update"):
        raise InputError(f"{kind.__name__} needs update(signals) or predict(observation, ...)")
    return make() if _takes_batches(instance, scenario) else OnePerEpisode(make, scenario)


def _constructor(kind: Any, scenario: Scenario) -> Callable[[], Any]:
    parameters = inspect.signature(kind).parameters
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    if "env" in parameters:
        return partial(kind, env=LiquidityEnv(scenario))
    if "levels" in parameters:
        return partial(kind, levels=len(scenario.market.levels))
    if not needed:
        return partial(kind)
    by_env = hasattr(kind, "predict")
    return partial(kind, LiquidityEnv(scenario) if by_env else len(scenario.market.levels))


def _takes_batches(instance: Any, scenario: Scenario) -> bool:
    rows = len(scenario.market.levels) + 1
    observations = start(
        scenario, choose_episodes(replace(scenario, max_episode_steps=1), rows, 0)
    ).first_observation
    try:
        action, _ = ask(instance, observations, None, np.ones(rows, bool))
        return np.shape(action) == (rows, rows - 1)
    except Exception:  # if it fails on single observations too, that is reported with its round
        return False
