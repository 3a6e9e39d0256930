"""Between a recipe and Stable-Baselines3: making a model, exporting it, and checkpoints."""

import inspect
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import stable_baselines3 as sb3
from gymnasium.vector import VectorEnv, VectorWrapper
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import LinearSchedule

from liquidity_gym.checks import InputError, choice
from liquidity_gym.envs import wrappers
from liquidity_gym.envs.actions import HOLDS, action_form
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.envs.vector import LiquidityVectorEnv
from liquidity_gym.storage import replacing
from liquidity_gym.training.adapter import SB3VecEnv
from liquidity_gym.training.hindsight import WithSecrets, blinker
from liquidity_gym.training.recipe import Recipe
from liquidity_gym.training.twins import Twinned

_OURS = {"policy", "env", "learning_rate", "seed", "device", "policy_kwargs", "_init_setup_model"}


class _ForTraining(VectorWrapper):
    """Scales the rewards, and drops the infos, which cost more to share out than the markets do."""

    def __init__(self, env: VectorEnv[Any, Any, Any], scale: float) -> None:
        super().__init__(env)
        self.scale = scale

    def step(self, actions: Any) -> Any:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        kept = {"final_obs": info["final_obs"], "final_info": {}} if "final_obs" in info else {}
        return observations, self.scale * rewards, terminated, truncated, kept


class _Staggered(VectorWrapper):
    """Spreads the envs evenly over their first `rounds` rounds, holding the weights meanwhile.

    In step, each batch shows one part of the episode, and the network forgets the others.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], rounds: int, hold: int, twins: int) -> None:
        super().__init__(env)
        self.rounds, self.holds, self.twins = rounds, np.full(env.num_envs, hold), twins

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        observations, _ = self.env.reset(seed=seed, options=options)
        rows = np.arange(self.num_envs)
        restarts = (rows - rows % self.twins) * self.rounds // self.num_envs
        for t in range(self.rounds - 1):
            observations, *_ = self.env.step(self.holds)
            if (due := restarts == t).any():
                observations, _ = self.env.reset(options={"reset_mask": due})
        return observations, {}


def training_env(recipe: Recipe, scenario: Scenario) -> SB3VecEnv:
    bare = LiquidityVectorEnv(recipe.envs, scenario, "same_step")
    env: VectorEnv[Any, Any, Any] = wrappers.VectorRelativeReward(bare)
    if recipe.action == "discrete":
        env = wrappers.VectorDiscreteAction(env, recipe.blends)
    else:
        is_depth = recipe.action == "depth"
        env = (wrappers.VectorDepthAction if is_depth else wrappers.VectorSymmetricAction)(env)
    env = wrappers.VectorFeatureObservation(env, recipe.features)
    if recipe.hindsight:
        env = WithSecrets(env)
    if recipe.twins > 1:
        env = Twinned(env, recipe.twins)
    if recipe.stagger:
        rounds = min(scenario.horizon, recipe.steps // recipe.envs)
        env = _Staggered(env, rounds, HOLDS[recipe.action], recipe.twins)
    unit = 1.0 if scenario.is_judged_by_prices else scenario.market.levels[0]
    return SB3VecEnv(_ForTraining(env, recipe.reward_scale / unit))


def make_model(recipe: Recipe, scenario: Scenario, seed: int) -> Any:
    algorithm = getattr(sb3, recipe.algorithm.upper())
    for key in recipe.sb3:
        choice("[sb3] key", key, sorted(inspect.signature(algorithm).parameters.keys() - _OURS))
    action_form(recipe.action, scenario.market, recipe.blends)
    env = training_env(recipe, scenario)
    try:
        model = algorithm(
            "MlpPolicy",
            env,
            learning_rate=LinearSchedule(recipe.learning_rate, recipe.final_learning_rate, 1.0),
            policy_kwargs={"net_arch": recipe.network},
            seed=seed,
            device="cpu",
            **recipe.sb3,
        )
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(f"Stable-Baselines3 refuses the recipe ({error}); mend [sb3]") from None
    if recipe.hindsight:
        blinker(model.policy)
    return model


def save_model(model: Any, path: Path, curve: list[dict[str, float]]) -> None:
    """SB3's zip, with the learning curve inside it so that the two cannot part."""
    with replacing(path) as partial:
        model.save(partial)
        with zipfile.ZipFile(partial, "a") as archive:
            archive.writestr("curve.json", json.dumps(curve))


def restore_model(model: Any, path: Path) -> list[dict[str, float]]:
    """Load a checkpoint's tensors, and none of its pickles. Returns its learning curve."""
    try:
        _, parameters, variables = load_from_zip_file(path, load_data=False, device="cpu")
        model.set_parameters(parameters, device="cpu")
        with zipfile.ZipFile(path) as archive:
            curve: list[dict[str, float]] = json.loads(archive.read("curve.json"))
    except Exception as error:
        raise InputError(f"{path} is damaged ({error}); delete it to start the run again") from None
    for name, value in (variables or {}).items():
        getattr(model, name).data = value.data
    model.num_timesteps = int(curve[-1]["step"])
    if hasattr(model, "learning_starts"):
        model.learning_starts += model.num_timesteps  # the replay buffer must fill again
    return curve
