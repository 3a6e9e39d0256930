import json

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_gym import AdaptiveMarket, make_policy, paper_experiment, play
from liquidity_gym.compiling.elementary import exp, log
from tests.reference import Reference
from tests.support import DATA, games, make

CASES = json.loads((DATA / "rounds.json").read_text())


def assert_plays_as(settings, trades, actions, rounds):
    env = make("replay", tape=trades, **settings)
    observation, _ = env.reset(seed=0)
    tolerance = 1e-9 * max(1, np.abs(trades).max() / 100)
    for action, expected in zip(actions, rounds, strict=True):
        for name, part in env.unwrapped.layout.items():
            if name in expected:
                assert observation[part] == pytest.approx(expected[name], rel=2e-7, abs=tolerance)
        observation, reward, _, _, info = env.step(np.array(action))
        for name, value in (info | {"reward": reward}).items():
            assert value == pytest.approx(expected[name], rel=0, abs=tolerance), name


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_rounds_match_the_fifty_digit_vectors(case):
    assert_plays_as(case["settings"], case["trades"], case["actions"], case["rounds"])


@given(games(), st.sampled_from(["global", "pathwise", "none"]))
def test_the_compiled_round_matches_the_plain_reference(game, fee):
    settings, trades, actions = game
    plain = Reference(trades.shape[1], fee=fee, **settings)
    rounds = list(map(plain.round, trades, actions))
    assert_plays_as(settings | {"fee": fee}, trades, actions, rounds)


def test_the_shipped_agent_earns_the_same_in_the_plain_reference():
    env = make("hidden-regimes")
    episode, plain = next(play(env, make_policy("ppo", env))), Reference(2)
    rounds = map(plain.round, episode.trade, episode.next_weights)
    assert sum(own["reward"] for own in rounds) == pytest.approx(episode.reward.sum(), abs=1e-6)


@pytest.mark.parametrize(("family", "securities"), [("lmsr", 3), ("pair_betting", 6)])
def test_an_enormous_inventory_stays_finite(family, securities):
    tape = np.array([1e12, 0.37, -2e12])[:, None] * np.cos(np.arange(securities))
    episode = next(play("replay", "random", tape=tape, family=family))
    assert np.isfinite([episode.reward, episode.payment]).all()
    assert episode.prices.sum(axis=1) == pytest.approx(1 if family == "lmsr" else 3, abs=1e-12)


def test_a_small_trade_on_an_enormous_inventory_has_no_false_slippage():
    episode = next(play("replay", "uniform", tape=[[1e12, 0], [0.37, 0]]))
    assert episode.level_slippage[1] == pytest.approx(0, abs=1e-12)


def test_exp_and_log_agree_with_the_c_library():
    x = np.append(np.random.default_rng(0).uniform(-700, 700, 5000), [0, 1e-20, -0.3])
    both = numba.njit(lambda v, e: (exp(v), log(e)))
    ours = np.array([both(v, np.exp(v)) for v in x])
    assert ours[:, 0] == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    assert ours[:, 1] == pytest.approx(np.log(np.exp(x)), rel=1e-15, abs=0)
    assert both(-1e300, 1.0) == (0, 0)


def test_gnosis_primer_costs():
    market = AdaptiveMarket(levels=[5])
    costs = [market.quote(q) + 5 * np.log(2) for q in ([-10, 4], [-5, 4])]
    assert costs == pytest.approx([4.295, 4.765], abs=5e-4)


def test_cultivate_labs_price():
    market = AdaptiveMarket(3, levels=[10])
    market.trade([10, 20, 23])
    assert market.prices[0] == pytest.approx(0.1354, abs=5e-5)


def test_zeitgeist_purchase_and_sale():
    market = AdaptiveMarket(levels=[10 / np.log(2)])
    assert market.quote([-10, 0]) == pytest.approx(-4.1503749928, abs=1e-9)
    assert market.trade([15.8496250072, 0]) == pytest.approx(10, abs=1e-9)
    assert market.prices[0] == pytest.approx(0.75, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "printed", "places"),
    [
        ("total fee", [0.115058], 6),
        ("mean fee", [0.000752], 6),
        ("largest fee", [0.003641], 6),
        ("final weights", [0.538, 0.462], 3),
        ("final effective liquidity", [2.7811], 4),
        ("final totals per profile", [0.2146, 0.2107, 0.2047, 0.1942, 0.1758], 4),
    ],
)
def test_the_authors_numbers(name, printed, places):
    assert np.round(paper_experiment().ours[name], places).tolist() == printed
