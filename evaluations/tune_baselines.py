"""Tunes every baseline for every scenario, and writes policies/tuned.json."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from liquidity_gym.baselines import BASELINES
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.harness.playing import seeds
from liquidity_gym.harness.policies import tuning
from liquidity_gym.names import ENV_IDS
from liquidity_gym.storage import write_json
from liquidity_gym.tapes.tape import Tape, TapeMarket

# Settings for a replay come from synthetic markets, so any tape of binary prices stands for all.
ANY_TAPE = Tape((TapeMarket.binary("any", np.array([0.5])),))


def main() -> None:
    entries = []
    for name in ENV_IDS:
        scenario = make_scenario(name, **({"tape": ANY_TAPE} if name == "replay" else {}))
        ground, found = tuning.stand_in(scenario), {}
        for baseline, kind in BASELINES.items():
            if kind.search(scenario.market):
                tuned = tuning.tune_baseline(baseline, ground)
                print(name, tuned.spec, f"cost {tuned.cost:.2f}", *tuned.at_limit, flush=True)
                found[baseline] = {k: v for k, v in asdict(tuned).items() if k != "name"}
        entries.append({"scenario": tuning.fingerprint(scenario), "baselines": found})
    method = {"first_seed": seeds.TUNING.start, "episodes": tuning.EPISODES}
    write_json(Path(__file__).parents[1] / "policies/tuned.json", method | {"scenarios": entries})


if __name__ == "__main__":
    main()
