"""A baseline's episodes as a Minari dataset: `python train/record_minari.py [EPISODES]`."""

import sys

import gymnasium as gym
import minari

import liquidity_gym as lg

ENV_ID, BASELINE = "LiquidityGym/Regimes-v0", "fixed-share"


def main(episodes: int = 10) -> None:
    env = minari.DataCollector(gym.make(ENV_ID), record_infos=True)
    policy = lg.make_policy(BASELINE, env)
    for episode in range(episodes):
        (observation, _), state, closed = env.reset(seed=3_000_000 + episode), None, False
        while not closed:
            action, state = policy.predict(observation, state)
            observation, _, closed, _, _ = env.step(action)
    dataset = env.create_dataset(
        f"liquidity-gym/regimes/{BASELINE}-v0",
        algorithm_name=BASELINE,
        description=f"Tuned {BASELINE} on {ENV_ID}.",
    )
    print(f"{dataset.id}: {dataset.total_episodes} episodes, {dataset.total_steps} steps")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
