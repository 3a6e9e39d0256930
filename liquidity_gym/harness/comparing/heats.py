"""Heats: trials that are played in one batch.

With few episodes, a round's time goes on calls into compiled code, whatever the number of rows. So
the policies that meet the same episodes in the same market share those calls.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from liquidity_gym.harness.comparing.jobs import Failure, attempt
from liquidity_gym.harness.comparing.trials import Scores, Trial
from liquidity_gym.harness.playing.pace import pacing
from liquidity_gym.harness.playing.rollout import is_ours, record
from liquidity_gym.harness.playing.seeds import record_width
from liquidity_gym.harness.playing.side_by_side import SideBySide

FEW_EPISODES = 16
MOST_RECORDED = 2**26  # numbers in a heat's record: 512 MB


@dataclass(frozen=True, eq=False)
class Heat:
    """A job that gives each of its trials the result that it would have alone."""

    trials: list[Trial]

    @property
    def rounds(self) -> int:
        return sum(trial.rounds for trial in self.trials)

    def __call__(self) -> list[Scores | Failure]:
        with pacing("this job", self.rounds):
            if len(self.trials) > 1:
                with suppress(Exception):  # played apart, only the trial at fault fails
                    return self._together()
            return [attempt(trial) for trial in self.trials]

    def _together(self) -> list[Scores | Failure]:
        scenario, episodes = self.trials[0].scenario, self.trials[0].episodes
        count = len(episodes)
        policy = SideBySide(scenario.market, [trial.policy for trial in self.trials], count)
        rows = np.tile(np.arange(count), len(self.trials))
        played = record(scenario, policy, episodes[rows], is_scored=True)
        return [trial.score(enumerate(islice(played, count))) for trial in self.trials]


def in_heats(trials: list[Trial], workers: int) -> list[Heat]:
    """As few heats as fit in memory and still give each worker a share."""
    fields: dict[Any, list[Trial]] = defaultdict(list)
    for trial in trials:
        fields[(trial.scenario, trial.episodes) if _can_share(trial) else trial].append(trial)
    heats = []
    for field in fields.values():
        size = min(_room(field[0]), math.ceil(len(field) / workers))
        heats += [Heat(field[first : first + size]) for first in range(0, len(field), size)]
    return heats


def _can_share(trial: Trial) -> bool:
    is_plain = is_ours(trial.policy, trial.scenario.market)
    is_plain = is_plain and not hasattr(trial.policy, "for_episodes")
    return is_plain and len(trial.episodes) <= FEW_EPISODES


def _room(trial: Trial) -> int:
    """How many trials like this one fit in a batch."""
    count, longest = len(trial.episodes), int(trial.episodes.lengths(trial.scenario).max())
    numbers = count * longest * record_width(trial.scenario)
    return max(1, min(trial.batch_size // count, MOST_RECORDED // numbers))
