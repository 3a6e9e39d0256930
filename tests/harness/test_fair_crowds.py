"""Results on a crowd flatter nobody, and what is asked for is what is played."""

import numpy as np
import pytest
from scipy import stats

import liquidity_gym as lg
from liquidity_gym.flows.synthetic import synthetic_tape

RULES = {"rule": "bet-size:multiple=25,rate=0.1", "rival": "ls-lmsr:depth=4"}


def crowd(markets, episodes):
    tape = lg.Tape(synthetic_tape(markets).markets)
    return lg.evaluate("crowd", RULES, tape=tape, episodes=episodes, horizon=60)


def test_crowds_that_share_a_truth_are_resampled_together():
    results = crowd(12, 600)
    rows = results.rows.sort("market")
    by_market = [
        rows.filter(policy=name)["price_error"].to_numpy().reshape(12, -1).mean(axis=1)
        for name in RULES
    ]
    wanted = stats.bootstrap(
        by_market, lambda a, b: a.mean() / b.mean(), paired=True, method="percentile", rng=0
    ).confidence_interval
    (pair,) = (p for p in results.summary["scenarios"]["crowd"]["pairs"] if p["policy"] == "rule")
    assert pair["ratio_interval"] == pytest.approx(wanted, abs=0.1 * (wanted[1] - wanted[0]))


def test_one_truth_gets_no_verdict_however_many_crowds_trade_on_it():
    results = crowd(1, 30)
    assert results.policies["rule"]["intervals"]["price_error"] == [None, None]
    assert "no verdict" in repr(results)


def test_the_usual_comparison_has_the_best_rule_and_enough_crowds():
    results = lg.evaluate("crowd", max_episode_steps=2)
    assert "bet-size-taper" in results.policies
    assert results.summary["scenarios"]["crowd"]["episodes"] == 512


def test_an_entry_cannot_shed_the_cap_that_the_crowd_counts_on():
    entry = {"policy": RULES["rule"], "fee_cap": None}
    with pytest.raises(lg.InputError, match="cannot be None; leave it out"):
        lg.evaluate("crowd", {"free": entry}, episodes=2)
    assert lg.LiveMarket(entry).trade([1, 0]) == lg.LiveMarket(RULES["rule"], fee_cap=None).trade(
        [1, 0]
    )


def test_an_entry_that_changes_its_own_signal_is_marked():
    entry = {"policy": "uniform", "slippage_weight": 0}
    results = lg.evaluate("regimes", {"free": entry}, episodes=2, horizon=5)
    assert "a signal of its own" in results.summary["scenarios"]["regimes"]["notes"][0]


@pytest.mark.parametrize("depths", [(30, 200), (4, 200)])
def test_a_range_beyond_a_rivals_budget_is_refused(depths):
    with pytest.raises(lg.InputError, match="at most 16"):
        lg.tune_baseline("fixed-lmsr", "crowd", ranges={"depth": depths}, episodes=2, horizon=5)


@pytest.mark.parametrize("rounds", [3, 50, 20_000])
def test_more_traders_bring_no_more_news(rounds):
    from liquidity_gym.flows.law import same_news

    step, chance = same_news(rounds).values()
    assert (rounds - 1) * (chance * 0.36 + (1 - chance) * step**2) == pytest.approx(5.178816)
    assert rounds == 3 or (rounds - 1) * chance == pytest.approx(9.99)
    if rounds == 50:
        ends = [
            np.mean(
                [
                    abs(e.private["truth"][-1] - 0.5)
                    for e in lg.play("crowd", "hold", episodes=500, **law)
                ]
            )
            for law in ({}, same_news(rounds) | {"horizon": rounds})
        ]
        assert ends[0] == pytest.approx(ends[1], abs=0.02)
