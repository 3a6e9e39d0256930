"""The figures of one scenario's results."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from liquidity_gym.harness.comparing.records import ScenarioSummary
from liquidity_gym.harness.yardsticks.measures import SPLIT
from liquidity_gym.report import style

_PARTS = {
    "learning": style.BLUE,
    "mixing": style.GREEN,
    "reweighting": style.ORANGE,
    "fees": style.RED,
}


def _show_leaders(axes: Axes, lines: list[list[float]]) -> None:
    """Scale to the three best, since the worst are often ten times higher."""
    peaks = sorted(max(line) for line in lines)
    low, high = min(0.0, *map(min, lines)), min(peaks[-1], 2.2 * abs(peaks[:3][-1]))
    if high > low:
        axes.set_ylim(low - 0.02 * (high - low), high + 0.05 * (high - low))


def regret_curves(scenario: ScenarioSummary) -> Figure:
    """Cumulative switching regret, with 95% bands. Lines that leave the top are in the table."""
    figure, (axes,) = style.new_figure()
    series, handles = scenario.series, {}
    varies = scenario.scenario["name"] == "replay"
    for place, (name, colour) in enumerate(style.colours(series).items()):
        curve, band = series[name].curve, series[name].curve_band
        rounds = np.linspace(0, 100 if varies else scenario.scenario["horizon"], len(curve))
        axes.fill_between(rounds, band[0], band[1], color=colour, alpha=0.15, linewidth=0)
        handles[name] = axes.plot(
            rounds, curve, color=colour, linewidth=1.6, zorder=50 - place / 9
        )[0]
    _show_leaders(axes, [found.curve for found in series.values()])
    axes.set(
        xlabel="share of the market's trades (%)" if varies else "round",
        ylabel="cumulative switching regret",
    )
    axes.margins(x=0)
    style.legend(axes, handles)
    return figure


def regret_by_budget(scenario: ScenarioSummary) -> Figure:
    """Regret against a comparator with J switches. The dotted line is the J of the table."""
    figure, (axes,) = style.new_figure()
    series = scenario.series
    handles = {
        name: axes.plot(series[name].by_budget, color=colour, linewidth=1.4)[0]
        for name, colour in style.colours(series).items()
    }
    axes.axvline(scenario.switches, color=style.GREY, linestyle=":")
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set(xlabel="comparator's switches, J", ylabel="switching regret")
    axes.locator_params(axis="x", integer=True)
    style.legend(axes, handles)
    return figure


def regret_split(scenario: ScenarioSummary) -> Figure:
    """The regret's four parts. Those left of zero are gains, and the mark is their sum."""
    figure, (axes,) = style.new_figure()
    figure.subplots_adjust(left=0.27, right=0.8)
    policies, handles = scenario.policies, dict[str, Any]()
    rows, left, right = np.arange(len(policies)), np.zeros(len(policies)), np.zeros(len(policies))
    for key, (part, colour) in zip(SPLIT, _PARTS.items(), strict=True):
        values = np.array([found.means[key] for found in policies.values()])
        handles[part] = axes.barh(
            rows, values, 0.7, np.where(values < 0, left, right), color=colour
        )
        left, right = left + values.clip(max=0), right + values.clip(min=0)
    handles["regret"] = axes.plot(left + right, rows, "D", color=style.INK, markersize=4)[0]
    axes.use_sticky_edges = False
    axes.set_yticks(rows, [style.label(name, 22) for name in policies])
    axes.set(xlabel="switching regret", ylim=(len(rows) - 0.4, -0.6))
    style.legend(axes, handles)
    return figure


def frontier(scenario: ScenarioSummary) -> Figure:
    """Price impact against inventory risk. Toward the lower left is better; fees are not shown."""
    figure, (axes,) = style.new_figure()
    handles = {}
    for place, (name, colour) in enumerate(style.colours(scenario.policies).items()):
        found, marker = scenario.policies[name], "os^Dv"[place % 5]
        handles[name] = axes.plot(
            found.means["liability"],
            found.means["slippage"],
            marker,
            color=colour,
            alpha=0.8,
            markersize=7,
        )[0]
    axes.set(xlabel="mean liability", ylabel="mean slippage")
    style.legend(axes, handles)
    return figure


def example_episode(scenario: ScenarioSummary) -> Figure:
    """The first episode: the leaders' weights, as a mean level, over the comparator's path."""
    colours = list(style.colours(scenario.series).items())[:3]
    figure, stack = style.new_figure(len(colours))
    levels = len(scenario.scenario["market"]["levels"])
    for axes, (name, colour) in zip(stack, colours, strict=True):
        found = scenario.series[name]
        rounds = np.linspace(1, found.example_rounds, len(found.example_depth))
        path = axes.plot(
            rounds, found.example_path, color="#c9ced6", linewidth=4, drawstyle="steps-mid"
        )
        line = axes.plot(
            rounds, found.example_depth, color=colour, linewidth=1.1, drawstyle="steps-mid"
        )
        axes.set(ylabel="level", ylim=(0.8, levels + 0.2), yticks=sorted({1, levels}))
        style.legend(axes, {name: line[0], "comparator ": path[0]})
    stack[-1].set_xlabel("round")
    return figure


FIGURES = {
    "regret": regret_curves,
    "budget": regret_by_budget,
    "split": regret_split,
    "frontier": frontier,
    "episode": example_episode,
}
