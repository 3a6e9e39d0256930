"""What a policy is judged by: in tuning, in validation, in ranking and in the report."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from liquidity_gym.baselines.learner import Policy
from liquidity_gym.checks import Floats
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.harness.playing.rollout import batches, receipts, start
from liquidity_gym.harness.playing.seeds import EpisodeSet
from liquidity_gym.harness.yardsticks.comparator import switching_comparator
from liquidity_gym.market.book import REWARD, SIGNALS


@dataclass(frozen=True)
class Objective:
    """A measure of an episode, of which less is better."""

    key: str  # its name in results, and in the glossary of measures
    of_receipts: Callable[[Floats, Scenario], float]  # from those of one episode, a row a round

    def mean(self, scenario: Scenario, policy: Policy, episodes: EpisodeSet) -> float:
        """Over these episodes, with no other measure worked out."""
        values = np.empty(len(episodes))
        for rows in batches(scenario, episodes):
            lengths = episodes[rows].lengths(scenario)
            played = np.array(list(receipts(start(scenario, episodes[rows]), policy, lengths)))
            for i, length in enumerate(lengths):
                values[rows[i]] = self.of_receipts(played[:length, :, i], scenario)
        return float(values.mean())


def _regret(rounds: Floats, scenario: Scenario) -> float:
    comparator = switching_comparator(
        rounds[:, SIGNALS:][:, : len(scenario.market.levels)], scenario.switches
    )
    return float(-rounds[:, REWARD].sum() - comparator.cost)


REGRET = Objective("regret", _regret)
PRICE_ERROR = Objective("price_error", lambda rounds, _: -rounds[:, REWARD].mean())
COST = Objective("cost", lambda rounds, _: -rounds[:, REWARD].sum())
OBJECTIVES = {objective.key: objective for objective in (REGRET, COST, PRICE_ERROR)}


def objective_of(scenario: Scenario) -> Objective:
    """What its reward adds up to. Regret only takes off that a sum which no policy can change.

    Where traders react a policy can change it, and so there the cost itself is judged.
    """
    return PRICE_ERROR if scenario.is_judged_by_prices else COST if scenario.flow.reacts else REGRET
