"""Runs the manual's experiments: `python evaluations/publish.py [NAME ...]`.

Each stores what the tables need in results/NAME.json, and draws its pictures into docs/. The tables
of the README and the manual are then written again. First run `liquidity-gym download replication`.
"""

import json
import sys
from collections.abc import Callable
from typing import Any

import polars as pl
from doc_tables import ROOT, STORED, write_tables
from pictures import PICTURES

import liquidity_gym as lg
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.harness.comparing.compare import compare
from liquidity_gym.harness.comparing.suites import load_suite
from liquidity_gym.report.display import style
from liquidity_gym.report.summaries.glossary import OTHER_MAKERS
from liquidity_gym.report.summaries.records import ScenarioSummary, Summary

TWO_CORES = lg.Execution(jobs=2)
MAKERS = ["ppo", "bet-size-taper", "bet-size", "hold", *OTHER_MAKERS]
MEASURES = {
    *("regret", "cost", "price_error", "bound", "brier", "trading_cost", "volume"),
    *("maker_profit", "worst_profit", "loss_bound"),
}
PAIRED = {"ppo", "bet-size"}


def standard() -> lg.Results:
    """Without Crowd, which needs more episodes."""
    contests = [c for c in load_suite("standard").contests(512) if c.title != "crowd"]
    return compare("standard suite", contests, True, TWO_CORES)


def crowd() -> lg.Results:
    market = make_scenario("crowd").market
    usual = f"slippage_weight={market.slippage_weight},liability_weight={market.liability_weight}"
    pinned = lg.tune_baseline(f"fixed-share:{usual}", "crowd", episodes=128).spec
    learners = ["threshold", "fixed-share", "hedge", "lazy", "volume", "best-constant"]
    policies = {name: name for name in MAKERS + learners} | {"fixed-share, default weights": pinned}
    return lg.evaluate("crowd", policies, episodes=2048, execution=TWO_CORES)


def crowd_real(is_retuned: bool) -> lg.Results:
    """With `is_retuned`, all but the agent are tuned on these very truths, under other crowds."""
    policies = {name: name for name in (*MAKERS, "fixed-share")}
    for name in policies.keys() - {"ppo", "hold"} if is_retuned else ():
        policies[name] = lg.tune_baseline(name, "crowd", tape="replication", episodes=2 * 103).spec
    return lg.evaluate("crowd", policies, tape="replication", episodes=20 * 103)


EXPERIMENTS: dict[str, Callable[[], lg.Results]] = {
    "standard": standard,
    "replication": lambda: lg.benchmark("replication"),
    "crowd": crowd,
    "crowd-real": lambda: crowd_real(is_retuned=False),
    "crowd-retuned": lambda: crowd_real(is_retuned=True),
    "crowd-variants": lambda: lg.benchmark("crowd-variants", execution=TWO_CORES),
    "budget": lambda: lg.study("budget", None, MAKERS, episodes=512, execution=TWO_CORES),
    "horizon": lambda: lg.study("horizon", episodes=64, execution=TWO_CORES),
    "regime-length": lambda: lg.study("regime-length", episodes=64, execution=TWO_CORES),
    "agents": lambda: lg.sweep("agents", "results/agents", TWO_CORES),
    "algorithms": lambda: lg.sweep("algorithms", "results/algorithms", TWO_CORES),
}


def _cut(title: str, scenario: ScenarioSummary, rows: pl.DataFrame) -> dict[str, Any]:
    """`run_regrets` then holds the objective, whichever that is."""
    plain = scenario.as_json()
    for name, standing in plain["policies"].items():
        played = rows.filter(scenario=title, policy=name).group_by("run", maintain_order=True)
        plain["policies"][name] = {key: standing[key] for key in standing if key in MEASURES} | {
            "intervals": {key: standing["intervals"][key] for key in ("cost", scenario.objective)},
            "ranks": standing["ranks"],
            "run_regrets": played.agg(pl.mean(scenario.objective))[scenario.objective].to_list(),
        }
    pairs = [pair for pair in plain["pairs"] if pair["policy"] in PAIRED]
    return plain | {"pairs": pairs, "series": {}}


def store(name: str, results: lg.Results) -> None:
    if results.failures:
        raise SystemExit(f"{name} is incomplete, and was not stored: {results.failures}")
    summary = Summary.of(results.summary)
    scenarios = {t: _cut(t, found, results.rows) for t, found in summary.scenarios.items()}
    text = json.dumps(results.summary | {"scenarios": scenarios})
    rounded = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.6g}"))
    (STORED / f"{name}.json").write_text(json.dumps(rounded, separators=(",", ":")) + "\n")
    for picture, draw in PICTURES.get(name, {}).items():
        style.save(draw(summary), ROOT / "docs" / picture, ("png",))


if __name__ == "__main__":
    for chosen in sys.argv[1:] or EXPERIMENTS:
        if chosen != "tables":
            store(chosen, EXPERIMENTS[chosen]())
    write_tables()
