"""Stable-Baselines3 by hand: `python train/with_sb3.py [STEPS]`."""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

import liquidity_gym as lg

ENV_ID = "LiquidityGym/Regimes-v0"


def main(steps: int = 300_000) -> None:
    env = gym.make_vec(ENV_ID, 128, autoreset_mode="same_step")
    env = lg.VectorFeatureObservation(lg.VectorDiscreteAction(lg.VectorRelativeReward(env)))
    settings = {"n_steps": 32, "batch_size": 512, "n_epochs": 3, "gamma": 0.99, "gae_lambda": 0.7}
    # Seeds from 3,000,000 up are kept for training.
    model = PPO("MlpPolicy", lg.SB3VecEnv(env), 2e-3, seed=3_000_000, **settings).learn(steps)

    policy = lg.wrapped_policy(lambda features: model.predict(features, deterministic=True)[0], env)
    results = lg.evaluate(ENV_ID, {"sb3": policy, "fixed-share": "fixed-share"}, episodes=256)
    print({name: round(found["regret"], 1) for name, found in results.policies.items()})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
