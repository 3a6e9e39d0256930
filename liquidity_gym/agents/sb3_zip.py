"""Someone else's Stable-Baselines3 zip. Loading one runs its pickles."""

import json
import zipfile
from pathlib import Path
from typing import Any

from liquidity_gym.checks import InputError, require_extra
from liquidity_gym.envs.layout import action_space, observation_space
from liquidity_gym.market.settings import MarketSettings

# By the module of the policy. A2C shares PPO's, and DDPG shares TD3's.
_ALGORITHMS = {"common": "PPO", "sac": "SAC", "td3": "TD3", "dqn": "DQN"}


def load_zip(path: Path, market: MarketSettings, trust_pickle: bool) -> Any:
    """The model in `path`, which must act on the bare env."""
    if not trust_pickle:
        raise InputError(
            f"{path} holds pickles, which can run any code as they load. Give its run folder "
            "instead, or pass --trust-pickle (trust_pickle=True) if you trust its author"
        )
    require_extra("train", "stable_baselines3")
    import stable_baselines3

    try:
        with zipfile.ZipFile(path) as archive:
            module = json.loads(archive.read("data"))["policy_class"]["__module__"]
        algorithm = getattr(stable_baselines3, _ALGORITHMS[module.split(".")[1]])
    except (zipfile.BadZipFile, LookupError, ValueError):
        raise InputError(
            f"{path} is no zip of PPO, A2C, SAC, TD3 or DDPG; load it yourself, and hand the "
            "model to liquidity_gym.evaluate"
        ) from None
    model = algorithm.load(path, device="cpu")
    shapes = observation_space(market).shape, action_space(market).shape
    if (model.observation_space.shape, model.action_space.shape) != shapes:
        raise InputError(
            f"{path} was trained behind wrappers or on another market; give its run folder, or "
            "see liquidity_gym.wrapped_policy"
        )
    return model
