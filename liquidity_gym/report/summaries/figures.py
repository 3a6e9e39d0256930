"""A comparison's figures. The first paragraph of each docstring is its caption in the report."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from liquidity_gym.report.display import style
from liquidity_gym.report.summaries.glossary import BASELINES, OTHER_MAKERS
from liquidity_gym.report.summaries.records import ScenarioSummary, Study, Summary, Worlds

_MOST_LINES = 4


def _worth_drawing(scenario: ScenarioSummary) -> list[str]:
    """The leaders and whatever is not a baseline, with the best of the baselines."""
    best = scenario.best_of(BASELINES | OTHER_MAKERS)
    names = list(
        dict.fromkeys([*scenario.challengers()[:5], *filter(None, [best]), *scenario.policies])
    )
    chosen = names[: max(_MOST_LINES, len(scenario.challengers()[:5]) + 1)]
    return [name for name in scenario.policies if name in chosen]


def _leaders_and_challengers(scenario: ScenarioSummary, leaders: list[str]) -> list[str]:
    """A user's own policies are drawn wherever they came, and before the shipped agent."""
    theirs = sorted(scenario.challengers(), key=lambda name: scenario.kind(name) == "ppo")
    return [name for name in scenario.policies if name in (*leaders, *theirs[:3])]


def _aside(place: int, names: list[str]) -> float:
    """How far from its tick a policy is drawn, so that those which tie do not hide each other."""
    return 0.7 * ((place + 0.5) / len(names) - 0.5)


def regret_curves(scenario: ScenarioSummary) -> Figure:
    """The leaders' switching regret as the rounds go by, with 95% bands."""
    figure, (axes,) = style.new_figure()
    varies, handles = scenario.scenario["name"] == "replay", {}
    for place, (name, colour) in enumerate(style.colours(_worth_drawing(scenario)).items()):
        series = scenario.series[name]
        rounds = np.linspace(0, 100 if varies else series.example_rounds, len(series.curve))
        low, high = series.curve_band
        axes.fill_between(rounds, low, high, color=colour, alpha=0.15, linewidth=0)
        handles[name] = axes.plot(rounds, series.curve, **style.stroke(name, colour, place))[0]
    xlabel = "share of the market's trades (%)" if varies else "round"
    axes.set(xlabel=xlabel, ylabel="cumulative switching regret")
    axes.margins(x=0)
    style.legend(axes, handles)
    return figure


def example_episode(scenario: ScenarioSummary) -> Figure:
    """The first episode: the leaders' mean level, over the best levels in hindsight (grey)."""
    colours = style.colours(_leaders_and_challengers(scenario, list(scenario.series)[:3]))
    figure, stack = style.new_figure(len(colours), height=max(3.9, 1.1 * len(colours)))
    levels = len(scenario.scenario["market"]["levels"])
    for axes, (name, colour) in zip(stack, colours.items(), strict=True):
        series = scenario.series[name]
        rounds = np.linspace(1, series.example_rounds, len(series.example_depth))
        best = axes.step(rounds, series.example_path, where="mid", color=style.PALE, linewidth=4)[0]
        own = axes.step(rounds, series.example_depth, where="mid", color=colour, linewidth=1.1)[0]
        axes.set(ylabel="level", ylim=(0.8, levels + 0.2), yticks=sorted({1, levels}))
        style.legend(axes, {name: own, "best in hindsight ": best})
    stack[-1].set_xlabel("round")
    return figure


def example_prices(scenario: ScenarioSummary) -> Figure:
    """The first episode: the truth, and each leading maker's prices and depth."""
    ours = [name for name in scenario.policies if name not in scenario.among(OTHER_MAKERS)]
    leaders = [*ours[:1], *scenario.among(OTHER_MAKERS), *ours[1:]][:2]
    names = _leaders_and_challengers(scenario, leaders)
    figure, stack = style.new_figure(len(names) + 1, height=2.4 + 1.5 * len(names))
    depths: dict[str, Any] = {}
    for axes, (name, colour) in zip(stack, style.colours(names).items(), strict=False):
        series = scenario.series[name]
        rounds = np.linspace(1, series.example_rounds, len(series.example_depth))
        truth = axes.plot(rounds, series.example["truth"], color=style.PALE, linewidth=3.5)[0]
        price = axes.plot(rounds, series.example["price"], color=colour, linewidth=0.8)[0]
        axes.set(ylabel="price of YES", ylim=(-0.03, 1.03))
        style.legend(axes, {name: price, "truth ": truth})
        look = style.stroke(name, colour, len(depths))
        depths[name] = stack[-1].plot(rounds, series.example["liquidity"], **look)[0]
    stack[-1].set(xlabel="round", ylabel="depth", ylim=(0, None))
    style.legend(stack[-1], depths)
    return figure


def study_curves(summary: Summary) -> Figure:
    """Each policy's result at each setting, with 95% intervals. Lower is better."""
    study: Study = summary.study  # type: ignore[assignment]
    figure, (axes,) = style.new_figure()
    scenarios, handles = list(summary.scenarios.values()), {}
    for place, (name, colour) in enumerate(
        style.colours(summary.policy_names(last_first=True)).items()
    ):
        rows = [
            (x, s.value(name) / n, *(np.array(s.policies[name].intervals[s.objective], float) / n))
            for x, n, s in zip(study.values, study.divisors(), scenarios, strict=True)
            if name in s.policies
        ]
        x, means, low, high = np.array(rows).T
        axes.fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)
        look = style.stroke(name, colour, place)
        handles[name] = axes.plot(x, means, marker=style.marker(place), markersize=4, **look)[0]
    axes.set(xscale="log", xlabel=study.label, ylabel=study.of(scenarios[0].measure.label))
    if study.is_per_round:
        if axes.dataLim.y0 > 0:
            style.log_scale(axes)
        else:
            axes.set_yscale("symlog", linthresh=0.01)
    axes.set_xticks(study.values, [f"{x:,.4g}" if x < 1e3 else f"{x:,.0f}" for x in study.values])
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    style.legend(axes, handles)
    return figure


def scores_by_policy(summary: Summary) -> Figure:
    """Each scenario's leaders, as a multiple of its best baseline. Lower is better."""
    scenarios = {title: found for title, found in summary.scenarios.items() if found.has_ratios}
    figure, (axes,) = style.new_figure()
    figure.subplots_adjust(left=0.2)
    points: dict[str, list[tuple[float, float]]] = {}
    for row, found in enumerate(scenarios.values()):
        names = _worth_drawing(found)
        for place, name in enumerate(names):
            points.setdefault(name, []).append((found.multiple(name), row + _aside(place, names)))
    handles = {}
    for place, (name, colour) in enumerate(style.colours(list(points)).items()):
        x, y = np.array(points[name]).T
        handles[name] = axes.plot(x, y, style.marker(place), color=colour, markersize=5)[0]
    axes.set_yticks(range(len(scenarios)), [style.label(title, 18) for title in scenarios])
    axes.set(
        xlabel="result, as a multiple of the best baseline's", ylim=(len(scenarios) - 0.5, -0.5)
    )
    style.legend(axes, handles)
    return figure


def ratios_by_world(summary: Summary) -> Figure:
    """Each policy's price error in each world, over that of a policy tuned for it."""
    worlds: Worlds = summary.worlds  # type: ignore[assignment]
    titles, theirs = (
        [*worlds.counted, *worlds.apart],
        summary.scenarios[worlds.counted[0]].challengers(),
    )
    names = [n for place, n in enumerate(worlds.policies) if place < _MOST_LINES + 1 or n in theirs]
    figure, (axes,) = style.new_figure()
    axes.axhline(1, color=style.INK, linewidth=1)
    handles = {}
    for place, (name, colour) in enumerate(style.colours(names).items()):
        found = worlds.policies[name]
        x = np.arange(len(titles)) + _aside(place, names)
        ratios = [found.ratios.get(title, np.nan) for title in titles]
        axes.vlines(x, 1, ratios, color=colour, linewidth=1)
        label = f"{summary.label(name)}  {found.score:.2f}"
        handles[label] = axes.plot(x, ratios, style.marker(place), color=colour, markersize=5)[0]
    axes.set_xticks(range(len(titles)), [style.label(title, 12) for title in titles])
    axes.set_ylabel("price error over the specialist's")
    axes.grid(axis="x", visible=False)
    style.legend(axes, handles)
    return figure


def figures_of(scenario: ScenarioSummary) -> dict[str, Callable[[ScenarioSummary], Figure]]:
    """By the ends of their files' names, the main one first."""
    if scenario.task.judges_prices:
        return {"episode": example_prices}
    return {"regret": regret_curves, "episode": example_episode}


def main_figure(summary: Summary) -> Figure:
    if summary.study:
        return study_curves(summary)
    if summary.worlds:
        return ratios_by_world(summary)
    if len(summary.scenarios) > 1:
        return scores_by_policy(summary)
    (scenario,) = summary.scenarios.values()
    return next(iter(figures_of(scenario).values()))(scenario)
