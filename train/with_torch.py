"""PPO in plain torch: `python train/with_torch.py [STEPS] [Regimes|Crowd|Worlds]`."""

import sys

import gymnasium as gym
import torch
from torch import nn
from torch.distributions import Categorical

import liquidity_gym as lg

ROLLOUT, EPOCHS, CLIP = 32, 3, 0.2


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    )


def main(steps: int = 300_000, name: str = "Regimes") -> None:
    torch.manual_seed(0)
    env_id, is_crowd = f"LiquidityGym/{name}-v0", name in ("Crowd", "Worlds")
    env = gym.make_vec(env_id, 256 if is_crowd else 128, autoreset_mode="same_step")
    if is_crowd:
        env = lg.VectorFeatureObservation(lg.VectorDepthAction(lg.VectorBalancedReward(env)))
        env = lg.VectorStagger(env)
        gamma, trace, entropy, reward_scale = 0.993, 0.88, 0.01, 1.0
    else:
        env = lg.VectorFeatureObservation(lg.VectorDiscreteAction(lg.VectorRelativeReward(env)))
        gamma, trace, entropy, reward_scale = 0.99, 0.7, 0.003, 0.2
    size = env.single_observation_space.shape[0]
    actor, critic = network(size, env.single_action_space.n), network(size, 1)
    optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 2e-3)
    observation = torch.as_tensor(env.reset(seed=3_000_000)[0])

    for _ in range(steps // (env.num_envs * ROLLOUT)):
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
                future = gamma * ~closed[t] * (values[t + 1] + trace * advantages[t + 1])
                advantages[t] = reward_scale * rewards[t] + future - values[t]
            flat = [
                x[:ROLLOUT].flatten(0, 1) for x in (seen, actions, old_logs, advantages, values)
            ]

        for _ in range(EPOCHS):
            for rows in torch.randperm(env.num_envs * ROLLOUT).split(4 * env.num_envs):
                inputs, action, old_log, advantage, value = (x[rows] for x in flat)
                choices = Categorical(logits=actor(inputs))
                ratio = (choices.log_prob(action) - old_log).exp()
                edge = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
                gain = torch.min(ratio * edge, ratio.clamp(1 - CLIP, 1 + CLIP) * edge)
                miss = critic(inputs)[:, 0] - (value + advantage)
                optimiser.zero_grad()
                (miss**2 / 2 - gain - entropy * choices.entropy()).mean().backward()
                optimiser.step()

    def act(features):
        """On a crowd it sets its pace by how often it moves, so all five chances are passed on."""
        logits = actor(torch.as_tensor(features)).detach().numpy()
        return logits if is_crowd else logits.argmax(1)

    rule, measure = ("bet-size", "price_error") if is_crowd else ("fixed-share", "regret")
    results = lg.evaluate(env_id, {"torch": lg.wrapped_policy(act, env), rule: rule}, episodes=256)
    print({policy: float(f"{found[measure]:.4g}") for policy, found in results.policies.items()})


if __name__ == "__main__":
    main(*(int(word) if word.isdigit() else word for word in sys.argv[1:]))
