"""The manual's pictures, by the experiment whose numbers they show."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

import liquidity_gym as lg
from liquidity_gym.checks import Array
from liquidity_gym.market.ladder import depth_of
from liquidity_gym.report.display import style
from liquidity_gym.report.summaries import figures
from liquidity_gym.report.summaries.records import Summary

EPISODES = 256


def _binned(along: Array, values: Array, edges: Array) -> list[float]:
    bins = np.digitize(along, edges) - 1
    return [values[bins == n].mean() for n in range(len(edges) - 1)]


def crowd_habits(_: Summary) -> Figure:
    """The agent's depth over the rule's in the same round, by the price and by the round."""
    drawing, (by_price, by_round) = style.new_figure(2, height=4.6, shared=False)
    ours, theirs = (list(lg.play("crowd", name, episodes=EPISODES)) for name in ("ppo", "bet-size"))
    depths = [
        np.array([depth_of(e.market.terms.levels, e.weights) for e in played])
        for played in (ours, theirs)
    ]
    ratio, likelier = np.log(depths[0] / depths[1]), np.array([e.prices.max(axis=1) for e in ours])
    edges = np.linspace(0.5, 1, 21)
    lines = {
        by_price: ((edges[1:] + edges[:-1]) / 2, _binned(likelier, ratio, edges)),
        by_round: (np.arange(1, ratio.shape[1] + 1), ratio.mean(axis=0)),
    }
    colours = style.colours(["ppo", "bet-size"])
    for axes, (along, logs) in lines.items():
        agent = axes.plot(along, np.exp(logs), color=colours["ppo"])[0]
        style.legend(axes, {"ppo": agent, "bet-size": axes.axhline(1, color=colours["bet-size"])})
        axes.set_ylabel("depth, over the rule's")
    by_price.set_xlabel("price of the likelier side")
    by_round.set_xlabel("round")
    return drawing


def regime_habits(_: Summary) -> Figure:
    """The trade and the position of the rounds in which each policy goes deep."""
    drawing, (by_size, by_position) = style.new_figure(2, height=4.6, shared=False)
    lines = {}
    for name, colour in style.colours(["ppo", "threshold"]).items():
        played = list(lg.play("hidden-regimes", name, episodes=EPISODES))
        goes_deep = np.array([e.next_weights[:, 1] - e.weights[:, 1] > 0.6 for e in played])
        for axes, what in ((by_size, "trade"), (by_position, "inventory")):
            net = np.abs(np.array([getattr(e, what) for e in played]) @ [1, -1])
            counts, edges = np.histogram(net[goes_deep], np.arange(25))
            lines[name] = axes.stairs(counts / EPISODES, edges, color=colour, linewidth=1.5)
            axes.set_ylabel("moves an episode")
    style.legend(by_size, lines)
    by_size.set_xlabel("net shares of the trade on which it goes deep")
    by_position.set_xlabel("net shares outstanding after that trade")
    return drawing


PICTURES: dict[str, dict[str, Callable[[Summary], Figure]]] = {
    "standard": {
        "regret": lambda summary: figures.regret_curves(summary.scenarios["hidden-regimes"]),
        "hidden-regimes-habits": regime_habits,
    },
    "crowd": {"crowd-episode": figures.main_figure, "crowd-habits": crowd_habits},
    **{name: {name: figures.study_curves} for name in ("budget", "horizon", "regime-length")},
}
