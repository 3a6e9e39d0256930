"""Wrappers that make the task learnable, for one env and for a vector of them."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorActionWrapper, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from liquidity_gym.checks import Array, Floats, InputError
from liquidity_gym.envs.actions import DiscreteForm, SymmetricForm
from liquidity_gym.envs.features import BOUND, Features
from liquidity_gym.envs.layout import layout_of, observation_space
from liquidity_gym.envs.scenarios import Scenario, scenario_of

Env = gym.Env[Any, Any]
Vector = VectorEnv[Any, Any, Any]
Step = tuple[Any, Any, Any, Any, dict[str, Any]]


def _levels(env: Env | Vector) -> int:
    return len(scenario_of(env).market.levels)


def _unfeatured(env: Env | Vector) -> Scenario:
    """The scenario of an env whose observations are still its own."""
    scenario = scenario_of(env)
    space = env.single_observation_space if isinstance(env, VectorEnv) else env.observation_space
    if space != observation_space(scenario.market):
        raise InputError("this wrapper reads the env's own observation; apply it before others do")
    return scenario


class _Yardstick:
    """min_k Γ_k of the round about to be settled, if there is one and no policy can change it."""

    def __init__(self, scenario: Scenario) -> None:
        self.signals = layout_of(scenario.market)["signals"]
        self.is_fixed = not scenario.flow.reacts

    def __call__(self, observation: Array) -> Floats:
        by_level = observation[..., self.signals].T.astype(np.float64, order="C")
        return by_level.min(axis=0) * ((observation[..., -1] > 0) & self.is_fixed)


class DiscreteAction(gym.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    """0 holds, k goes to level k, and the numbers after M go to each of `blends`."""

    def __init__(self, env: Env, blends: Any = ()) -> None:
        RecordConstructorArgs.__init__(self, blends=blends)
        super().__init__(env)
        self._form = DiscreteForm(_levels(env), blends)
        self.action_space = self._form.space

    def action(self, action: Any) -> Array:
        return self._form(action)


class SymmetricAction(gym.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    """Actions in [−1, 1]. What an entry has above 0.25 is its level's weight; none holds."""

    def __init__(self, env: Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._form = SymmetricForm(_levels(env))
        self.action_space = self._form.space

    def action(self, action: Any) -> Array:
        return self._form(action)


class FeatureObservation(gym.ObservationWrapper[Any, Any, Any], RecordConstructorArgs):
    """Scale-free features with running means of the signals. Apply it last."""

    def __init__(self, env: Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._features = Features(_unfeatured(env).market)
        self._memory = self._features.start(1)
        self.observation_space = Box(-BOUND, BOUND, (self._features.size,), np.float32)

    def observation(self, observation: Array) -> Any:
        features, self._memory = self._features(observation[None], self._memory)
        return features[0]


class RelativeReward(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Adds the round's best level signal to the reward, which cancels most of its noise.

    No policy can change that term, so the best policy stays the best. Where traders react it could,
    and the reward is left alone.
    """

    def __init__(self, env: Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._yardstick, self._due = _Yardstick(_unfeatured(env)), 0.0

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._due = float(self._yardstick(observation))
        return observation, info

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        due, self._due = self._due, float(self._yardstick(observation))
        return observation, float(reward) + due, terminated, truncated, info


class _VectorWrapper(VectorWrapper):
    @property
    def autoreset_mode(self) -> Any:
        """Some libraries look for this attribute, not for the metadata."""
        return self.metadata["autoreset_mode"]


class _VectorAction(_VectorWrapper, VectorActionWrapper):
    def __init__(self, env: Vector, form: DiscreteForm | SymmetricForm) -> None:
        super().__init__(env)
        self._form = form
        self.single_action_space = form.space
        self.action_space = batch_space(form.space, env.num_envs)

    def actions(self, actions: Any) -> Array:
        return self._form(actions)


class VectorDiscreteAction(_VectorAction):
    """`DiscreteAction` for a vector env."""

    def __init__(self, env: Vector, blends: Any = ()) -> None:
        super().__init__(env, DiscreteForm(_levels(env), blends))


class VectorSymmetricAction(_VectorAction):
    """`SymmetricAction` for a vector env."""

    def __init__(self, env: Vector) -> None:
        super().__init__(env, SymmetricForm(_levels(env)))


class VectorFeatureObservation(_VectorWrapper):
    """`FeatureObservation` for a vector env, in any autoreset mode."""

    def __init__(self, env: Vector) -> None:
        super().__init__(env)
        self._features = Features(_unfeatured(env).market)
        self._memory = self._before = self._features.start(env.num_envs)
        self.single_observation_space = Box(-BOUND, BOUND, (self._features.size,), np.float32)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        # Rows that were not reset show the same round again, so start from the memory before it.
        features, self._memory = self._features(observations, self._before)
        return features, info

    def step(self, actions: Any) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        self._before = self._memory
        if "final_obs" in info:
            rows = np.flatnonzero(info["_final_obs"])
            memory = tuple(part[..., rows] for part in self._before)
            last, _ = self._features(np.stack(info["final_obs"][rows]), memory)
            for row, features in zip(rows, last, strict=True):
                info["final_obs"][row] = features
        features, self._memory = self._features(observations, self._before)
        return features, rewards, terminated, truncated, info


class VectorRelativeReward(_VectorWrapper):
    """`RelativeReward` for a vector env, in any autoreset mode."""

    def __init__(self, env: Vector) -> None:
        super().__init__(env)
        self._yardstick, self._due = _Yardstick(_unfeatured(env)), np.zeros(env.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        self._due = self._yardstick(observations)
        return observations, info

    def step(self, actions: Any) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        due, self._due = self._due, self._yardstick(observations)
        return observations, rewards + due, terminated, truncated, info
