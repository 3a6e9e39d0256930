import numba
import numpy as np
import pytest
from scipy import stats

from liquidity_gym import AdaptiveMarket, InputError, evaluate, play, read_tape
from liquidity_gym.flows import draws, informed
from tests.reference import Reference
from tests.support import VENUES, make


@pytest.mark.parametrize(
    ("draw", "law"),
    [(draws.uniform, stats.uniform), (draws.normal, stats.norm), (draws.student_t5, stats.t(5))],
)
def test_draws_follow_their_laws_and_are_independent(draw, law):
    sample = numba.njit(lambda: np.array([draw(i // 200, i % 200, 0) for i in range(400_000)]))()
    assert stats.kstest(sample, law.cdf).pvalue > 0.01
    assert max(abs(np.corrcoef(sample[lag:], sample[:-lag])[0, 1]) for lag in (1, 200)) < 0.006


@pytest.mark.parametrize(
    ("scenario", "spec", "expected"),
    [
        ("regimes", "fixed-share:learning_rate=30,share=1e-6", 40),
        ("regimes", "fixed-share:learning_rate=5e-4,share=1e-4", 1123),
        ("hidden-regimes", "fixed-share:learning_rate=2,share=1e-12", 169),
        ("hidden-regimes", "fixed-share:learning_rate=5e-4,share=1e-4", 309),
    ],
)
def test_fixed_share_scores_as_it_does_on_an_independent_build_of_the_laws(
    scenario, spec, expected
):
    regret = evaluate(scenario, [spec], episodes=256).policies[spec]["regret"]
    assert regret == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("scenario", ["categorical", "pair-betting"])
def test_the_choice_of_level_matters(scenario):
    found = evaluate(scenario, ["best-constant", "fixed-share"], episodes=32).policies
    assert found["best-constant"]["regret"] > 2 * found["fixed-share"]["regret"]


def test_informed_traders_gain_from_noise_traders_and_sharpen_prices():
    found = evaluate("informed", ["level:2"], episodes=64).policies["level:2"]
    truths = np.array([e.private["truth"] for e in play("informed", "uniform", episodes=64)])
    assert found["informed_profit"] > 0 > found["trader_profit"] - found["informed_profit"]
    assert found["maker_profit"] == pytest.approx(-found["trader_profit"])
    assert found["brier"] < ((truths - 0.5) ** 2).mean() / 5


def test_informed_traders_keep_their_budget_and_stay_away_from_fees():
    calm, costly = (next(play("informed", policy)) for policy in ("uniform", "random"))
    acted = calm.private["informed"] == 1
    assert np.abs(2 * calm.trade[acted]).max() <= informed.BUDGET
    assert costly.private["informed"].mean() < acted.mean() / 2
    assert np.array_equal(calm.private["truth"], costly.private["truth"])


def test_the_outcome_is_drawn_from_the_final_truth():
    ends = [
        (e.private["truth"][-1], e.outcome == 0)
        for e in play("informed", "uniform", episodes=2000, horizon=3)
    ]
    truth, won = np.array(ends).T
    assert won[truth > 0.6].mean() == pytest.approx(truth[truth > 0.6].mean(), abs=0.05)


def test_the_adversary_is_bounded_and_hurts_more_than_the_opposite_trade():
    episode = next(play("adversarial", "random", horizon=60))
    x, moves = episode.inventory @ [1, -1], episode.trade @ [1, -1]
    assert np.abs(x).max() <= 6 + 1e-9 and np.abs(moves).max() <= 10
    plain, lead = Reference(2), []
    for q, r, w, signal in zip(
        episode.inventory, episode.trade, episode.weights, episode.mixed_signal(), strict=True
    ):
        plain.q, plain.w = q - r, w
        lead.append(signal + plain.round(-0.1 * r, np.zeros(2))["reward"])
    assert np.mean(lead) > 0.3


def test_an_implied_replay_takes_a_market_of_that_depth_through_the_recorded_prices():
    tape = read_tape(VENUES / "plain.csv")
    for market, episode in zip(
        tape.markets, play("replay", "uniform", episodes=None, tape=tape, levels=[7]), strict=True
    ):
        assert episode.prices == pytest.approx(market.prices)


def test_a_shares_replay_scales_the_recorded_sizes():
    episode = next(
        play(
            "replay",
            "uniform",
            episodes=None,
            tape=VENUES / "plain.csv",
            replay="shares",
            scale=0.01,
        )
    )
    assert episode.inventory[-1] @ [1, -1] == pytest.approx(1.21)


def test_believers_reach_their_price_unless_the_budget_stops_them():
    tape = read_tape(VENUES / "plain.csv")
    rich, poor = (
        next(play("replay", "random", episodes=None, tape=tape, replay="beliefs", budget=budget))
        for budget in (100, 0.01)
    )
    assert rich.prices == pytest.approx(tape.markets[0].prices, abs=1e-9)
    assert np.abs(poor.trade @ [1, -1]).max() == pytest.approx(0.01)


class Contrarian:
    securities = 3

    def reset(self, rng):
        self.seen = []

    def trade(self, market, rng):
        self.seen.append(market.round)
        return len(self.seen) * np.eye(3)[market.prices.argmin()] * rng.random()


def test_an_own_flow_sees_the_quoted_prices_and_has_state_for_each_episode():
    episodes = list(play("regimes", "random", episodes=2, flow=Contrarian(), horizon=6))
    assert not np.array_equal(episodes[0].trade, episodes[1].trade)
    for episode in episodes:
        market = AdaptiveMarket(3)
        for t, (trade, weights) in enumerate(zip(episode.trade, episode.next_weights, strict=True)):
            assert trade.argmax() == market.prices.argmin() and trade.max() < t + 1
            market.trade(trade)
            market.reweight(weights)


def test_a_bad_trade_from_an_own_flow_is_named():
    class Broken:
        def trade(self, market, rng):
            return [np.nan, 0]

    with pytest.raises(InputError, match="trade in round 1 must be finite"):
        make("regimes", flow=Broken()).reset()
