import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from liquidity_gym.names import ENV_IDS
from tests.support import VENUES, make, make_vec, short


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ENV_IDS)
def test_gymnasiums_checker_has_nothing_to_say(name):
    check_env(make(name, **short(name)).unwrapped)


def test_an_episode_lasts_its_horizon_and_ends_with_no_trade():
    env = make("regimes", horizon=4)
    observation, info = env.reset(seed=0)
    assert not np.hstack(list(info.values())).any()
    steps = [env.step([0, 0]) for _ in range(4)]
    assert [observation[-1]] + [step[0][-1] for step in steps] == [1, 0.75, 0.5, 0.25, 0]
    assert [step[2:4] for step in steps] == 3 * [(False, False)] + [(True, False)]
    assert steps[0][4].keys() == info.keys()
    assert not steps[-1][0][env.unwrapped.layout["trade"]].any()
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])


def test_changing_later_trades_changes_no_earlier_observation():
    def observations(tape):
        env = make("replay", tape=tape)
        return np.array([env.reset(seed=0)[0]] + [env.step([0.3, 0.7])[0] for _ in tape])

    tape = np.random.default_rng(0).normal(size=(10, 2))
    first, second = observations(tape), observations(np.vstack([tape[:6], 5 + tape[6:]]))
    assert np.array_equal(first[:6], second[:6])
    assert not np.array_equal(first[6], second[6])


@pytest.mark.parametrize("fee", ["global", "tight"])
@pytest.mark.parametrize(
    "bad", [[np.nan, 1], [np.inf, 0], [-np.inf, 1], [1], [[1, 0]], "deep", None]
)
def test_a_refused_action_changes_nothing(bad, fee):
    env = make("informed", fee=fee).unwrapped
    env.reset(seed=1)
    before = pickle.dumps(env)
    with pytest.raises(ValueError, match="an action must"):
        env.step(bad)
    assert data_equivalence(env.step([1, 2]), pickle.loads(before).step([1, 2]), exact=True)


@pytest.mark.parametrize(
    ("action", "weights"),
    [
        ([0, 0], [0.25, 0.75]),
        ([-1, -2], [0.25, 0.75]),
        ([-1, 5], [1e-12, 1]),
        ([1e308, 1e308], [0.5, 0.5]),
    ],
)
def test_actions_become_weights(action, weights):
    env = make("regimes", initial_weights=(1, 3))
    env.reset(seed=0)
    assert env.step(action)[0][env.unwrapped.layout["weights"]] == pytest.approx(
        weights, abs=0, rel=1e-6
    )


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("name", ENV_IDS)
def test_a_copy_made_in_mid_episode_plays_on_alone(name, clone):
    for env in (make(name, **short(name)), make_vec(name, 2, **short(name))):
        env.reset(seed=3)
        env.action_space.seed(3)
        action = env.action_space.sample()
        env.step(action)
        twin = clone(env)
        futures = [[own.step(action), own.step(0 * action), own.reset()] for own in (env, twin)]
        assert data_equivalence(*futures, exact=True)


def test_what_was_returned_is_never_touched_again():
    env = make("regimes")
    returned = [env.reset(seed=0), env.step([1, 0])]
    kept = copy.deepcopy(returned)
    env.step([0, 1])
    assert data_equivalence(returned, kept, exact=True)


def test_a_market_of_a_tape_can_be_named():
    env = make("replay", tape=VENUES / "plain.csv")
    env.reset(options={"market": "élection"})
    assert [env.step([0, 0])[2] for _ in range(6)] == 5 * [False] + [True]
    with pytest.raises(ValueError, match="no market 'snow'"):
        env.reset(options={"market": "snow"})


@pytest.mark.parametrize(
    ("name", "arguments", "cure"),
    [
        ("regimes", {"levels": (12, 1)}, "ascending"),
        ("regimes", {"levels": (0, 1)}, "positive"),
        ("regimes", {"levels": "deep"}, "numbers"),
        ("regimes", {"beta": 0}, "beta must be a positive"),
        ("regimes", {"beta": np.nan}, "beta must be a positive"),
        ("regimes", {"centered": "no"}, "True or False"),
        ("regimes", {"slippage_weight": -1}, "from 0"),
        ("regimes", {"fee": "free"}, "choose from global"),
        ("regimes", {"fee": "restricted"}, "fee_radius=20"),
        ("regimes", {"initial_weights": (1, 2, 3)}, "one for each level"),
        ("regimes", {"initial_weights": (0, 0)}, "not all zero"),
        ("regimes", {"horizon": 2.5}, "whole number"),
        ("regimes", {"family": object()}, "lacks cost"),
        ("regimes", {"flow": "busy"}, "needs a method trade"),
        ("regimes", {"level": 3}, "choose from levels"),
        ("categorical", {"fee": "tight"}, "two outcomes"),
        ("categorical", {"family": "pair_betting"}, "each ordered pair"),
        ("paper", {"horizon": 200}, "run out at 153"),
        ("replay", {}, "needs trades"),
        ("replay", {"tape": [1, 2]}, "rounds, securities"),
        ("replay", {"tape": [[1, np.inf]]}, "finite"),
        ("replay", {"tape": VENUES / "plain.csv", "scale": 2}, "belongs to replay='shares'"),
    ],
)
def test_a_bad_setting_is_refused_when_the_env_is_made(name, arguments, cure):
    with pytest.raises(ValueError, match=cure):
        make(name, **arguments)


def test_an_episode_can_be_seen():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = make("regimes", render_mode=mode)
        env.reset(seed=0)
        frames[mode] = env.render(), sum(-env.step([1, 0])[1] for _ in range(5)), env.render()
    _, cost, text = frames["ansi"]
    assert all(
        word in text for word in ("5 rounds", "price", "weight b=12", "liquidity", f"{cost:.3f}")
    )
    first, _, later = frames["rgb_array"]
    assert first.shape == later.shape == (512, 640, 3) and (first != later).any()


def test_making_an_env_loads_neither_torch_nor_plotting():
    code = """
import sys, gymnasium as gym
env = gym.make("liquidity_gym:LiquidityGym/Regimes-v0")
env.reset(); env.step([1, 0])
print({"torch", "matplotlib", "polars"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
