import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, minimize_scalar

from liquidity_gym import AdaptiveMarket
from tests.reference import Reference
from tests.support import Quadratic, QuadraticWithSlopes, games


def move(securities, action, **settings):
    market = AdaptiveMarket(securities, **settings)
    return market.weights, market.reweight(action).fee, market.weights


def searched(plain, old, new, radius=np.inf):
    """The largest fall in cost that random inventories, and a climb from the best, can find."""

    def inside(q):
        spread = np.ptp(q @ plain.payoffs.T, axis=-1)[..., None]
        return q * np.minimum(1, radius / (spread + 1e-300))

    def fall(q):
        return plain.cost(inside(q), old) - plain.cost(inside(q), new)

    rng, shape = np.random.default_rng(0), (600, plain.payoffs.shape[1])
    sizes = np.geomspace(plain.levels[0] / 100, plain.levels[-1] * 100, shape[0])[:, None]
    tries = np.vstack([rng.normal(size=shape) * sizes, rng.integers(2, size=shape) * sizes])
    climbed = minimize(lambda q: -fall(q), tries[fall(tries).argmax()], options={"maxiter": 4})
    return max(0, -climbed.fun)


@given(games(most_levels=5))
def test_the_global_fee_is_never_below_the_supremum(game):
    settings, trades, actions = game
    old, fee, new = move(trades.shape[1], actions[0], **settings)
    assert fee >= searched(Reference(trades.shape[1], **settings), old, new) - 1e-9


@given(games(), st.sampled_from([0.3, 3, 30]))
def test_the_restricted_fee_covers_its_region_and_is_at_most_the_global_fee(game, reach):
    settings, trades, actions = game
    d, radius = trades.shape[1], reach * settings["levels"][0]
    old, fee, new = move(d, actions[0], fee="restricted", fee_radius=radius, **settings)
    assert searched(Reference(d, **settings), old, new, radius) - 1e-9 <= fee
    assert fee <= move(d, actions[0], **settings)[1] + 1e-12


def test_the_restricted_fee_is_exact_for_two_levels_and_two_outcomes():
    old, fee, new = move(2, [0.1, 0.9], fee="restricted", fee_radius=3)
    edge, plain = np.array([3.0, 0]), Reference(2)
    assert fee == pytest.approx(plain.cost(edge, old) - plain.cost(edge, new), abs=1e-12)
    assert fee < 0.7 * move(2, [0.1, 0.9])[1]


@given(games(families=["lmsr"], most_levels=6))
def test_the_tight_fee_is_the_supremum_from_above(game):
    settings, _, actions = game
    plain = Reference(2, **settings)
    old, fee, new = move(2, actions[0], fee="tight", **settings)

    def fall(x):
        q = np.stack([0 * x, -x], axis=-1)
        return plain.cost(q, old) - plain.cost(q, new)

    grid = np.append(0, np.geomspace(plain.levels[0] * 1e-5, plain.levels[-1] * 90, 6000))
    peak = fall(grid).argmax()
    around = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
    refined = minimize_scalar(lambda x: -fall(np.array(x)), bounds=around, options={"xatol": 1e-10})
    supremum = max(0, fall(grid)[peak], -refined.fun)
    assert supremum - 2e-12 <= fee <= supremum + 1e-9


@pytest.mark.parametrize("centered", [True, False])
@pytest.mark.parametrize("family", [Quadratic(), QuadraticWithSlopes()])
def test_an_own_familys_fee_is_never_below_the_supremum(family, centered):
    rng, levels = np.random.default_rng(0), (1, 4, 12)
    tries = rng.normal(size=(300, 3)) * np.geomspace(0.01, 100, 300)[:, None]
    costs = [[family.cost(q, b) - centered * family.cost(0 * q, b) for b in levels] for q in tries]
    for start, action in rng.random((20, 2, 3)) ** 3:
        settings = {"family": family, "levels": levels, "centered": centered}
        old, fee, new = move(3, action, initial_weights=start, **settings)
        assert fee >= np.log(np.exp(costs) @ old / (np.exp(costs) @ new)).max() - 1e-12


def test_a_slope_range_lowers_an_own_familys_fee():
    assert move(2, [0.9, 0.1], family=Quadratic())[1] == pytest.approx(np.log(5))
    assert move(2, [0.9, 0.1], family=QuadraticWithSlopes())[1] == 0


def test_the_papers_grid_undercharges_a_deep_market():
    deep = {"levels": (100, 1200), "beta": 0.01, "initial_weights": (0.9, 0.1)}
    fees = [move(2, [0.1, 0.9], fee=fee, **deep)[1] for fee in ("grid", "global", "tight")]
    assert fees == pytest.approx([16.5, 219.3, 219.3], abs=0.05)


@pytest.mark.parametrize("fee", ["global", "tight", "grid", "pathwise", "none"])
def test_holding_is_free(fee):
    assert move(2, [0, 0, 0], levels=(1, 4, 12), initial_weights=(1, 2, 3), fee=fee)[1] == 0
