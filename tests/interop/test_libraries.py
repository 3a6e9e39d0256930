import ast
import subprocess
import sys

import pytest

import liquidity_gym as lg
from tests.support import ROOT

pytestmark = pytest.mark.interop


def run_script(name, *arguments):
    printed = subprocess.check_output(
        [sys.executable, ROOT / "train" / name, *arguments], text=True
    )
    print(printed)
    return printed.splitlines()[-1]


@pytest.mark.parametrize("library", ["sb3", "torch", "rllib", "torchrl", "tianshou"])
def test_each_script_learns_and_hands_its_policy_to_the_harness(library, fenced):
    regrets = ast.literal_eval(run_script(f"with_{library}.py"))
    assert regrets[library] < 2 * regrets["fixed-share"]  # constant weights have 13 times as much


def test_a_baseline_is_recorded_as_a_minari_dataset(tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    run_script("record_minari.py", "2")
    recorded = minari.load_dataset("liquidity-gym/regimes/fixed-share-v0")[1]
    played = next(lg.play("regimes", "fixed-share", seed=3_000_001))
    assert recorded.rewards == pytest.approx(played.reward)
    assert recorded.infos["fee"][1:] == pytest.approx(played.fee)
