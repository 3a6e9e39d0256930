"""A user's learner gets what ours get."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import liquidity_gym as lg
from tests.support import VENUES, make

MINE = """
import numpy as np
class Mine:
    def __init__(self, levels, rate=1.0):
        self.rate, self.logs = rate, np.zeros(levels)
    def update(self, signals):
        self.logs -= self.rate * signals
        return np.exp(self.logs - self.logs.max())
def build(env):
    return Mine(env.action_space.shape[0], rate=2)
class Flow:
    def __init__(self, size=1):
        self.size = size
    def trade(self, market, rng):
        return [self.size, 0]
"""
SCOPE = {}
exec(MINE, SCOPE)
SHORT = {"episodes": 3, "horizon": 30}


class Noisy:
    def __init__(self, levels, rng):
        self.levels, self.rng = levels, rng

    def update(self, signals):
        return self.rng.random(self.levels)


def test_settings_partials_factories_and_instances_all_give_the_same_learner(cli):
    Path("mine.py").write_text(MINE)
    mine = SCOPE["Mine"]
    specs = ["hedge:learning_rate=2", "mine.py:Mine:rate=2", "mine.py:build", partial(mine, rate=2)]
    found = lg.evaluate(
        "regimes", [*specs, lambda levels: mine(levels, 2), mine(2, 2)], **SHORT
    ).policies
    assert len(found) == 6 and "Mine:rate=2" in found
    assert np.ptp([standing["cost"] for standing in found.values()]) < 1e-4
    assert (
        "unexpected keyword argument 'rat'"
        in cli("evaluate", "--policy", "mine.py:Mine:rat=2", code=2).err
    )


@pytest.mark.parametrize("policy", [Noisy, "random"])
def test_a_random_learner_repeats_in_any_batch_and_differs_by_seed(policy):
    def costs(**arguments):
        return lg.evaluate("paper", [policy], **arguments).rows["cost"].to_list()

    whole = costs(episodes=4)
    assert len(set(whole)) == 4
    assert costs(episodes=3, seed=1, execution=lg.Execution(batch_size=2)) == whole[1:]


def test_a_learner_is_told_each_markets_length_and_each_rounds_cost():
    told = []

    class Curious:
        def __init__(self, horizon):
            told.append(self.__dict__)
            self.horizon, self.costs = horizon, []

        def update(self, signals, cost):
            self.costs.append(cost)
            return [1, len(self.costs) % 2] + [0] * (len(signals) - 2)

    for name, arguments in (
        ("replay", {"tape": VENUES / "plain.csv", "episodes": None}),
        ("crowd", {"horizon": 5}),
    ):
        episodes = list(lg.play(name, Curious, **arguments))
        for episode, seen in zip(episodes, told[-len(episodes) :], strict=True):
            assert seen == {
                "horizon": len(episode.fee),
                "costs": [0, *episode.realized_signal()[:-1]],
            }
    env = make("regimes")
    policy = lg.make_policy(Curious, env)
    action, state = policy.predict(env.reset(seed=0)[0])
    with pytest.raises(lg.InputError, match="cost=-reward"):
        policy.predict(env.step(action)[0], state)


def test_a_users_learner_is_tuned_as_ours_are(cli):
    Path("mine.py").write_text(MINE)
    flags = "--range", "rate=0.01,100", "--episodes", 2, "--set", "horizon=60", "--json"
    tuned = json.loads(cli("tune", "mine.py:Mine", *flags).out)
    ours = lg.tune_baseline("hedge", episodes=2, horizon=60, ranges={"learning_rate": (0.01, 100)})
    assert tuned["cost"] == pytest.approx(ours.cost, abs=1e-3)
    found = lg.evaluate("regimes", [tuned["spec"]], episodes=2, horizon=60, seed=1_000_000)
    assert found.rows["cost"].mean() == pytest.approx(tuned["cost"])
    assert "--range" in cli("tune", "mine.py:Mine", code=2).err


def test_a_setting_that_is_given_is_not_tuned():
    tuned = lg.tune_baseline("fixed-share:share=0.25", episodes=2, horizon=20)
    assert tuned.settings["share"] == 0.25 and len(tuned.settings) == 2


def test_a_flow_can_be_named_on_the_command_line(cli):
    Path("mine.py").write_text(MINE)
    flags = (
        "--set",
        "flow=mine.py:Flow:size=3",
        "--set",
        "horizon=5",
        "--policy",
        "uniform",
        "--json",
    )
    assert (
        json.loads(cli("evaluate", "--episodes", 1, *flags).out)["policies"]["uniform"]["volume"]
        == 15
    )
