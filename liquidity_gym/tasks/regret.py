"""The paper's task: keep the signal low."""

from dataclasses import replace

from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.tasks.task import Task


def _usual(market: MarketSettings) -> list[str]:
    levels = ["level:1", f"level:{len(market.levels)}"]
    return ["uniform", *levels, "hedge", "fixed-share", "lazy", "threshold"]


REGRET = Task(
    objective="regret",
    value=lambda losses, rounds: losses,
    usual=_usual,
    opponents=("threshold", "fixed-share", "lazy", "hedge"),
    features="signals",
    less_comparator=True,
)
# Where a policy can change the signals it can change its comparator, so the cost itself is judged.
COST = replace(REGRET, objective="cost", less_comparator=False)
