import warnings

import numpy as np
import pytest

import liquidity_gym as lg
from liquidity_gym.names import ENV_IDS
from tests.support import make, short

REAL_SIZE = {"levels": (60, 720), "initial_weights": (0, 1)}


def price_after_200_shares(**settings):
    market = lg.AdaptiveMarket(**REAL_SIZE, **settings)
    market.trade([200, 0])
    return market.prices[0]


def test_a_beta_that_takes_control_from_the_weights_is_warned_of():
    with pytest.warns(UserWarning, match="beta=1 is too large.*beta='auto'"):
        assert price_after_200_shares() == pytest.approx(0.966, abs=1e-3)
    for name, arguments in (("regimes", REAL_SIZE), ("pair-betting", {"candidates": 5})):
        with pytest.warns(UserWarning, match="beta"):
            make(name, **arguments)


def test_auto_keeps_the_weights_in_control():
    with warnings.catch_warnings(action="error"):
        assert price_after_200_shares(beta="auto") == pytest.approx(1 / (1 + np.exp(-200 / 720)))
    assert make("regimes", beta="auto").unwrapped.scenario.market.beta == 1


@pytest.mark.parametrize("name", ENV_IDS)
def test_shipped_scenarios_are_silent(name, recwarn):
    warnings.simplefilter("always")
    make(name, **short(name))
    assert not recwarn.list


def test_the_least_beta_prices_well_and_a_smaller_one_is_refused():
    limit = (np.logaddexp(2, 0) + 12 * np.logaddexp(2 / 12, 0) - 13 * np.log(2)) / 2
    assert lg.AdaptiveMarket(beta=1e-9).trade([2, 0]) == pytest.approx(limit, abs=1e-6)
    with pytest.raises(lg.InputError, match="beta must be from 1e-09"):
        lg.AdaptiveMarket(beta=1e-16)
