"""The tables of the README and the manual, made from the stored results.

A page marks each with `<!-- table NAME -->` above it and `<!-- end -->` below.
"""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from liquidity_gym.report.display.table import Table, figure, span
from liquidity_gym.report.summaries import tables
from liquidity_gym.report.summaries.glossary import BASELINES, OTHER_MAKERS, POLICIES
from liquidity_gym.report.summaries.records import ScenarioSummary, Summary

ROOT = Path(__file__).parents[1]
STORED = ROOT / "evaluations/results"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MARKED = re.compile(r"(<!-- table (\S+) -->\n).*?(<!-- end -->)", re.S)
SIGNAL_SCENARIOS = ("regimes", "hidden-regimes", "categorical", "pair-betting")


def stored(name: str) -> Summary:
    return Summary.of(json.loads((STORED / f"{name}.json").read_text()))


def crowds(*names: str) -> dict[str, ScenarioSummary]:
    titles = {
        "crowd": "simulated truths",
        "crowd-real": "real markets as the truth",
        "crowd-retuned": "the same, rules and rivals tuned on them",
    }
    return {titles.get(n, t): found for n in names for t, found in stored(n).scenarios.items()}


def values(scenarios: dict[str, ScenarioSummary], names: list[str] | None = None) -> Table:
    """Policies by scenarios. Bold is the best of those shown, and any that rank with it."""
    names = names or list(next(iter(scenarios.values())).policies)
    rows = [[n, *(figure(s.value(n), s.places) for s in scenarios.values())] for n in names]
    bold = set()
    for column, found in enumerate(scenarios.values(), 1):
        ranks = [found.policies[name].ranks[found.objective] for name in names]
        bold |= {(row, column) for row, rank in enumerate(ranks) if rank == min(ranks)}
    return Table("", ["Policy", *scenarios], rows, words=(0,), bold=frozenset(bold))


def with_what_they_read(table: Table) -> Table:
    headers, rows = [*table.headers, "Reads"], [[*r, POLICIES[r[0]][1]] for r in table.rows]
    return replace(table, headers=headers, rows=rows, words=(0, len(table.headers)))


def ratio(scenario: ScenarioSummary, policy: str, against: str | None) -> str:
    pair = scenario.pair(policy, str(against))
    ends = span(pair.ratio_interval, 3)
    return figure(pair.ratio) + f" ({ends})" * (ends != "–")


def agent_against_rules() -> Table:
    rows = [
        [
            *(title, found.measure.heading.lower(), figure(found.value("ppo"), found.places)),
            *(ratio(found, "ppo", "threshold"), str(best := found.best_of(BASELINES))),
            ratio(found, "ppo", best),
        ]
        for title, found in stored("standard").scenarios.items()
    ]
    headers = ["Scenario", "Judged by", "ppo", "Over threshold", "Best baseline", "Over that"]
    return Table("", headers, rows, words=(0, 1, 4))


def against_rivals(scenarios: dict[str, ScenarioSummary]) -> Table:
    rules = "bet-size", "bet-size-taper"
    rows = [
        [
            *(title, rival := str(found.best_of(OTHER_MAKERS)), ratio(found, "bet-size", rival)),
            *(ratio(found, "ppo", rival), *(ratio(found, "ppo", rule) for rule in rules)),
        ]
        for title, found in scenarios.items()
    ]
    headers = ["Crowd", "Best rival", "bet-size over it", "ppo over it"]
    headers += [f"ppo over {rule}" for rule in rules]
    return Table("", headers, rows, words=(0, 1))


def training_seeds() -> Table:
    rows = []
    for title, found in stored("agents").scenarios.items():
        runs, shipped = found.policies["ppo"].run_regrets, found.value("shipped")
        rows.append([title, *(figure(run / shipped) for run in runs)])
    return Table("", ["Scenario", *(f"Seed {n}" for n in range(len(runs)))], rows, words=(0,))


def vacuity() -> Table:
    scenarios, names = stored("standard").scenarios, ("theory", "fixed-share", "ppo")
    means = {n: [scenarios[title].policies[n].means for title in SIGNAL_SCENARIOS] for n in names}
    rows = [[n, *(f"{m['bound'] / m['regret']:,.0f}" for m in means[n])] for n in names]
    return Table("", ["Policy", *SIGNAL_SCENARIOS], rows, words=(0,))


def headline_regret() -> Table:
    found = stored("standard").scenarios
    scenarios = {title: found[title] for title in SIGNAL_SCENARIOS}
    scenarios["103 real markets"] = stored("replication").scenarios["balanced"]
    names = ["ppo", "threshold-blend", "threshold", "lazy", "fixed-share", "hedge", "best-constant"]
    return with_what_they_read(values(scenarios, names))


def headline_prices() -> Table:
    names = ["ppo", "bet-size-taper", "bet-size", "ls-lmsr", "fixed-lmsr"]
    return with_what_they_read(values(crowds("crowd", "crowd-real", "crowd-retuned"), names))


TABLES: dict[str, Callable[[], Table | None]] = {
    "headline-regret": headline_regret,
    "headline-prices": headline_prices,
    "standard": lambda: values(stored("standard").scenarios, stored("standard").policy_names()),
    "agent-against-rules": agent_against_rules,
    "overall": lambda: tables.overall(stored("standard")),
    "vacuity": vacuity,
    "training-seeds": training_seeds,
    "algorithms": lambda: values(stored("algorithms").scenarios),
    "replication": lambda: values(stored("replication").scenarios),
    "horizon": lambda: tables.main_table(stored("horizon")),
    "regime-length": lambda: tables.main_table(stored("regime-length")),
    "informed": lambda: tables.economics("", stored("standard").scenarios["informed"]),
    "crowd": lambda: tables.main_table(stored("crowd")),
    "crowd-real": lambda: values(crowds("crowd-real", "crowd-retuned")),
    "crowd-ratios": lambda: against_rivals(
        crowds("crowd", "crowd-real", "crowd-retuned", "crowd-variants")
    ),
}


def with_tables(text: str) -> str:
    return MARKED.sub(lambda m: f"{m[1]}\n{TABLES[m[2]]().to_markdown()}\n{m[3]}", text)


def write_tables() -> None:
    for page in PAGES:
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
