"""Stable-Baselines3 by hand: `python train/with_sb3.py [STEPS] [Regimes|Crowd|Worlds] [SEED]`."""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

import liquidity_gym as lg

# Seeds from 3,000,000 up are kept for training.
FIRST_SEED = 3_000_000


def for_regret(env_id: str) -> tuple[gym.vector.VectorEnv, dict]:
    env = gym.make_vec(env_id, 128, autoreset_mode="same_step")
    env = lg.VectorFeatureObservation(lg.VectorDiscreteAction(lg.VectorRelativeReward(env)))
    return env, {"learning_rate": 2e-3, "batch_size": 512, "gamma": 0.99, "gae_lambda": 0.7}


def for_prices(env_id: str) -> tuple[gym.vector.VectorEnv, dict]:
    env = gym.make_vec(env_id, 256, autoreset_mode="same_step")
    env = lg.VectorFeatureObservation(lg.VectorDepthAction(lg.VectorBalancedReward(env)))
    settings = {"batch_size": 2048, "gamma": 0.993, "gae_lambda": 0.88, "ent_coef": 0.01}
    return lg.VectorStagger(env), settings | {"learning_rate": lambda left: 3e-3 * left}


def main(steps: int = 300_000, name: str = "Regimes", seed: int = 0) -> None:
    env_id, is_crowd = f"LiquidityGym/{name}-v0", name in ("Crowd", "Worlds")
    env, settings = (for_prices if is_crowd else for_regret)(env_id)
    first = FIRST_SEED + seed * env.num_envs
    model = PPO("MlpPolicy", lg.SB3VecEnv(env), n_steps=32, n_epochs=3, seed=first, **settings)
    model.learn(steps)

    def act(features):
        """On a crowd it sets its pace by how often it moves, so all five chances are passed on."""
        if not is_crowd:
            return model.predict(features, deterministic=True)[0]
        chances = model.policy.get_distribution(model.policy.obs_to_tensor(features)[0])
        return chances.distribution.logits.detach().cpu().numpy()

    rule, measure = ("bet-size", "price_error") if is_crowd else ("fixed-share", "regret")
    results = lg.evaluate(env_id, {"sb3": lg.wrapped_policy(act, env), rule: rule}, episodes=256)
    print({policy: float(f"{found[measure]:.4g}") for policy, found in results.policies.items()})


if __name__ == "__main__":
    main(*(int(word) if word.isdigit() else word for word in sys.argv[1:]))
