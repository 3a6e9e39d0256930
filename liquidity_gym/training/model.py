"""Between a recipe and Stable-Baselines3: making a model, exporting it, and checkpoints."""

import inspect
import json
import zipfile
from pathlib import Path
from typing import Any

import stable_baselines3 as sb3
import torch
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.wrappers.vector import TransformReward
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import LinearSchedule

from liquidity_gym.agents.agent import Network
from liquidity_gym.checks import InputError, choice
from liquidity_gym.envs import wrappers
from liquidity_gym.envs.actions import action_form
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.envs.vector import LiquidityVectorEnv
from liquidity_gym.storage import replacing
from liquidity_gym.training.adapter import SB3VecEnv
from liquidity_gym.training.recipe import Recipe

_OURS = {"policy", "env", "learning_rate", "seed", "device", "policy_kwargs", "_init_setup_model"}


class _NoInfos(VectorWrapper):
    """Training reads none, and sharing them out costs more than the markets do."""

    def step(self, actions: Any) -> Any:
        *answers, info = self.env.step(actions)
        return *answers, {
            "final_obs": info["final_obs"],
            "final_info": {},
        } if "final_obs" in info else {}


def training_env(recipe: Recipe, scenario: Scenario) -> SB3VecEnv:
    env: VectorEnv[Any, Any, Any] = LiquidityVectorEnv(recipe.envs, scenario, "same_step")
    scale = recipe.reward_scale / scenario.market.levels[0]
    env = TransformReward(wrappers.VectorRelativeReward(env), lambda rewards: scale * rewards)
    if recipe.action == "discrete":
        env = wrappers.VectorDiscreteAction(env, recipe.blends)
    else:
        env = wrappers.VectorSymmetricAction(env)
    return SB3VecEnv(_NoInfos(wrappers.VectorFeatureObservation(env)))


def make_model(recipe: Recipe, scenario: Scenario, seed: int) -> Any:
    algorithm = getattr(sb3, recipe.algorithm.upper())
    for key in recipe.sb3:
        choice("[sb3] key", key, sorted(inspect.signature(algorithm).parameters.keys() - _OURS))
    action_form(recipe.action, scenario.market, recipe.blends)
    env = training_env(recipe, scenario)
    try:
        return algorithm(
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


def export(model: Any) -> Network:
    """The part of the model that acts, as NumPy arrays."""
    policy = model.policy
    if isinstance(model, sb3.PPO):
        modules, output = [*policy.mlp_extractor.policy_net, policy.action_net], "none"
    elif isinstance(model, sb3.DQN):
        modules, output = [*policy.q_net.q_net], "none"
    elif policy.actor.use_sde:
        modules, output = [*policy.actor.latent_pi, *policy.actor.mu], "clipped-tanh"
    else:
        modules, output = [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    dense = [module for module in modules if isinstance(module, torch.nn.Linear)]
    layers = [(m.weight.detach().numpy().copy(), m.bias.detach().numpy().copy()) for m in dense]
    return Network(layers, policy.activation_fn.__name__.lower(), output)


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
