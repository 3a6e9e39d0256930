"""Each margin that an audit prints, worked out again by plain means."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import liquidity_gym as lg

SETTINGS = {"levels": (2, 5, 12), "beta": 0.5, "initial_weights": (0.2, 0.3, 0.5)}


@pytest.fixture(scope="module")
def episode():
    policy = "hedge:learning_rate=0.02"
    return next(lg.play("hidden-regimes", policy, horizon=12, seed=4, **SETTINGS))


def test_the_margins_of_the_inequalities(episode):
    e, found = episode, {name: one.worst.margin for name, one in lg.audit(episode, 2).items()}
    loss = (e.inventory.max(axis=1) - e.payment.cumsum()).max()
    worst = np.log(2) * np.array([2, 5, 12])
    surrogate = (e.weights * e.signals).sum(axis=1)
    transfer = surrogate + np.abs(e.mismatch()) + e.drift() + e.update_bound() + 1.5 * e.fee
    regret = -e.reward.sum() - lg.switching_comparator(e.signals, 2).cost
    expected = {
        "bounded loss": worst[-1] + np.log(3) / 0.5 - loss,
        "opening loss bound": -np.log(e.weights[0] @ np.exp(-0.5 * worst)) / 0.5 - loss,
        "transfer inequality": (transfer + e.reward).min(),
        "update bound": (e.update_bound() - 1.5 * e.reweighting).min(),
        "tracking bound": e.regret_bound(2) - regret,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_the_papers_loss_bound_for_raw_costs():
    e = next(lg.play("replay", "hold", tape=[[0, 0]], centered=False, **SETTINGS))
    opening = np.log(e.weights[0] @ np.exp(0.5 * np.log(2) * np.array([2, 5, 12]))) / 0.5
    assert lg.audit(e)["bounded loss"].worst.margin == pytest.approx(np.log(3) / 0.5 + opening)


@pytest.mark.parametrize(
    "rebates", [{}, {0: 50}, {4: 50}, {3: 20, 7: 20}, {3: -50, 4: 50, 5: -50}], ids=str
)
def test_the_best_window_of_trades(episode, rebates):
    paid = episode.payment - [rebates.get(t, 0) for t in range(12)]
    profit, first, last = max(
        (episode.trade[a:b].sum(axis=0).min() - paid[a:b].sum(), a + 1, b)
        for a, b in combinations(range(13), 2)
    )
    check = lg.audit(replace(episode, payment=paid))["no arbitrage"].worst
    assert check.margin == pytest.approx(-profit)
    assert check.detail == f"a sure profit of {profit:.4g} in rounds {first} to {last}" * bool(
        rebates
    )


def test_the_profitable_sizes(episode):
    e, margins, ends, curvature = episode, [], [], 1 / (2 * 2) + 0.5
    q = np.zeros(2)

    def cost(q, weights):
        levels = np.array([2, 5, 12])
        return np.log(weights @ np.exp(q / levels[:, None]).mean(axis=1) ** (0.5 * levels)) / 0.5

    for t, (old, new) in enumerate(zip(e.weights, e.next_weights, strict=True)):
        prices = np.array([cost(q + s, old) - cost(q - s, old) for s in 1e-5 * np.eye(2)]) / 2e-5
        charge = e.fee[t] + np.abs(np.log(new / old)).max() / 0.5
        roots = np.roots([curvature / 2, prices.min() - 1, charge])
        if np.isreal(roots).all():
            sizes = roots.mean() + np.array([-0.49, 0, 0.49]) * np.ptp(roots)
            bought = np.eye(2)[prices.argmin()]
            margins += [s - cost(q + s * bought, new) + cost(q, old) - e.fee[t] for s in sizes]
            ends.append(sizes[::2])
        q = e.inventory[t]
    check, (low, high) = lg.audit(e)["profitable sizes"].worst, np.median(ends, axis=0)
    assert check.margin == pytest.approx(min(margins), rel=1e-5)
    assert check.detail == f"typically {low:.3g} to {high:.3g} shares, in {len(ends)} of 12 rounds"


def test_a_finding_names_the_worst_episode_and_counts_the_failures(episode):
    cooked = [replace(episode, liability=episode.liability + more) for more in (-1, 2, 3, -2)]
    found = lg.audit(cooked)["liability lemma"]
    assert (found.episode, found.applies, found.failures, found.breaches) == (2, 4, 2, 2)
    assert lg.audit(cooked[::-3])["liability lemma"].episode == 1
    assert lg.audit(cooked[:3])["liability lemma"].failures == 2


@pytest.mark.parametrize(("radius", "applies"), [(6.9, 0), (7.1, 1)])
def test_a_fee_radius_is_held_to_the_spread_of_the_payoffs(radius, applies):
    played = lg.play("replay", "hold", tape=[[10, 3]], fee="restricted", fee_radius=radius)
    assert lg.audit(played)["no arbitrage"].applies == applies


def test_the_margin_under_the_cap_counts_reweighting_and_fee():
    e = next(lg.play("replay", "level:2", tape=[[1, 0]], fee_cap=0.07, **SETTINGS))
    uncharged = replace(e, reweighting=np.array([0.001]), fee=np.array([0.002]))
    assert lg.audit(uncharged)["fee cap"].worst.margin == pytest.approx(0.07 / 4 - 0.003)


def test_a_weak_fee_voids_both_loss_bounds():
    found = lg.audit(next(lg.play("regimes", "hold", horizon=3, fee="none")))
    assert all("fee='none'" in found[n].worst.unmet for n in ("bounded loss", "opening loss bound"))


def test_the_tracking_bound_is_vacuous_just_when_the_worst_levels_would_pass():
    verdicts = set()
    for rounds in range(5, 200, 15):
        e = next(lg.play("replay", "hold", tape=[[1, 0]] * 9 + [[0, 0]] * rounds, **SETTINGS))
        worst = e.signals.max(axis=1).sum() - lg.switching_comparator(e.signals, 0).cost
        verdicts.add(passes := bool(worst <= e.tracking_allowance(0)))
        assert ("would pass too" in lg.audit(e, 0)["tracking bound"].worst.detail) == passes
    assert verdicts == {True, False}
