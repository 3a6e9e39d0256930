"""Results as tables of plain text, which the terminal and the page both show."""

from dataclasses import dataclass
from typing import Any

from liquidity_gym.harness.measures import SPLIT
from liquidity_gym.text import printable

Summary = dict[str, Any]
_ECONOMICS = {
    "brier": "Brier",
    "log_score": "Log score",
    "trading_cost": "Cost per share",
    "volume": "Volume",
    "maker_profit": "Maker's profit",
    "trader_profit": "Traders' profit",
    "informed_profit": "Informed profit",
}


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    words: tuple[int, ...] = (1,)  # the columns that hold words, and so are set flush left


def figure(value: float | None, places: int = 3, signed: bool = False) -> str:
    """With `places` decimals below 20, and fewer above."""
    if value is None:
        return "–"
    places = places if abs(value) < 20 else 1
    return f"{round(value, places) + 0.0:{'+' if signed else ''}.{places}f}"


def span(ends: list[float], places: int = 2) -> str:
    low, high = (figure(end, places) for end in ends)
    return "–" if abs(ends[1] - ends[0]) < 1e-9 else f"{low} to {high}"


def _place(rank: int, everyone: list[int]) -> str:
    return f"{rank}=" if everyone.count(rank) > 1 else str(rank)


def leaderboard(title: str, scenario: Summary, pairs: bool = False) -> Table:
    """With `pairs`, each policy's paired comparison with the leader as well."""
    policies = scenario["policies"]
    ranks = [own["ranks"]["regret"] for own in policies.values()]
    leader = next(iter(policies), None)
    versus = {pair["policy"]: pair for pair in scenario["pairs"] if pair["against"] == leader}
    has_score = any("score" in own for own in policies.values())
    rows = []
    for (name, own), rank in zip(policies.items(), ranks, strict=True):
        runs = len(own["run_regrets"])
        row = [_place(rank, ranks), printable(name) + (f" ({runs} seeds)" if runs > 1 else "")]
        row += [figure(own["regret"]), span(own["intervals"]["regret"])]
        row += (
            [figure(own.get("score"))]
            if has_score
            else [figure(own["cost"]), figure(own["comparator"])]
        )
        if pairs and (pair := versus.get(name)):
            row += [
                figure(pair["difference"], 2, signed=True),
                span(pair["interval"]),
                f"{pair['chance_of_beating']:.0%}",
            ]
        elif pairs:
            row += ["–"] * 3
        rows.append([*row, figure(own["fees"], 6 if own["fees"] < 0.2 else 3)])
    headers = ["#", "Policy", "Regret", "95% interval"]
    headers += ["Score"] if has_score else ["Cost", "Comparator"]
    headers += ["Behind leader", "95% interval", "Beats leader"] if pairs else []
    count = scenario["episodes"]
    heading = f"{printable(title)}: {count} episode{'s' * (count != 1)}, J = {scenario['switches']}"
    notes = ["= marks a tie: the paired difference is within noise."] * (
        len(set(ranks)) < len(ranks)
    )
    if marks := scenario.get("yardsticks"):
        constant, plan = (figure(marks[key], 2) for key in ("best_constant_regret", "plan_regret"))
        notes.append(
            f"Score 0 is the best constant weights (regret {constant}), "
            f"and 1 the hindsight plan ({plan})."
        )
    return Table(heading, [*headers, "Fees"], rows, " ".join(notes))


def economics(title: str, scenario: Summary) -> Table | None:
    """Where traders react or outcomes are known: ranked by price error, or else by trading cost."""
    policies = scenario["policies"]
    keys = [key for key in _ECONOMICS if all(key in own for own in policies.values())]
    if not policies or not (scenario["reacts"] or "brier" in keys):
        return None
    order = sorted(policies, key=lambda name: (policies[name][keys[0]], name))
    ranks = [policies[name]["ranks"][keys[0]] for name in order]
    rows = [
        [
            _place(rank, ranks),
            printable(name),
            *(
                figure(
                    policies[name][key], 4 if key in ("brier", "log_score", "trading_cost") else 2
                )
                for key in keys
            ),
        ]
        for name, rank in zip(order, ranks, strict=True)
    ]
    notes = [
        "These traders react, so each policy meets its own trades and its own comparator."
    ] * scenario["reacts"]
    for key, found in scenario["signal_correlations"].items():
        (low, high), what = (
            found["interval"],
            "better prices" if key == "brier" else "cheaper trading",
        )
        verdict = "goes with" if low > 0 else "goes against" if high < 0 else "has no clear link to"
        notes.append(
            f"A lower signal {verdict} {what} (rank correlation {found['value']:.2f}, "
            f"interval {low:.2f} to {high:.2f})."
        )
    headers = ["#", "Policy", *(_ECONOMICS[key] for key in keys)]
    return Table(f"{printable(title)}: economic results", headers, rows, " ".join(notes))


def split(scenario: Summary) -> Table:
    keys = ("regret", *SPLIT, "bound")
    rows = [
        [printable(name), *(figure(own[key], 2) for key in keys)]
        for name, own in scenario["policies"].items()
    ]
    headers = ["Policy", "Regret", "Learning", "Mixing", "Reweighting", "Fees × a", "Paper's bound"]
    note = "The parts sum to the regret. The bound needs centred costs and a learner that tracks."
    return Table("Where the regret comes from", headers, rows, note, words=(0,))


def overall(summary: Summary) -> Table | None:
    if not (policies := summary["overall"]["policies"]):
        return None
    ranks = [own["rank"] for own in policies.values()]
    rows = [
        [
            _place(own["rank"], ranks),
            printable(name),
            figure(own["score"]),
            span(own["interval"], 3),
        ]
        for name, own in policies.items()
    ]
    over = printable(", ".join(summary["overall"]["scenarios"]))
    note = (
        f"Interquartile mean over {over}. 0 is the best constant weights, and 1 the hindsight plan."
    )
    return Table("Overall score", ["#", "Policy", "Score", "95% interval"], rows, note)
