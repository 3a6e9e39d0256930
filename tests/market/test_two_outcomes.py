import numpy as np
import pytest

import liquidity_gym as lg
from liquidity_gym.market.families.liquidity_sensitive import LiquiditySensitive
from tests.reference_crowd import rival_cost, rival_prices

FAMILIES = {"constant-product": "constant_product", "pm-amm": "pm_amm"}


@pytest.mark.parametrize(
    ("family", "level", "shares", "price"),
    [("constant_product", 10, 15, 0.8), ("lmsr", 10 / np.log(2), 15.84963, 0.75)],
)
def test_spending_10_in_a_market_funded_with_10_as_in_gnosiss_docs(family, level, shares, price):
    market = lg.AdaptiveMarket(family=family, levels=[level])
    assert (market.loss_bound, market.trade([shares, 0])) == pytest.approx((10, 10), abs=1e-5)
    assert market.prices[0] == pytest.approx(price)


def test_the_liquidity_sensitive_cost_as_in_charms_contract_tests():
    top, excess = np.empty(2), np.empty((1, 2))
    family = LiquiditySensitive(alpha=0.1 / (2 * np.log(2)))
    family.fill(np.array([[1.0, 6], [2, 2]]), np.zeros(1), top, excess, np.empty((2, 2)))
    assert top + excess[0] == pytest.approx([2.002119680798908, 6.000563277757123], rel=1e-14)


@pytest.mark.parametrize("name", [*FAMILIES, "ls-lmsr"])
@pytest.mark.parametrize("q", [(3.0, 0.5), (0.0, 7.0), (1.0, 1.0)])
def test_costs_prices_and_curvature_equal_the_plain_formulas(name, q):
    settings = {"family": FAMILIES[name]} if name in FAMILIES else {"maker": name, "fee_cap": 0.07}
    market, q = lg.AdaptiveMarket(levels=[2], **settings), np.array(q)
    assert market.trade(q) == pytest.approx(rival_cost(name, q, 2) - rival_cost(name, 0 * q, 2))
    assert market.prices == pytest.approx(rival_prices(name, q, 2))
    slopes = [rival_prices(name, q + e, 2) - rival_prices(name, q - e, 2) for e in 1e-5 * np.eye(2)]
    assert market.hessian == pytest.approx(np.array(slopes) / 2e-5, abs=1e-7)


@pytest.mark.parametrize("family", FAMILIES.values())
def test_they_mix_under_every_guarantee_and_stay_finite(family):
    played = lg.play(
        "adversarial", "random", episodes=20, horizon=40, family=family, levels=(1, 3, 9)
    )
    assert not any(finding.breaches for finding in lg.audit(played).values())
    market = lg.AdaptiveMarket(family=family)
    assert market.trade([1e12, 0]) == pytest.approx(1e12) and market.prices == pytest.approx([1, 0])


def test_a_belief_is_reached_in_any_family():
    tape = lg.Tape((lg.TapeMarket.binary("m", np.array([0.97])),))
    arguments = {"tape": tape, "replay": "beliefs", "budget": 1000, "levels": [2]}
    episode = next(lg.play("replay", "hold", family="constant_product", **arguments))
    assert episode.prices[0, 0] == pytest.approx(0.97)
