"""Hindsight: in training, PPO's critic also sees the crowd's truth. The actor never does.

A move of the depth shifts the price, and whether that helped depends on where the truth is. A
critic that cannot see it must guess, and the actor learns from its guesses. Critics that see more
than their actors are from Pinto, Andrychowicz, Welinder, Zaremba and Abbeel (2018).
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from liquidity_gym.agents.agent import Network
from liquidity_gym.checks import Array
from liquidity_gym.envs.episodes import Episodes
from liquidity_gym.envs.features import BOUND
from liquidity_gym.flows import crowd
from liquidity_gym.flows.flow import LENGTH, ROUND

SECRETS = 9  # the last columns of an observation


def _secrets(episodes: Episodes) -> Array:
    """How wrong the price would be if the weights held, the crowd's make-up, and the time left."""
    memory = episodes.memory.copy()
    episodes.flow.judge(memory, episodes.markets, np.zeros(episodes.receipt_shape))
    log_odds, truth, price, error = memory[[crowd.LOG_ODDS, crowd.TRUTH, crowd.PRICE, crowd.ERROR]]
    quoted, doubt = np.log(price / (1 - price)), 4 * truth * (1 - truth)
    columns = (
        2 * np.sign(quoted) * (log_odds - quoted) * np.sqrt(doubt),
        6 * np.sqrt(error) - 1,
        np.log1p(10 * error),
        2 * doubt - 1,
        np.abs(log_odds) / 2 - 1,
        (memory[crowd.BASE] + memory[crowd.SPELL]) / 1.5,
        memory[crowd.BASE],
        5 * (memory[crowd.INFORMED_SHARE] - 0.5),
        1 - 2 * episodes.clock[ROUND] / episodes.clock[LENGTH],
    )
    return np.stack(columns, axis=1).clip(-BOUND, BOUND).astype(np.float32)


class WithSecrets(VectorWrapper):
    """Adds the secrets to the features of a Crowd that resets in the same step."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        (width,) = env.single_observation_space.shape or ()
        self.single_observation_space = Box(-BOUND, BOUND, (width + SECRETS,), np.float32)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        features, info = self.env.reset(seed=seed, options=options)
        return self._added(features), info

    def step(self, actions: Any) -> Any:
        features, rewards, terminated, truncated, info = self.env.step(actions)
        for row in np.flatnonzero(terminated | truncated):
            # That episode is gone already, so its secrets are a round old.
            info["final_obs"][row] = np.concatenate([info["final_obs"][row], self._last[row]])
        return self._added(features), rewards, terminated, truncated, info

    def _added(self, features: Array) -> Array:
        self._last = _secrets(vars(self.unwrapped)["_episodes"])
        return np.hstack([features, self._last])


def blinker(policy: Any) -> None:
    """Set the actor's weights on the secrets to zero, and keep them there."""
    weight = [*policy.mlp_extractor.policy_net, policy.action_net][0].weight
    allowed = torch.ones_like(weight)
    allowed[:, -SECRETS:] = 0.0
    weight.data *= allowed
    weight.register_hook(allowed.mul)


def without_secrets(network: Network) -> Network:
    (weight, bias), *rest = network.layers
    return replace(network, layers=[(weight[:, :-SECRETS].copy(), bias), *rest])
