"""Which episodes are played, and for what. The ranges of seeds never overlap."""

from dataclasses import dataclass

import numpy as np

from liquidity_gym.checks import Ints, whole
from liquidity_gym.envs.episodes import seed_array
from liquidity_gym.envs.scenarios import Scenario
from liquidity_gym.flows.replay import Replay

TEST = range(1_000_000)
TUNING = range(1_000_000, 2_000_000)
VALIDATION = range(2_000_000, 3_000_000)
TRAINING = range(3_000_000, 2**62)
DEFAULT_EPISODES = 100


@dataclass(frozen=True, eq=False)
class Draw:
    """The first episode of each seed. For a replay, `markets` may say which market each one is."""

    seeds: Ints
    markets: Ints | None = None

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, rows: Ints | slice) -> "Draw":
        return Draw(self.seeds[rows], None if self.markets is None else self.markets[rows])


def draw_episodes(scenario: Scenario, episodes: int | None, seed: int) -> Draw:
    """The episodes seeded `seed` onward. With no count, a replay plays each market once."""
    seed, flow = whole("seed", seed, 0), scenario.flow
    if episodes is None and isinstance(flow, Replay):
        return Draw(seed_array(range(seed, seed + len(flow.ids))), np.arange(len(flow.ids)))
    count = DEFAULT_EPISODES if episodes is None else whole("episodes", episodes)
    return Draw(seed_array(range(seed, seed + count)))
