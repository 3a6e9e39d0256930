"""What stands between a model and the bare env, read from the wrappers that it trained behind."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import vector, wrappers

from liquidity_gym.agents.steps import (
    Clipped,
    Featured,
    Flattened,
    Mapped,
    Normalised,
    Rescaled,
    Stacked,
    Step,
)
from liquidity_gym.checks import Array, InputError
from liquidity_gym.envs import wrappers as ours
from liquidity_gym.envs.layers import layers
from liquidity_gym.envs.scenarios import scenario_of
from liquidity_gym.envs.single import LiquidityEnv

# These leave observations and actions as they are. By name, so that SB3 need not be installed.
_NEUTRAL = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "DictInfoToList"),
    *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering"),
    *("NormalizeReward", "TransformReward", "ClipReward", "RelativeReward", "VectorRelativeReward"),
    *("Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
    *("DummyVecEnv", "SyncVectorEnv", "SB3VecEnv", "LiquidityEnv", "LiquidityVectorEnv"),
}
_LOOP = ("reset", "step", "step_wait", "step_async")


@dataclass(frozen=True, eq=False)
class Wiring:
    """Both lists are in the order in which they are applied."""

    observation: list[Step] = field(default_factory=list)
    action: list[Callable[[Array], Array]] = field(default_factory=list)

    @property
    def is_bare(self) -> bool:
        return not self.observation and not self.action


def read_wiring(env: Any) -> Wiring:
    """What this env's wrappers do. One that cannot be followed exactly is refused."""
    wiring, found = Wiring(), layers(env)
    if type(found[-1]).__name__ in ("SubprocVecEnv", "AsyncVectorEnv"):
        found[-1:] = layers(_local_twin(found[-1]))
    for layer in reversed(found[:-1]):
        if steps := _observation_steps(layer):
            wiring.observation.extend(steps)
        elif change := _action_change(layer):
            wiring.action.insert(0, change)
        elif not _is_neutral(layer):
            raise _cannot_follow(type(layer).__name__)
    return wiring


def _observation_steps(layer: Any) -> list[Step]:
    name = type(layer).__name__
    if isinstance(layer, ours.FeatureObservation | ours.VectorFeatureObservation):
        return [Featured(layer.feature_set)]
    if name in ("VecNormalize", "NormalizeObservation") and getattr(layer, "norm_obs", True):
        deviation = np.sqrt(layer.obs_rms.var + layer.epsilon)
        return [Normalised(layer.obs_rms.mean.copy(), deviation, getattr(layer, "clip_obs", None))]
    if name == "VecFrameStack" and len(layer.venv.observation_space.shape) == 1:
        return [Stacked(layer.stacked_obs.n_stack, np.zeros(1)), Flattened()]
    if type(layer) is wrappers.FrameStackObservation:
        padding = None if layer.padding_type == "reset" else np.array(layer.padding_value)
        return [Stacked(layer.stack_size, padding)]
    if isinstance(layer, wrappers.FlattenObservation | wrappers.vector.FlattenObservation):
        return [Flattened()]
    kinds = wrappers.TransformObservation, wrappers.vector.TransformObservation
    return [Mapped(change)] if (change := _batch_function(layer, *kinds)) else []


def _action_change(layer: Any) -> Callable[[Array], Array] | None:
    if type(layer).__module__ == ours.__name__:
        return vars(layer).get("action_form")
    one = vars(layer).get("wrapper", layer)
    if type(one) is wrappers.ClipAction:
        return Clipped(one.env.action_space.low, one.env.action_space.high)  # type: ignore[attr-defined]
    if type(one) is wrappers.RescaleAction:
        outer, inner = (vars(space) for space in (one.action_space, one.env.action_space))
        scale = (inner["high"] - inner["low"]) / (outer["high"] - outer["low"])
        return Rescaled(scale, inner["low"] - scale * outer["low"])
    return _batch_function(layer, wrappers.TransformAction, wrappers.vector.TransformAction)


def _batch_function(layer: Any, single: type, batched: type) -> Callable[[Array], Array] | None:
    """The function of one of Gymnasium's transforming wrappers, in any of their three forms."""
    layer = vars(layer).get("wrapper", layer)
    if isinstance(layer, single):
        return partial(_row_by_row, vars(layer)["func"])
    return vars(layer)["func"] if isinstance(layer, batched) else None


def _row_by_row(function: Callable[[Any], Any], batch: Array) -> Array:
    return np.array([function(row) for row in batch])


def _is_neutral(layer: Any) -> bool:
    """Known to be, or no class of it has a say in `reset` and `step` but those known to be."""
    plain = {"Env", "Wrapper", "VectorEnv", "VectorWrapper", "VecEnv", "VecNormalize", *_NEUTRAL}
    if isinstance(layer, gym.RewardWrapper | vector.VectorRewardWrapper):
        return True
    deciding = [kind for kind in type(layer).__mro__ if vars(kind).keys() & set(_LOOP)]
    return all(kind.__name__ in {*plain, "VecEnvWrapper"} for kind in deciding)


def _local_twin(workers: Any) -> Any:
    """An env like those in other processes, of which only the wrappers' names can be seen."""
    ask = getattr(workers, "env_method", None) or workers.call
    twin: Any = LiquidityEnv(scenario_of(workers))
    for name in reversed(re.findall(r"<(\w+)(?=<)", ask("__str__")[0])):
        if name == "FeatureObservation":
            twin = ours.FeatureObservation(twin, workers.get_attr("features")[0])
        elif name == "DiscreteAction":
            twin = ours.DiscreteAction(twin, workers.get_attr("blends")[0])
        elif name in ("SymmetricAction", "DepthAction"):
            twin = getattr(ours, name)(twin)
        elif name not in _NEUTRAL:
            raise _cannot_follow(f"{name} in another process")
    return twin


def _cannot_follow(name: str) -> InputError:
    return InputError(
        f"the wrapper {name} may change what the model sees or does, and cannot be followed; do "
        "its work inside your own function, and pass an env without it"
    )
