"""Who won, in sentences that are made from the numbers."""

from liquidity_gym.report.display.table import figure
from liquidity_gym.report.summaries.glossary import BASELINES, RIVALS
from liquidity_gym.report.summaries.records import ScenarioSummary, Summary
from liquidity_gym.text import listed, printable


def findings(summary: Summary) -> list[str]:
    shown = {title: found for title, found in summary.scenarios.items() if found.policies}
    if summary.study:
        ends = [next(iter(shown)), next(reversed(shown))]
        return [_leader(title, shown[title]) for title in dict.fromkeys(ends)]
    if len(shown) == 1:
        lines = [_leader(*next(iter(shown.items())))]
    else:
        names = dict.fromkeys(name for found in shown.values() for name in found.challengers())
        lines = [_record(name, shown) for name in names] + [_strongest_baseline(shown)]
    lines += [_against_makers(title, found) for title, found in shown.items()]
    return [printable(line) for line in lines if line]


def _margin(scenario: ScenarioSummary, name: str, other: str) -> str:
    pair = scenario.pair(name, other)
    if pair.ratio is None:
        return figure(abs(pair.difference), scenario.places)
    gap = abs(pair.ratio - 1)
    return "under 0.1%" if gap < 0.001 else f"{gap:.{1 if gap < 0.1 else 0}%}"


def _leader(title: str, scenario: ScenarioSummary) -> str:
    first, *rest = scenario.policies
    label, value = scenario.measure.label, figure(scenario.value(first), scenario.places)
    if not rest:
        return f"On {title}, {first} has a {label} of {value}."
    if not scenario.has_intervals:
        return (
            f"On this one market, {first} has the least {label}, {value}; that is no verdict on "
            "others."
        )
    tied = [name for name in rest if scenario.pair(name, first).tie]
    behind = next((name for name in rest if name not in tied), None)
    line = f"On {title}, {first} has the least {label}, {value}"
    line += f", tied with {listed(tied)}" if tied else ""
    return line + (
        f", and beats {behind} by {_margin(scenario, first, behind)}." if behind else "."
    )


def _record(name: str, scenarios: dict[str, ScenarioSummary]) -> str:
    """Against the best baseline of each scenario. One market is no evidence, and is left out."""
    wins, ties, losses = [], [], []
    for title, scenario in scenarios.items():
        best = scenario.best_of(BASELINES | RIVALS)
        if best and name in scenario.policies and scenario.has_intervals:
            pair, margin = scenario.pair(name, best), _margin(scenario, name, best)
            if pair.tie:
                ties.append(title)
            elif pair.difference < 0:
                wins.append(f"{title} (by {margin})")
            else:
                losses.append(f"{title} (by {margin}, to {best})")
    parts = {"wins on": wins, "ties on": ties, "loses on": losses}
    said = "; ".join(f"{verb} {listed(places)}" for verb, places in parts.items() if places)
    return said and f"Against the best baseline of each scenario, {name} {said}."


def _strongest_baseline(scenarios: dict[str, ScenarioSummary]) -> str:
    judged = [found for found in scenarios.values() if found.has_intervals]
    leads: dict[str, int] = {}
    for scenario in judged:
        if best := scenario.best_of(BASELINES):
            for name in scenario.among(BASELINES):
                leads[name] = leads.get(name, 0) + bool(
                    name == best or scenario.pair(name, best).tie
                )
    if len(leads) < 2:
        return ""
    most = max(leads.values())
    names = [name for name, count in leads.items() if count == most]
    return (
        f"Of the baselines, {listed(names)} came first or tied for it most often: in {most} of "
        f"{len(judged)} scenarios."
    )


def _against_makers(title: str, scenario: ScenarioSummary) -> str:
    rival = scenario.best_of(RIVALS)
    ours = next((name for name in scenario.policies if name not in scenario.among(RIVALS)), None)
    if not (rival and ours and scenario.has_intervals):
        return ""
    pair = scenario.pair(ours, rival)
    low, high = (figure(end, 2) for end in pair.ratio_interval)
    verdict = (
        "no clear difference"
        if pair.tie
        else "better prices"
        if pair.difference < 0
        else "worse prices"
    )
    return (
        f"On {title}, {ours} has {figure(pair.ratio, 2)} of the price error of the best other "
        "maker, "
        f"{rival} (95% interval {low} to {high}): {verdict}."
    )
