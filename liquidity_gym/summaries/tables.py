"""Results as tables of plain text, which the terminal and the page both show."""

from dataclasses import dataclass

from liquidity_gym.harness.comparing.records import Interval, ScenarioSummary, Summary
from liquidity_gym.harness.yardsticks.measures import SPLIT
from liquidity_gym.text import printable

_WEAK = 0.3  # a rank correlation over a handful of policies says little below this
# Each column's heading and decimal places.
_ECONOMICS = {
    "brier": ("Brier", 4),
    "log_score": ("Log score", 4),
    "trading_cost": ("Cost per share", 4),
    "volume": ("Volume", 0),
    "maker_profit": ("Maker's profit", 2),
    "trader_profit": ("Traders' profit", 2),
    "informed_profit": ("Informed profit", 2),
}
Column = tuple[str, list[str]]


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    words: tuple[int, ...] = (1,)  # the columns that hold words, and so are set flush left


def figure(value: float | None, places: int = 3, signed: bool = False) -> str:
    if value is None:
        return "–"
    return f"{round(value, places) + 0.0:{'+' if signed else ''}.{places}f}"


def span(ends: Interval, places: int) -> str:
    low, high = (figure(end, places) for end in ends)
    return "–" if None in ends or abs(ends[1] - ends[0]) < 1e-9 else f"{low} to {high}"


def has_intervals(scenario: ScenarioSummary) -> bool:
    ends = [end for found in scenario.policies.values() for end in found.intervals["cost"]]
    return scenario.episodes > 1 and None not in ends


def places_for(scenario: ScenarioSummary) -> int:
    """Decimals for the objective: more where the best is small or exact."""
    best = min(
        (abs(found.means[scenario.objective]) for found in scenario.policies.values()), default=0
    )
    return 3 if best < 20 or scenario.episodes == 1 else 1


def _rank_cells(ranks: list[int]) -> list[str]:
    return [f"{rank}=" if ranks.count(rank) > 1 else str(rank) for rank in ranks]


def _of_columns(title: str, columns: list[Column], notes: list[str]) -> Table:
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return Table(title, [header for header, _ in columns], rows, " ".join(notes))


def leaderboard(title: str, scenario: ScenarioSummary, pairs: bool = False) -> Table:
    """With `pairs`, each policy's paired comparison with the leader as well."""
    names, found = list(scenario.policies), list(scenario.policies.values())
    goal, places, count = scenario.objective, places_for(scenario), scenario.episodes
    ranks, interval_places = [one.ranks[goal] for one in found], 2 if places == 3 else places
    seeds = [f" ({n} seeds)" * (n > 1) for n in (len(one.run_regrets) for one in found)]

    def column(header: str, key: str, places: int) -> Column:
        return header, [figure(one.means.get(key), places) for one in found]

    columns = [
        ("#", _rank_cells(ranks)),
        ("Policy", [printable(name) + more for name, more in zip(names, seeds, strict=True)]),
        column(scenario.judged_by.heading, goal, places),
    ]
    if has_intervals(scenario):
        columns.append(
            ("95% interval", [span(one.intervals[goal], interval_places) for one in found])
        )
    if any("score" in one.means for one in found):
        columns.append(column("Score", "score", 3))
    else:
        columns += [column("Cost", "cost", places), column("Comparator", "comparator", places)]
    if pairs and has_intervals(scenario):
        versus = [scenario.pair(name, names[0]) for name in names[1:]]
        columns += [
            ("Behind leader", ["–", *(figure(p.difference, places, True) for p in versus)]),
            ("95% interval", ["–", *(span(p.interval, interval_places) for p in versus)]),
            ("Beats leader", ["–", *(f"{p.chance_of_beating:.0%}" for p in versus)]),
        ]
    columns.append(column("Fees", "fees", 6 if count == 1 else 2))
    heading = f"{printable(title)}: {count} episode{'s' * (count != 1)}, J = {scenario.switches}"
    return _of_columns(heading, columns, _leaderboard_notes(scenario, ranks))


def _leaderboard_notes(scenario: ScenarioSummary, ranks: list[int]) -> list[str]:
    notes = [f"Ranked by {scenario.judged_by.label}; lower is better."]
    if not has_intervals(scenario):
        notes.append("This is one market, so the order says nothing of any other.")
    elif len(set(ranks)) < len(ranks):
        notes.append("= marks a tie: the paired difference is within noise.")
    if marks := scenario.yardsticks:
        constant = figure(marks.best_constant_regret, places_for(scenario))
        plan = figure(marks.plan_regret, places_for(scenario))
        notes.append(f"Regret of the best constant weights (score 0): {constant}.")
        notes.append(f"Of the hindsight plan (score 1): {plan}.")
        if not any("score" in found.means for found in scenario.policies.values()):
            notes.append("These are too close to score by.")
    if scenario.reacts:
        notes.append("These traders react, so each policy has its own trades and comparator.")
    return notes


def economics(title: str, scenario: ScenarioSummary) -> Table | None:
    """Where traders react or outcomes are known: ranked by price error, or else by trading cost."""
    policies = scenario.policies
    keys = [key for key in _ECONOMICS if all(key in found.means for found in policies.values())]
    if not policies or not (scenario.reacts or "brier" in keys):
        return None
    order = sorted(policies, key=lambda name: (policies[name].means[keys[0]], name))
    columns = [
        ("#", _rank_cells([policies[name].ranks[keys[0]] for name in order])),
        ("Policy", [printable(name) for name in order]),
    ]
    for key in keys:
        header, places = _ECONOMICS[key]
        columns.append((header, [figure(policies[name].means[key], places) for name in order]))
    notes = [f"Ranked by {_ECONOMICS[keys[0]][0]}; lower is better."]
    for key, found in scenario.signal_correlations.items() if has_intervals(scenario) else ():
        low, high = found.interval
        verdict = "has no clear link to"
        if low * high > 0 and abs(found.value) >= _WEAK:
            verdict = "goes with" if low > 0 else "goes against"
        what = "better prices" if key == "brier" else "cheaper trading"
        evidence = f"rank correlation {found.value:.2f}, interval {low:.2f} to {high:.2f}"
        notes.append(f"Among these, a lower signal {verdict} {what} ({evidence}).")
    return _of_columns(f"{printable(title)}: economic results", columns, notes)


def split(scenario: ScenarioSummary) -> Table:
    keys, places = ("regret", *SPLIT, "bound"), places_for(scenario)
    rows = [
        [printable(name), *(figure(found.means[key], places) for key in keys)]
        for name, found in scenario.policies.items()
    ]
    headers = ["Policy", "Regret", "Learning", "Mixing", "Reweighting", "Fees × a", "Paper's bound"]
    note = "The parts sum to the regret. The bound needs centred costs and a learner that tracks."
    return Table("Where the regret comes from", headers, rows, note, words=(0,))


def overall(summary: Summary) -> Table | None:
    if not (policies := summary.overall.policies):
        return None
    ranks = _rank_cells([found.rank for found in policies.values()])
    rows = [
        [rank, printable(name), figure(found.score), span(found.interval, 3)]
        for rank, (name, found) in zip(ranks, policies.items(), strict=True)
    ]
    over = printable(", ".join(summary.overall.scenarios))
    note = (
        f"Ranked by the interquartile mean score over {over}; "
        "higher is better. 0 is the best constant weights, and 1 the hindsight plan."
    )
    return Table("Overall score", ["#", "Policy", "Score", "95% interval"], rows, note)
