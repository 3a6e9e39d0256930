"""Stable-Baselines3's view of a Gymnasium vector env. It behaves as `DummyVecEnv` does."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from liquidity_gym.checks import Array, InputError, require_extra
from liquidity_gym.envs.layers import layers
from liquidity_gym.envs.vector import LiquidityVectorEnv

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

_OF_ONE = {"observation_space": "single_observation_space", "action_space": "single_action_space"}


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
        seeds: Any = self._seeds
        observations, info = self.env.reset(seed=seeds, options=self._batch_options())
        self.reset_infos = _by_env(info, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return np.asarray(observations)

    def _batch_options(self) -> dict[str, Any] | None:
        if all(options == self._options[0] for options in self._options):
            return self._options[0] or None
        if not isinstance(self.env.unwrapped, LiquidityVectorEnv):
            raise InputError("this vector env gives all rows the same options; use DummyVecEnv")
        keys = {key for options in self._options for key in options}
        if keys != {"market"}:
            raise InputError("all rows share one law; give each the same options, but for market")
        return {key: [options.get(key) for options in self._options] for key in keys}

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        infos, dones = _by_env(info, self.num_envs), terminated | truncated
        if dones.any():
            last = _by_env(info["final_info"], self.num_envs)
            for row in np.flatnonzero(dones):
                # What a wrapper says of an episode's end is beside the next one's first info.
                self.reset_infos[row] = {
                    key: v for key, v in infos[row].items() if key in last[row]
                }
                infos[row] |= last[row] | {"terminal_observation": info["final_obs"][row]}
        for row_info, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            row_info["TimeLimit.truncated"] = is_cut
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> list[Array | None]:
        return list(self.env.render() or [])  # type: ignore[arg-type]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        name, rows = _OF_ONE.get(attr_name, attr_name), self._get_indices(indices)
        if (holder := self._holder(name)) is None:
            return [self._copies(name)[row].get_wrapper_attr(name) for row in rows]
        is_ours = isinstance(holder, LiquidityVectorEnv)
        shared = holder.get_attr(name) if is_ours else [getattr(holder, name)] * self.num_envs
        return [shared[row] for row in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        holder = self._holder(attr_name)
        if holder is None and isinstance(self.env.unwrapped, SyncVectorEnv):
            for row in self._get_indices(indices):
                self._copies(attr_name)[row].set_wrapper_attr(attr_name, value)
        else:
            self._check_all(indices)
            setattr(holder or self.env.unwrapped, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        """A method of the whole batch is called once. An array of rows is shared out."""
        if (holder := self._holder(method_name)) is None:
            return [call(*arguments, **keywords) for call in self.get_attr(method_name, indices)]
        if method_name != "action_masks":  # which changes nothing
            self._check_all(indices)
        answer = getattr(holder, method_name)(*arguments, **keywords)
        is_split = isinstance(answer, np.ndarray) and answer.shape[:1] == (self.num_envs,)
        is_split = is_split and (answer.ndim > 1 or method_name != "action_masks")
        return [answer[row] if is_split else answer for row in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        is_wrapped = any(isinstance(layer, wrapper_class) for layer in layers(self.env))
        return [is_wrapped for _ in self._get_indices(indices)]

    def _holder(self, name: str) -> Any:
        """The outermost layer of the batch that has this attribute, if one has."""
        batched = (layer for layer in layers(self.env) if isinstance(layer, VectorEnv))
        return next((layer for layer in batched if hasattr(layer, name)), None)

    def _copies(self, name: str) -> list[Any]:
        if not isinstance(inner := self.env.unwrapped, SyncVectorEnv):
            raise AttributeError(f"neither {inner} nor any of its wrappers has {name!r}")
        return list(inner.envs)

    def _check_all(self, indices: VecEnvIndices) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError(
                "all rows share one env, so this cannot reach some alone; drop indices"
            )


def _by_env(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Gymnasium's dict of arrays as SB3's list of dicts. `_key` masks the rows that have `key`."""
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in info.items():
        if key in ("final_obs", "final_info") or (key.startswith("_") and key[1:] in info):
            continue
        if isinstance(values, dict):
            values = _by_env(values, count)
        elif np.shape(values)[:1] != (count,):
            values = [values] * count
        elif isinstance(values, np.ndarray) and values.ndim == 1:
            values = values.tolist()
        mask = info[f"_{key}"].tolist() if f"_{key}" in info else [True] * count
        for row, value, has_it in zip(rows, values, mask, strict=True):
            if has_it:
                row[key] = value
    return rows
