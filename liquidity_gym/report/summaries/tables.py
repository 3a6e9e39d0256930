"""A comparison's tables."""

from dataclasses import replace

from liquidity_gym.report.display.table import Table, figure, span
from liquidity_gym.report.summaries.glossary import MEASURES, POLICIES
from liquidity_gym.report.summaries.records import (
    OPEN_MARK,
    Interval,
    ScenarioSummary,
    Study,
    Summary,
    Worlds,
)
from liquidity_gym.text import listed, printable

SPLIT = ("learning", "mixing", "reweighting", "fee_cost")
_WEAK = 0.3  # a rank correlation over a handful of policies says little below this
# Each column's heading and decimal places.
_HEADINGS = {
    "score": ("Score", 3),
    "brier": ("Brier", 4),
    "shadow_brier": ("Shadows' Brier", 4),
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
    "shadow_brier",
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


def main_table(summary: Summary, intervals: bool = False) -> Table:
    """The one table that says the most. With `intervals`, every cell of a wide one has its own."""
    if summary.study:
        return study_table(summary, summary.study, intervals)
    if summary.worlds:
        return worlds_table(summary, summary.worlds)
    if len(summary.scenarios) > 1:
        return overview(summary, intervals)
    return leaderboard(*next(iter(summary.scenarios.items())))


def leaderboard(title: str, scenario: ScenarioSummary, pairs: bool = False) -> Table:
    """With `pairs`, each policy's paired comparison with the leader as well."""
    names, found = list(scenario.policies), list(scenario.policies.values())
    goal, places, count = scenario.objective, scenario.places, scenario.episodes
    ranks, interval_places = [one.ranks[goal] for one in found], 2 if places == 3 else places
    seeds = [f" ({n} seeds)" if n > 1 else "" for n in (len(one.run_regrets) for one in found)]
    marks = ["" if scenario.sure_profit(name) is None else OPEN_MARK for name in names]
    columns = [
        ("#", _rank_cells(ranks)),
        ("Policy", list(map("".join, zip(map(printable, names), marks, seeds, strict=True)))),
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
    if scenario.task.spans_worlds:
        columns.append(_column(scenario, names, "price_error", "Price error", 5))
    if scenario.task.judges_prices:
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
    if scenario.reacts and not scenario.task.judges_prices:
        notes.append("A policy changes the signals that it meets, so each has its own comparator.")
    return notes


def _bracketed(cell: str, ends: Interval, places: int, is_wanted: bool) -> str:
    if not is_wanted or None in ends:
        return cell
    return f"{cell} ({figure(ends[0], places)}, {figure(ends[1], places)})"


def _beside_the_best(scenario: ScenarioSummary, name: str, intervals: bool) -> str:
    """A multiple of the best baseline's result, or where that has no ratio, the difference."""
    if name == scenario.reference:
        return "1.00" if scenario.has_ratios else "+0.0"
    pair = scenario.pair(name, scenario.reference)
    if not scenario.has_ratios:
        return _bracketed(figure(pair.difference, 1, True), pair.interval, 1, intervals)
    return _bracketed(figure(scenario.multiple(name), 2), pair.ratio_interval, 2, intervals)


def overview(summary: Summary, intervals: bool = False) -> Table:
    """Policies by scenarios, each as a multiple of that scenario's best baseline."""
    scenarios = {title: found for title, found in summary.scenarios.items() if found.policies}
    scores, names = summary.overall.policies, summary.policy_names()
    rows, bold = [[summary.label(name)] for name in names], set()
    for column, scenario in enumerate(scenarios.values(), 1):
        for row, name in enumerate(names):
            if name not in scenario.policies:
                rows[row].append("–")
                continue
            rows[row].append(_beside_the_best(scenario, name, intervals))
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
    if any(not found.has_ratios for found in scenarios.values()):
        notes.append("Where the best baseline is below zero, the signed figure is the difference.")
    if intervals:
        notes.append("In brackets is the paired 95% interval.")
    if scores:
        headers.append("Overall score")
        for name, cells in zip(names, rows, strict=True):
            own = scores.get(name)
            cells.append(
                _bracketed(figure(own.score, 2), own.interval, 2, intervals) if own else "–"
            )
        notes.append(
            "Rows are ranked by the overall score, where higher is better: 0 is the best "
            "constant weights, and 1 the hindsight plan."
        )
    title = "Each policy's result, as a multiple of the best baseline's"
    return Table(title, headers, rows, " ".join(notes), (0,), frozenset(bold))


def worlds_table(summary: Summary, worlds: Worlds) -> Table:
    """Each policy's error over the specialist's, world by world, and its score."""
    titles, scores = [*worlds.counted, *worlds.apart], worlds.policies
    varies = all(summary.scenarios[title].has_intervals for title in worlds.counted)
    ranks = _rank_cells([found.rank for found in scores.values()])
    rows = [
        [
            rank,
            summary.label(name),
            figure(found.score, 3),
            span(found.interval, 3) if varies else "–",
            printable(worlds.worst(name)),
            *(figure(found.ratios.get(title), 2) for title in titles),
        ]
        for rank, (name, found) in zip(ranks, scores.items(), strict=True)
    ]
    note = (
        "Lower is better, and 1 is as good as a policy that was tuned for that world. The score is "
        "the geometric mean over the worlds"
        + (f", without {printable(listed(worlds.apart))}." if worlds.apart else ".")
    )
    headers = ["#", "Policy", "Score", "95% interval", "Worst", *map(printable, titles)]
    return Table(
        "Price error, as a multiple of each world's specialist's", headers, rows, note, (1, 4)
    )


def shadows(title: str, scenario: ScenarioSummary) -> Table | None:
    """On recorded trades: how well each level foresaw them, and how good its own price was."""
    if not (found := scenario.shadows):
        return None
    levels, depth = scenario.scenario["market"]["levels"], scenario.scenario["flow"].get("depth")
    columns = [("Level", [f"{level:.4g}" for level in levels])]
    if depth:
        columns.append(("Times the venue's", [f"{level / depth:.3g}" for level in levels]))
    bold = set()
    for heading, values, places in ("Signal", found.signals, 2), ("Brier", found.briers, 4):
        if values and len(values) == len(levels):
            bold.add((values.index(min(values)), len(columns)))
            columns.append((heading, [figure(value, places) for value in values]))
    note = "Lower is better, and marked is the least. The Brier score is against the real outcomes."
    table = _of_columns(f"{printable(title)}: each level's shadow price", columns, [note])
    return replace(table, words=(), bold=frozenset(bold))


def study_table(summary: Summary, study: Study, intervals: bool = False) -> Table:
    scenarios, names = list(summary.scenarios.values()), summary.policy_names(last_first=True)
    per, places = study.divisors(), 4 if study.is_per_round else scenarios[0].places

    def cell(name: str, scenario: ScenarioSummary, rounds: float) -> str:
        if name not in scenario.policies:
            return "–"
        ends = [
            end and end / rounds for end in scenario.policies[name].intervals[scenario.objective]
        ]
        return _bracketed(figure(scenario.value(name) / rounds, places), ends, places, intervals)

    rows = [
        [summary.label(name), *(cell(name, s, n) for s, n in zip(scenarios, per, strict=True))]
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
    if not policies or scenario.task.judges_prices or not (scenario.reacts or "brier" in keys):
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
