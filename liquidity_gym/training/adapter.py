"""Stable-Baselines3's view of the native vector env."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from liquidity_gym.checks import Array, InputError, require_extra

try:
    from stable_baselines3.common.vec_env.base_vec_env import (
        VecEnv,
        VecEnvIndices,
        VecEnvStepReturn,
    )
except ImportError:
    # The name must exist for `from liquidity_gym import *`. Making one says what to install.
    if not TYPE_CHECKING:
        VecEnv = VecEnvIndices = VecEnvStepReturn = object


class SB3VecEnv(VecEnv):
    """A Gymnasium vector env, made with `autoreset_mode="same_step"`, as an SB3 `VecEnv`."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        require_extra("train", "stable_baselines3")
        if env.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise InputError(
                "Stable-Baselines3 resets in the same step; make the env with "
                "gym.make_vec(id, num_envs, autoreset_mode='same_step')"
            )
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Array:
        options = self._options[0] or None
        if any(own != self._options[0] for own in self._options):
            options = {key: [own[key] for own in self._options] for key in self._options[0]}
        seeds: Any = self._seeds
        observations, info = self.env.reset(seed=seeds, options=options)
        self.reset_infos = _by_env(info)
        self._reset_seeds()
        self._reset_options()
        return np.asarray(observations)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        infos, dones = _by_env(info, **{"TimeLimit.truncated": False}), terminated | truncated
        if dones.any():
            last = _by_env(info["final_info"])
            for row in np.flatnonzero(dones):
                self.reset_infos[row], infos[row] = infos[row], last[row]
                infos[row]["terminal_observation"] = info["final_obs"][row]
                infos[row]["TimeLimit.truncated"] = bool(truncated[row] and not terminated[row])
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> list[Array | None]:
        return list(self.env.render() or [])  # type: ignore[arg-type]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self._shared(indices), attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        return [getattr(self._shared(indices), method_name)(*arguments, **keywords)] * self.num_envs

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _shared(self, indices: VecEnvIndices) -> Any:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError(
                "all rows share one env, so this cannot reach some alone; drop indices"
            )
        return self.env.unwrapped


def _by_env(info: dict[str, Any], **shared: Any) -> list[dict[str, Any]]:
    """Gymnasium's dict of arrays as SB3's list of dicts."""
    columns = {
        key: values.tolist() if values.ndim == 1 else values
        for key, values in info.items()
        if isinstance(values, np.ndarray) and not key.startswith(("_", "final_"))
    }
    blank = shared | columns  # with every key, so that no row's dict has to grow
    rows = [blank.copy() for _ in range(len(next(iter(columns.values()))))]
    for key, column in columns.items():
        for row, value in zip(rows, column, strict=True):
            row[key] = value
    return rows
