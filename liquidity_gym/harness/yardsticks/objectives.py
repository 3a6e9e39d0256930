"""A policy's result by its task's objective alone, as validation needs it."""

import numpy as np

from liquidity_gym.baselines.learner import Policy
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.harness.playing.rollout import batches, receipts, start
from liquidity_gym.harness.playing.seeds import EpisodeSet
from liquidity_gym.harness.yardsticks.comparator import switching_comparator
from liquidity_gym.market.book import REWARD, SIGNALS
from liquidity_gym.tasks import Task


def mean_objective(task: Task, scenario: Scenario, policy: Policy, episodes: EpisodeSet) -> float:
    """Over these episodes, with no other measure worked out."""
    values = np.empty(len(episodes))
    signals = slice(SIGNALS, SIGNALS + len(scenario.market.levels))
    for rows in batches(scenario, episodes):
        lengths = episodes[rows].lengths(scenario)
        played = np.array(list(receipts(start(scenario, episodes[rows]), policy, lengths)))
        for i, length in enumerate(lengths):
            own = played[:length, :, i]
            values[rows[i]] = task.value(-own[:, REWARD].sum(), length)
            if task.less_comparator:
                values[rows[i]] -= switching_comparator(own[:, signals], scenario.switches).cost
    return float(values.mean())
