"""Trials that are played in one batch give what they would give apart."""

import numpy as np
import pytest

import liquidity_gym as lg
from liquidity_gym.baselines.hedge import Hedge
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.harness.comparing import heats
from liquidity_gym.harness.playing.seeds import record_width


@pytest.fixture
def sizes(monkeypatch):
    """How many trials each heat that was played together to its end held."""
    found, together = [], heats.Heat._together

    def watched(heat):
        scores = together(heat)
        found.append(len(scores))
        return scores

    monkeypatch.setattr(heats.Heat, "_together", watched)
    return found


def uneven_tape():
    rng = np.random.default_rng(0)
    walks = (1 / (1 + np.exp(rng.normal(0, 0.3, n).cumsum())) for n in (20, 90, 45))
    return lg.Tape(tuple(lg.TapeMarket.binary(f"m{n}", walk) for n, walk in enumerate(walks)))


@pytest.mark.parametrize("scenario", ["regimes", "adversarial", "crowd", "replay"])
def test_a_heat_gives_each_policy_its_own_numbers(scenario, sizes, monkeypatch):
    given = {"tape": uneven_tape()} if scenario == "replay" else {"episodes": 3, "horizon": 150}
    together = lg.evaluate(scenario, **given)
    assert max(sizes) >= 3
    monkeypatch.setattr(heats, "FEW_EPISODES", 0)
    for name, apart in lg.evaluate(scenario, **given).policies.items():
        for key in ("cost", "regret", "price_error") & apart.keys():
            assert together.policies[name][key] == pytest.approx(apart[key], rel=1e-6, abs=1e-9)


def test_a_policy_that_fails_in_a_heat_fails_alone():
    class Broken(Hedge):
        def predict(self, *arguments, **keywords):
            raise ZeroDivisionError

    policies = {"hedge": "hedge", "broken": Broken(make_scenario("regimes").market), "lazy": "lazy"}
    results = lg.evaluate("regimes", policies, episodes=2, horizon=30)
    assert set(results.policies) == {"hedge", "lazy"}
    assert "broken" in str(results.failures)


def test_a_heat_keeps_to_the_batch_size_and_to_its_memory(sizes, monkeypatch):
    def played(**more):
        sizes.clear()
        policies = ["hedge", "lazy", "uniform", "level:1", "level:2", "threshold"]
        lg.evaluate("regimes", policies, episodes=2, horizon=30, **more)
        return sizes

    assert played() == [6]
    assert played(execution=lg.Execution(batch_size=6)) == [3, 3]
    monkeypatch.setattr(heats, "MOST_RECORDED", 2 * 2 * 30 * record_width(make_scenario("regimes")))
    assert played() == [2, 2, 2]
