"""Any table with a price, Omen's trades, and the replication markets."""

from liquidity_gym.tapes.cells.numbers import amounts
from liquidity_gym.tapes.cells.table import Table
from liquidity_gym.tapes.layouts.layout import Layout
from liquidity_gym.tapes.trades.outcomes import replication_ids


def _from_replication(table: Table) -> None:
    table.ledger.notes.append("share counts are not used: their sign differs between projects")
    table.derive(market=replication_ids(table))


PLAIN = Layout("plain", ("price",))
OMEN = Layout(
    "omen",
    ("outcometokenmarginalprice outcomeindex",),
    {"price": "outcometokenmarginalprice", "time": "creationtimestamp", "market": "fpmmid fpmm"}
    | {"shares": "#shares", "side": "type", "index": "outcomeindex"},
    lambda table: table.derive(shares=amounts(table, "outcometokenstraded") / 1e18),
)
# As Michael Gordon pooled them. Some times are only to the minute, so the file's order is kept.
REPLICATION = Layout(
    "replication",
    ("project findingid price",),
    {"market": "#market", "time": "timestamp", "shares": "", "outcome": ""},
    _from_replication,
    sorts=False,
)
