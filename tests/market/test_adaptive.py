import numpy as np
import pytest
from hypothesis import given

from liquidity_gym import AdaptiveMarket, InputError, play
from tests.reference import Reference, payoff_table
from tests.support import Quadratic, Script, games


@given(games())
def test_trading_by_hand_pays_what_the_env_charges(game):
    settings, trades, actions = game
    episode = next(play("replay", Script(actions), tape=trades, **settings))
    market = AdaptiveMarket(trades.shape[1], **settings)
    for trade, action, payment in zip(trades, actions, episode.payment, strict=True):
        quote, paid = market.quote(trade), market.trade(trade)
        assert quote == pytest.approx(paid, abs=1e-9)
        assert paid + market.reweight(action).payment == pytest.approx(payment, abs=1e-9)


@given(games())
def test_any_belief_can_be_expressed(game):
    settings, trades, actions = game
    market = AdaptiveMarket(trades.shape[1], **settings)
    payoffs = payoff_table(settings["family"], trades.shape[1])
    market.trade(trades[0])
    market.reweight(actions[0])
    belief = np.random.default_rng(len(trades)).dirichlet(np.ones(len(payoffs))) @ payoffs
    market.trade(market.trade_to_reach(belief))
    assert market.prices == pytest.approx(belief, abs=1e-8)


@pytest.mark.parametrize("n", range(2, 7))
def test_the_subset_programme_equals_listing_the_rankings(n):
    d = n * (n - 1)
    q, plain = np.random.default_rng(n).normal(0, 3, d), Reference(d, "pair_betting")
    episode = next(play("replay", "uniform", tape=[q], family="pair_betting"))
    expected = plain.round(q, plain.w)
    for name in ("prices", "level_liability", "payment"):
        assert getattr(episode, name)[0] == pytest.approx(expected[name], abs=1e-11)


def test_twelve_candidates_work_and_seventeen_are_refused():
    market = AdaptiveMarket(12 * 11, family="pair_betting")
    market.trade(np.eye(132)[0] * 5)
    assert market.prices[0] > 0.6
    assert market.prices[0] + market.prices[11] == pytest.approx(1)
    with pytest.raises(InputError, match="at most 16 candidates"):
        AdaptiveMarket(17 * 16, family="pair_betting")


@pytest.mark.parametrize("family", ["lmsr", "pair_betting", Quadratic()])
def test_the_hessian_is_the_slope_of_the_prices(family):
    def market_at(q):
        market = AdaptiveMarket(6, family=family, levels=(1, 3, 12), beta=0.7)
        market.trade(q)
        return market

    q = np.random.default_rng(0).normal(size=6)
    slopes = [(market_at(q + e).prices - market_at(q - e).prices) / 2e-5 for e in 1e-5 * np.eye(6)]
    assert market_at(q).hessian == pytest.approx(np.array(slopes), abs=1e-7)


def test_effective_liquidity_is_the_harmonic_mean_under_the_posterior():
    assert AdaptiveMarket().effective_liquidity == pytest.approx(24 / 13)


def test_settling_pays_the_winners_once():
    market = AdaptiveMarket(6, family="pair_betting")
    paid = market.trade([1, 2, 4, 8, 16, 32])
    books = market.settle([2, 0, 1])
    assert (books.payout, books.profit) == (1 + 16 + 32, pytest.approx(paid - 49))
    with pytest.raises(InputError, match="settled"):
        market.trade(np.ones(6))


def test_the_loss_bound_is_nearly_reached_by_one_sure_buyer():
    market = AdaptiveMarket(initial_weights=(0, 1))
    market.trade([1000, 0])
    assert market.loss_bound == pytest.approx(12 * np.log(2))
    assert -market.settle(0).profit == pytest.approx(12 * np.log(2), abs=1e-6)


def test_prices_that_no_belief_has_are_refused():
    with pytest.raises(InputError, match="summing to 1"):
        AdaptiveMarket().trade_to_reach([0.7, 0.7])
