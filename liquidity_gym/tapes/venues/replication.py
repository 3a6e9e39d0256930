"""The replication markets, as Michael Gordon pooled them."""

import polars as pl

from liquidity_gym.tapes.numbers import as_prices, filled, read_numbers
from liquidity_gym.tapes.outcomes import replication_ids
from liquidity_gym.tapes.table import Table
from liquidity_gym.tapes.times import read_times
from liquidity_gym.tapes.venues.venue import Venue


def _read(table: Table) -> pl.DataFrame:
    table.ledger.notes.append("share counts are not used: their sign differs between projects")
    prices = as_prices(table, read_numbers(table, "price")[0], table.options.price_unit)
    columns = {"market": replication_ids(table), "price": filled(table, "price", prices)}
    return pl.DataFrame(
        columns | ({"time": read_times(table, "timestamp")} if table.first("timestamp") else {})
    )


# Some times are only to the minute, so the file's order is the better guide.
REPLICATION = Venue(
    "replication", lambda keys: {"project", "findingid", "price"} <= keys, _read, sorts=False
)
