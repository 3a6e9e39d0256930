"""Copies each scenario's best PPO seed into policies/: `python evaluations/ship_agents.py RUNS`.

RUNS is the `runs` folder of `liquidity-gym sweep agents`. The choice is by validation alone.
"""

import shutil
import sys
from pathlib import Path

import numpy as np

from liquidity_gym.agents.folder import CARD, DESCRIPTION, WEIGHTS, read_network
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.flows.law import WORLDS
from liquidity_gym.harness.playing import seeds
from liquidity_gym.harness.playing.rollout import total_losses
from liquidity_gym.harness.policies.specs import make_policy


def in_training(run: Path) -> float:
    return float(read_network(run)[1]["validation_regret"])


def in_named_worlds(run: Path) -> float:
    """On their validation seeds. It orders runs as the score of `benchmark worlds` does."""
    errors = []
    for name in WORLDS:
        world = make_scenario("worlds", world=name)
        episodes = seeds.choose_episodes(world, 1024, seeds.VALIDATION.start)
        errors.append(total_losses(world, make_policy(run, world), episodes).mean())
    return float(np.log(errors).mean())


def main(runs: Path) -> None:
    for group in sorted(runs.glob("ppo-*")):
        trained, is_worlds = sorted(group.glob("seed-*")), group.name == "ppo-worlds"
        best = min(trained, key=in_named_worlds if is_worlds else in_training)
        where = " in the six named worlds" if is_worlds else ""
        name = group.name.replace("replay", "generalist")
        target = Path(__file__).parents[1] / "policies" / name
        target.mkdir(exist_ok=True)
        for file in (DESCRIPTION, WEIGHTS):
            shutil.copy(best / file, target)
        origin = (
            f"\nOf {len(trained)} training seeds, this one had the least validation score{where}. "
            f"To repeat it:\n"
            f"`liquidity-gym train --recipe {name} --seed {best.name.removeprefix('seed-')} "
            f"--out runs/again`.\n"
        )
        (target / CARD).write_text((best / CARD).read_text() + origin)
        print(name, best.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
