"""Kalshi's trades, in cents or in dollars. The field's name gives the unit, never its size."""

import polars as pl

from liquidity_gym.tapes.numbers import as_prices, filled, read_numbers, sizes
from liquidity_gym.tapes.outcomes import read_outcomes
from liquidity_gym.tapes.table import Ledger, Table
from liquidity_gym.tapes.times import read_times
from liquidity_gym.tapes.venues.venue import Venue, drop_repeats, keep_trades

_PRICES = {"yespricedollars": "dollars", "yesprice": "cents", "price": "dollars"}
_COUNTS = ("countfp", "count")
_SIDES = ("takeroutcomeside", "takerside")


def _read(table: Table) -> pl.DataFrame:
    keep_trades(table)
    price_key, count_key = (
        table.needed("the YES price", *_PRICES),
        table.needed("the size", *_COUNTS),
    )
    *quoted, exact, rounded = read_numbers(table, *map(table.first, (*_PRICES, *_COUNTS)))
    units = _PRICES | {"yesprice": table.options.price_unit or "cents"}
    prices = [as_prices(table, own, unit) for own, unit in zip(quoted, units.values(), strict=True)]
    if (
        (cents := quoted[1])
        and not (quoted[0] or table.options.price_unit)
        and (cents.values < 1).all()
    ):
        problem = (
            "is under a cent, like all the rest; pass --price-unit dollars or --price-unit cents"
        )
        table.refuse(~cents.stated & (cents.values > 0), cents.key, problem)
    side = table.words("the taker's side", {"yes": 1, "no": -1}, *_SIDES)
    return table.frame.select(
        market=table.names("a market", "ticker", "marketticker"),
        time=read_times(table, "createdtime", "tsms", "ts"),
        price=filled(table, price_key, *prices),
        shares=sizes(table, count_key, exact, rounded) * side,
        side=side,
        id=table.text("tradeid"),
        outcome=read_outcomes(table, "result"),
    )


def _tidy(frame: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """An order that sweeps the book is several rows. It is one trade, at its furthest price."""
    frame = drop_repeats(frame, ledger, "id", "market", "shares", "price")
    orders = frame.group_by(
        pl.col("market").cast(pl.Categorical), "time", "side", maintain_order=True
    ).agg(
        pl.col("shares").sum(),
        pl.col("outcome").max(),
        price=(pl.col("price") * pl.col("side")).max(),
    )
    ledger.merged["one order that swept the book"] += len(frame) - len(orders)
    return orders.with_columns(pl.col("price").abs(), pl.col("market").cast(pl.String))


KALSHI = Venue(
    "kalshi",
    lambda keys: bool(keys & {"yesprice", "yespricedollars", *_SIDES}),
    _read,
    _tidy,
    newest_first=True,
)
