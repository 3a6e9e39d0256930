"""Writes policies/tuned.json: `python evaluations/tune_baselines.py [SCENARIO[:POLICY] ...]`.

Each search has many starts, and the shipped settings are one of its finalists, so a rerun can only
improve them.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from liquidity_gym.baselines import BASELINES
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.harness.playing import seeds
from liquidity_gym.harness.policies import tuning
from liquidity_gym.harness.policies.rivals import RIVALS
from liquidity_gym.harness.policies.stand_ins import fingerprint, stand_in
from liquidity_gym.names import ENV_IDS
from liquidity_gym.storage import holding, write_json
from liquidity_gym.tapes.tape import Tape, TapeMarket

PATH = Path(__file__).parents[1] / "policies/tuned.json"
# Settings for a replay come from synthetic markets, so any tape of binary prices stands for all.
ANY_TAPE = Tape((TapeMarket.binary("any", np.array([0.5])),))


def tune_one(name: str, only: str) -> None:
    scenario = make_scenario(name, **({"tape": ANY_TAPE} if name == "replay" else {}))
    for policy in [*BASELINES, *(RIVALS if scenario.is_judged_by_prices else ())]:
        tunable = tuning.built_in(policy, scenario)
        if not tunable.axes or only not in ("", policy):
            continue
        known = tuning.shipped_settings(policy, scenario)
        tuned = tuning.tune(tunable, stand_in(scenario), tuning.EPISODES, known=known)
        print(name, tuned.spec, f"cost {tuned.cost:.6g}", *tuned.at_limit, flush=True)
        with holding(PATH.parent):
            entries, wanted = json.loads(PATH.read_text())["scenarios"], fingerprint(scenario)
            if not (entry := next((e for e in entries if e["scenario"] == wanted), None)):
                entries.append(entry := {"scenario": wanted, "baselines": {}})
            entry["baselines"][policy] = {k: v for k, v in asdict(tuned).items() if k != "name"}
            method = {"first_seed": seeds.TUNING.start, "episodes": tuning.EPISODES}
            write_json(PATH, method | {"scenarios": entries})


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ENV_IDS:
        tune_one(*chosen.partition(":")[::2])
