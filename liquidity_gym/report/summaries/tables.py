"""A comparison's tables."""

from liquidity_gym.report.display.table import Table, figure, span
from liquidity_gym.report.summaries.glossary import MEASURES, POLICIES
from liquidity_gym.report.summaries.records import ScenarioSummary, Study, Summary
from liquidity_gym.text import listed, printable

SPLIT = ("learning", "mixing", "reweighting", "fee_cost")
_WEAK = 0.3  # a rank correlation over a handful of policies says little below this
# Each column's heading and decimal places.
_HEADINGS = {
    "score": ("Score", 3),
    "brier": ("Brier", 4),
    "log_score": ("Log score", 4),
    "trading_cost": ("Cost per share", 4),
    "volume": ("Volume", 0),
    "maker_profit": ("Maker's profit", 2),
    "worst_profit": ("Worst profit", 2),
    "loss_bound": ("Loss bound", 2),
    "trader_profit": ("Traders' profit", 2),
    "informed_profit": ("Informed profit", 2),
}
_BESIDE_PRICES = ("maker_profit", "worst_profit", "loss_bound", "volume", "trading_cost")
_ECONOMICS = (
    "brier",
    "log_score",
    "trading_cost",
    "volume",
    "maker_profit",
    "trader_profit",
    "informed_profit",
)
Column = tuple[str, list[str]]


def _rank_cells(ranks: list[int]) -> list[str]:
    return [f"{rank}=" if ranks.count(rank) > 1 else str(rank) for rank in ranks]


def _of_columns(title: str, columns: list[Column], notes: list[str]) -> Table:
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return Table(title, [header for header, _ in columns], rows, " ".join(notes))


def _column(scenario: ScenarioSummary, names: list[str], key: str, *style: str | int) -> Column:
    header, places = style or _HEADINGS[key]
    return str(header), [figure(scenario.policies[n].means.get(key), int(places)) for n in names]


def main_table(summary: Summary) -> Table:
    """The one table that says the most."""
    if summary.study:
        return study_table(summary, summary.study)
    if len(summary.scenarios) > 1:
        return overview(summary)
    return leaderboard(*next(iter(summary.scenarios.items())))


def leaderboard(title: str, scenario: ScenarioSummary, pairs: bool = False) -> Table:
    """With `pairs`, each policy's paired comparison with the leader as well."""
    names, found = list(scenario.policies), list(scenario.policies.values())
    goal, places, count = scenario.objective, scenario.places, scenario.episodes
    ranks, interval_places = [one.ranks[goal] for one in found], 2 if places == 3 else places
    seeds = [f" ({n} seeds)" * (n > 1) for n in (len(one.run_regrets) for one in found)]
    columns = [
        ("#", _rank_cells(ranks)),
        ("Policy", [printable(name) + more for name, more in zip(names, seeds, strict=True)]),
        _column(scenario, names, goal, scenario.measure.heading, places),
    ]
    if scenario.has_intervals:
        columns.append(
            ("95% interval", [span(one.intervals[goal], interval_places) for one in found])
        )
    if pairs and scenario.has_intervals:
        versus = [scenario.pair(name, names[0]) for name in names[1:]]
        columns += [
            ("Behind leader", ["–", *(figure(p.difference, places, True) for p in versus)]),
            ("95% interval", ["–", *(span(p.interval, interval_places) for p in versus)]),
            ("Beats leader", ["–", *(f"{p.chance_of_beating:.0%}" for p in versus)]),
        ]
    heading = f"{printable(title)}: {count} episode{'s' * (count != 1)}"
    if goal == "price_error":
        columns += [_column(scenario, names, key) for key in _BESIDE_PRICES]
        return _of_columns(heading, columns, _leaderboard_notes(scenario, ranks))
    if any("score" in one.means for one in found):
        columns.append(_column(scenario, names, "score"))
    else:
        other = "cost" if goal == "regret" else "regret"
        columns += [
            _column(scenario, names, key, key.title(), places) for key in (other, "comparator")
        ]
    columns.append(_column(scenario, names, "fees", "Fees", 6 if count == 1 else 2))
    return _of_columns(
        f"{heading}, J = {scenario.switches}", columns, _leaderboard_notes(scenario, ranks)
    )


def _leaderboard_notes(scenario: ScenarioSummary, ranks: list[int]) -> list[str]:
    notes = [f"Ranked by {scenario.measure.label}; lower is better."]
    if scenario.has_intervals and len(set(ranks)) < len(ranks):
        notes.append("= marks a tie: the paired difference is within noise.")
    if marks := scenario.yardsticks:
        constant = figure(marks.best_constant_regret, scenario.places)
        plan = figure(marks.plan_regret, scenario.places)
        notes.append(
            f"The best constant weights score 0 (regret {constant}), and the hindsight plan 1 "
            f"({plan})."
        )
        if not any("score" in found.means for found in scenario.policies.values()):
            notes.append("These are too close to score by.")
    if scenario.reacts and scenario.objective != "price_error":
        notes.append("These traders react, so each policy has its own trades and comparator.")
    return notes


def overview(summary: Summary) -> Table:
    """Policies by scenarios, each as a multiple of that scenario's best baseline."""
    scenarios = {title: found for title, found in summary.scenarios.items() if found.policies}
    scores, names = summary.overall.policies, summary.policy_names()
    rows, bold = [[printable(name)] for name in names], set()
    for column, scenario in enumerate(scenarios.values(), 1):
        best = scenario.yardstick
        for row, name in enumerate(names):
            if name not in scenario.policies:
                rows[row].append("–")
                continue
            value = scenario.value(name)
            rows[row].append(figure(value / best, 2) if best > 0 else figure(value - best, 1, True))
            if scenario.has_intervals and scenario.policies[name].ranks[scenario.objective] == 1:
                bold.add((row, column))
    headers = ["Policy", *map(printable, scenarios)]
    notes = ["Lower is better; marked are the best, and any that tie."]
    judged = {
        m.label: [printable(t) for t, s in scenarios.items() if s.measure is m]
        for m in MEASURES.values()
    }
    usual = max(judged, key=lambda label: len(judged[label]))
    others = [
        f"{label} on {listed(where)}" for label, where in judged.items() if where and label != usual
    ]
    notes.append(f"The result is {usual}" + "".join(f", or {other}" for other in others) + ".")
    if any(found.yardstick <= 0 for found in scenarios.values()):
        notes.append("Where the best baseline is below zero, the signed figure is the difference.")
    if scores:
        headers.append("Overall score")
        for name, cells in zip(names, rows, strict=True):
            cells.append(figure(scores[name].score, 2) if name in scores else "–")
        notes.append(
            "Rows are ranked by the overall score, where higher is better: 0 is the best "
            "constant weights, and 1 the hindsight plan."
        )
    title = "Each policy's result, as a multiple of the best baseline's"
    return Table(title, headers, rows, " ".join(notes), (0,), frozenset(bold))


def study_table(summary: Summary, study: Study) -> Table:
    scenarios, names = list(summary.scenarios.values()), summary.policy_names(last_first=True)
    per, places = study.divisors(), 4 if study.is_per_round else scenarios[0].places
    rows = [
        [
            printable(name),
            *(
                figure(s.value(name) / n if name in s.policies else None, places)
                for s, n in zip(scenarios, per, strict=True)
            ),
        ]
        for name in names
    ]
    bold = frozenset(
        (names.index(name), column)
        for column, scenario in enumerate(scenarios, 1)
        for name, found in scenario.policies.items()
        if found.ranks[scenario.objective] == 1 and scenario.has_intervals
    )
    title = f"{study.of(scenarios[0].measure.label).capitalize()}, by {study.label}"
    note = (
        "Lower is better; marked are the best, and any that tie. Rows are ranked by the last "
        "column."
    )
    return Table(title, ["Policy", *(f"{x:,.6g}" for x in study.values)], rows, note, (0,), bold)


def economics(title: str, scenario: ScenarioSummary) -> Table | None:
    """Where traders react or outcomes are known: ranked by Brier score, or else by trading cost."""
    policies = scenario.policies
    keys = [key for key in _ECONOMICS if all(key in found.means for found in policies.values())]
    if (
        not policies
        or scenario.objective == "price_error"
        or not (scenario.reacts or "brier" in keys)
    ):
        return None
    order = sorted(policies, key=lambda name: (policies[name].means[keys[0]], name))
    columns = [
        ("#", _rank_cells([policies[name].ranks[keys[0]] for name in order])),
        ("Policy", [printable(name) for name in order]),
        *(_column(scenario, order, key) for key in keys),
    ]
    notes = [f"Ranked by {_HEADINGS[keys[0]][0]}; lower is better."]
    for key, found in scenario.signal_correlations.items() if scenario.has_intervals else ():
        low, high = found.interval
        verdict = "has no clear link to"
        if low * high > 0 and abs(found.value) >= _WEAK:
            verdict = "goes with" if low > 0 else "goes against"
        what = "better prices" if key == "brier" else "cheaper trading"
        evidence = f"rank correlation {found.value:.2f}, interval {low:.2f} to {high:.2f}"
        notes.append(f"Among these, a lower signal {verdict} {what} ({evidence}).")
    return _of_columns(f"{printable(title)}: economic results", columns, notes)


def split(scenario: ScenarioSummary) -> Table:
    def looseness(means: dict[str, float]) -> str:
        return f"{means['bound'] / means['regret']:.3g}" if means["regret"] > 0 else "–"

    rows = [
        [
            printable(name),
            *(figure(found.means[key], scenario.places) for key in ("regret", *SPLIT)),
            looseness(found.means),
        ]
        for name, found in scenario.policies.items()
    ]
    headers = ["Policy", "Regret", "Learning", "Mixing", "Reweighting", "Fees", "Bound / regret"]
    note = (
        "In the order of the table above. The four parts sum to the regret, and lower is better. "
        "The last column is the paper's bound over the regret: far above 1, the bound says nothing."
    )
    return Table("Where the regret comes from", headers, rows, note, words=(0,))


def overall(summary: Summary) -> Table | None:
    if not (policies := summary.overall.policies):
        return None
    ranks = _rank_cells([found.rank for found in policies.values()])
    rows = [
        [rank, printable(name), figure(found.score), span(found.interval, 3)]
        for rank, (name, found) in zip(ranks, policies.items(), strict=True)
    ]
    over = printable(listed(summary.overall.scenarios))
    note = (
        f"Ranked by the interquartile mean score over {over}; higher is better. 0 is the best "
        "constant weights, and 1 the hindsight plan."
    )
    return Table("Overall score", ["#", "Policy", "Score", "95% interval"], rows, note)


def glossary(summary: Summary) -> Table:
    kinds = {name: s.kind(name) for s in summary.scenarios.values() for name in s.policies}
    yours = ("your own policy or agent", "–")
    rows = [[printable(name), *POLICIES.get(kinds[name], yours)] for name in summary.policy_names()]
    return Table(
        "What each policy is", ["Policy", "What it does", "What it reads"], rows, "", (0, 1, 2)
    )
