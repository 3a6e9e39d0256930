"""A comparison's figures. The first paragraph of each docstring is its caption in the report."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from liquidity_gym.report.display import style
from liquidity_gym.report.summaries.glossary import BASELINES, RIVALS
from liquidity_gym.report.summaries.records import ScenarioSummary, Study, Summary

_MOST_LINES = 4


def _worth_drawing(scenario: ScenarioSummary) -> list[str]:
    """The leaders and whatever is not a baseline, with the best of the baselines."""
    best = scenario.best_of(BASELINES | RIVALS)
    names = list(
        dict.fromkeys([*scenario.challengers()[:5], *filter(None, [best]), *scenario.policies])
    )
    chosen = names[: max(_MOST_LINES, len(scenario.challengers()[:5]) + 1)]
    return [name for name in scenario.policies if name in chosen]


def regret_curves(scenario: ScenarioSummary) -> Figure:
    """The leaders' switching regret as the rounds go by, with 95% bands."""
    figure, (axes,) = style.new_figure()
    varies, handles = scenario.scenario["name"] == "replay", {}
    for name, colour in style.colours(_worth_drawing(scenario)).items():
        series = scenario.series[name]
        rounds = np.linspace(0, 100 if varies else series.example_rounds, len(series.curve))
        low, high = series.curve_band
        axes.fill_between(rounds, low, high, color=colour, alpha=0.15, linewidth=0)
        handles[name] = axes.plot(rounds, series.curve, color=colour, linewidth=1.6)[0]
    xlabel = "share of the market's trades (%)" if varies else "round"
    axes.set(xlabel=xlabel, ylabel="cumulative switching regret")
    axes.margins(x=0)
    style.legend(axes, handles)
    return figure


def example_episode(scenario: ScenarioSummary) -> Figure:
    """The first episode: the leaders' mean level, over the best levels in hindsight (grey)."""
    colours = style.colours(list(scenario.series)[:3])
    figure, stack = style.new_figure(len(colours))
    levels = len(scenario.scenario["market"]["levels"])
    for axes, (name, colour) in zip(stack, colours.items(), strict=True):
        series = scenario.series[name]
        rounds = np.linspace(1, series.example_rounds, len(series.example_depth))
        axes.plot(rounds, series.example_path, color=style.PALE, linewidth=4, drawstyle="steps-mid")
        line = axes.plot(
            rounds, series.example_depth, color=colour, linewidth=1.1, drawstyle="steps-mid"
        )
        axes.set(ylabel="level", ylim=(0.8, levels + 0.2), yticks=sorted({1, levels}))
        style.legend(axes, {name: line[0]})
    stack[-1].set_xlabel("round")
    return figure


def example_prices(scenario: ScenarioSummary) -> Figure:
    """The first episode: the truth, and the prices and depth of our leader and the best rival."""
    ours = [name for name in scenario.policies if name not in scenario.among(RIVALS)]
    names = [*ours[:1], *scenario.among(RIVALS), *ours[1:]][:2]
    figure, stack = style.new_figure(len(names) + 1, height=5.4)
    depths = {}
    for axes, (name, colour) in zip(stack, style.colours(names).items(), strict=False):
        series = scenario.series[name]
        rounds = np.linspace(1, series.example_rounds, len(series.example_depth))
        price = axes.plot(rounds, series.example["price"], color=colour, linewidth=0.8)[0]
        truth = axes.plot(rounds, series.example["truth"], color=style.INK, linewidth=1.1)[0]
        axes.set(ylabel="price of YES", ylim=(-0.03, 1.03))
        style.legend(axes, {name: price, "truth ": truth})
        depths[name] = stack[-1].plot(rounds, series.example["liquidity"], color=colour)[0]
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
        line = "--" if any(name in s.among(RIVALS) for s in scenarios) else "-"
        handles[name] = axes.plot(
            x, means, line, marker="os^Dv"[place % 5], color=colour, markersize=4
        )[0]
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
    scenarios = {title: found for title, found in summary.scenarios.items() if found.yardstick > 0}
    figure, (axes,) = style.new_figure()
    figure.subplots_adjust(left=0.2)
    names = list(dict.fromkeys(n for found in scenarios.values() for n in _worth_drawing(found)))
    handles = {}
    for place, (name, colour) in enumerate(style.colours(names).items()):
        values = [
            s.value(name) / s.yardstick if name in _worth_drawing(s) else np.nan
            for s in scenarios.values()
        ]
        handles[name] = axes.plot(values, range(len(values)), "os^Dv"[place % 5], color=colour)[0]
    axes.set_yticks(range(len(scenarios)), [style.label(title, 18) for title in scenarios])
    axes.set(
        xlabel="result, as a multiple of the best baseline's", ylim=(len(scenarios) - 0.5, -0.5)
    )
    style.legend(axes, handles)
    return figure


def figures_of(scenario: ScenarioSummary) -> dict[str, Callable[[ScenarioSummary], Figure]]:
    """By the ends of their files' names, the main one first."""
    if scenario.objective == "price_error":
        return {"episode": example_prices}
    return {"regret": regret_curves, "episode": example_episode}


def main_figure(summary: Summary) -> Figure:
    if summary.study:
        return study_curves(summary)
    if len(summary.scenarios) > 1:
        return scores_by_policy(summary)
    (scenario,) = summary.scenarios.values()
    return next(iter(figures_of(scenario).values()))(scenario)
