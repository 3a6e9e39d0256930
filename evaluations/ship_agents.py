"""Copies each scenario's best PPO seed into policies/: `python evaluations/ship_agents.py RUNS`.

RUNS is the `runs` folder of `liquidity-gym sweep agents`. The choice is by validation alone.
"""

import shutil
import sys
from pathlib import Path

from liquidity_gym.agents.folder import CARD, DESCRIPTION, WEIGHTS, read_network


def main(runs: Path) -> None:
    for group in sorted(runs.glob("ppo-*")):
        seeds = sorted(group.glob("seed-*"))
        best = min(seeds, key=lambda run: read_network(run)[1]["validation_regret"])
        name = group.name.replace("replay", "generalist")
        target = Path(__file__).parents[1] / "policies" / name
        target.mkdir(exist_ok=True)
        for file in (DESCRIPTION, WEIGHTS):
            shutil.copy(best / file, target)
        origin = (
            f"\nOf {len(seeds)} training seeds, this one had the least validation score. "
            f"To repeat it:\n"
            f"`liquidity-gym train --recipe {name} --seed {best.name.removeprefix('seed-')} "
            f"--out runs/again`.\n"
        )
        (target / CARD).write_text((best / CARD).read_text() + origin)
        print(name, best.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
