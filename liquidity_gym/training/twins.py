"""Twins: envs that meet the same draws, so that PPO can tell an action's effect from luck.

News moves a price's error far more than any action does. It strikes twins alike, so it drops out
of the difference between their advantages. A twin's advantage does not depend on this env's
action, so taking it off only lessens noise (Mao, Venkatakrishnan, Schwarzkopf and Alizadeh, 2019).
"""

from typing import Any

from gymnasium.vector import VectorEnv, VectorWrapper
from stable_baselines3.common.callbacks import BaseCallback


class Twinned(VectorWrapper):
    """Each run of `twins` neighbouring envs takes the seed of its first."""

    def __init__(self, env: VectorEnv[Any, Any, Any], twins: int) -> None:
        super().__init__(env)
        self.twins = twins

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        shared: Any = seed and [seed[row - row % self.twins] for row in range(self.num_envs)]
        return self.env.reset(seed=shared, options=options)


class LessLuck(BaseCallback):
    """Takes the mean of each set of twins off their advantages, before PPO learns from them."""

    def __init__(self, twins: int) -> None:
        super().__init__()
        self.twins = twins

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        buffer = vars(self.model)["rollout_buffer"]
        sets = buffer.advantages.reshape(-1, self.twins)
        centred = sets - sets.mean(axis=1, keepdims=True)
        buffer.advantages = centred.reshape(buffer.advantages.shape)
