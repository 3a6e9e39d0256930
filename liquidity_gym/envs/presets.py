"""Each scenario's defaults."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from liquidity_gym.checks import positive, whole
from liquidity_gym.flows.adversarial import Adversarial
from liquidity_gym.flows.crowd import NEWS_CHANCE, USUAL_STEP, Crowd
from liquidity_gym.flows.flow import BatchFlow
from liquidity_gym.flows.hidden_regimes import HiddenRegimes
from liquidity_gym.flows.informed import Informed
from liquidity_gym.flows.many_outcomes import ManyOutcomes
from liquidity_gym.flows.paper import paper_trades
from liquidity_gym.flows.regimes import Regimes
from liquidity_gym.flows.replay import REPLAYS, array_replay
from liquidity_gym.market.families.pair_betting import PairBetting
from liquidity_gym.market.ladder import blend
from liquidity_gym.market.settings import MOST_SECURITIES, checked_levels

CROWD_OPENING = 16.0


@dataclass(frozen=True)
class Preset:
    """A replay has no flow until it is given a tape."""

    flow: Callable[..., BatchFlow] | None
    switches: int
    market: dict[str, Any] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)  # the flow's, with their defaults


def _categorical(outcomes: int) -> BatchFlow:
    return ManyOutcomes(whole("outcomes", outcomes, 2, MOST_SECURITIES), rankings=False)


def _pair_betting(candidates: int) -> BatchFlow:
    n = whole("candidates", candidates, 2)
    return ManyOutcomes(PairBetting(n * (n - 1)).securities, rankings=True)


def crowd_market(scale: float, given: dict[str, Any]) -> dict[str, Any]:
    """`Crowd`'s market at this scale, with the settings that a user gave."""
    scale = positive("scale", scale)
    market = {"levels": scale * 2.0 ** np.arange(8), "beta": 0.001 / scale, "fee_cap": 0.07} | given
    if "initial_weights" not in market:
        levels = np.array(checked_levels(market["levels"]))
        market["initial_weights"] = blend(levels, np.array([CROWD_OPENING * scale]))[0]
    return market


PRESETS = {
    "paper": Preset(lambda: array_replay(paper_trades()), 6, {"centered": False}),
    "regimes": Preset(Regimes, 8, arguments={"stretch": 1}),
    "hidden-regimes": Preset(HiddenRegimes, 16, arguments={"stretch": 1}),
    "replay": Preset(None, 4, arguments=dict.fromkeys(("tape", "replay", *REPLAYS.values()))),
    "categorical": Preset(_categorical, 10, {"levels": (1, 3, 6, 12)}, {"outcomes": 5}),
    "pair-betting": Preset(
        _pair_betting, 10, {"levels": (1, 4, 12), "family": "pair_betting"}, {"candidates": 4}
    ),
    "informed": Preset(Informed, 8),
    "adversarial": Preset(Adversarial, 8),
    "crowd": Preset(
        Crowd,
        8,
        arguments={
            "objective": "accuracy",
            "scale": 1,
            "size_spread": 1,
            "tape": None,
            "volatility": USUAL_STEP,
            "news_chance": NEWS_CHANCE,
        },
    ),
}
