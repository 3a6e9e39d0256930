"""A reward that says how much better the agent did than a fixed policy in the same episode."""

from typing import Any

from gymnasium.vector import VectorWrapper

from liquidity_gym.baselines.learner import Policy
from liquidity_gym.envs.vector import LiquidityVectorEnv


class AgainstTwin(VectorWrapper):
    """Plays `policy` in twin markets with the same seeds, and takes its rewards off the agent's.

    The agent cannot change them, so the best policy stays the best. But most of a return is luck
    that both meet alike, such as news and the next regime, and that cancels.
    """

    def __init__(self, env: LiquidityVectorEnv, policy: Policy) -> None:
        super().__init__(env)
        self.policy, self.twin = policy, LiquidityVectorEnv(env.num_envs, env.scenario, "same_step")

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        self.seen, self.state = self.twin.reset(seed=seed, options=options)[0], None
        return self.env.reset(seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        theirs, self.state = self.policy.predict(self.seen, self.state)
        self.seen, baseline, *_ = self.twin.step(theirs)
        observations, rewards, *rest = self.env.step(actions)
        return observations, rewards - baseline, *rest
