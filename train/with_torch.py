"""PPO in plain torch, on the native vector env: `python train/with_torch.py [STEPS]`."""

import sys

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Categorical

import liquidity_gym as lg

ENV_ID = "LiquidityGym/Regimes-v0"
ENVS, ROLLOUT, EPOCHS, BATCH = 128, 32, 3, 512
GAMMA, LAMBDA, CLIP, ENTROPY, REWARD_SCALE = 0.99, 0.7, 0.2, 0.003, 0.2


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    )


def main(steps: int = 300_000) -> None:
    torch.manual_seed(0)
    env = gym.make_vec(ENV_ID, ENVS, autoreset_mode="same_step")
    env = lg.VectorFeatureObservation(lg.VectorDiscreteAction(lg.VectorRelativeReward(env)))
    size = env.single_observation_space.shape[0]
    actor, critic = network(size, env.single_action_space.n), network(size, 1)
    optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 2e-3)
    observation = torch.as_tensor(env.reset(seed=3_000_000)[0])

    for _ in range(steps // (ENVS * ROLLOUT)):
        with torch.no_grad():
            rollout = []
            for _ in range(ROLLOUT):
                choices = Categorical(logits=actor(observation))
                action = choices.sample()
                following, reward, closed = map(torch.as_tensor, env.step(action.numpy())[:3])
                rollout.append((observation, action, choices.log_prob(action), reward, closed))
                observation = following
            seen, actions, old_logs, rewards, closed = map(torch.stack, zip(*rollout, strict=True))
            values = critic(torch.cat([seen, observation[None]]))[..., 0]
            advantages = torch.zeros_like(values)
            for t in reversed(range(ROLLOUT)):
                future = GAMMA * ~closed[t] * (values[t + 1] + LAMBDA * advantages[t + 1])
                advantages[t] = REWARD_SCALE * rewards[t] + future - values[t]
            flat = [
                x[:ROLLOUT].flatten(0, 1) for x in (seen, actions, old_logs, advantages, values)
            ]

        for _ in range(EPOCHS):
            for rows in torch.randperm(ENVS * ROLLOUT).split(BATCH):
                inputs, action, old_log, advantage, value = (x[rows] for x in flat)
                choices = Categorical(logits=actor(inputs))
                ratio = (choices.log_prob(action) - old_log).exp()
                edge = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
                gain = torch.min(ratio * edge, ratio.clamp(1 - CLIP, 1 + CLIP) * edge)
                miss = critic(inputs)[:, 0] - (value + advantage)
                optimiser.zero_grad()
                (miss**2 / 2 - gain - ENTROPY * choices.entropy()).mean().backward()
                optimiser.step()

    policy = lg.wrapped_policy(lambda x: actor(torch.as_tensor(x)).argmax(1).numpy(), env)
    results = lg.evaluate(ENV_ID, {"torch": policy, "fixed-share": "fixed-share"}, episodes=256)
    print({name: round(found["regret"], 1) for name, found in results.policies.items()})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
