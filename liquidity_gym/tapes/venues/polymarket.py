"""Polymarket's `/trades`, in both versions, and `/activity`.

Price and side belong to the token that was traded: buying token 1 is selling token 0 at 1 − price.
"""

import polars as pl

from liquidity_gym.checks import InputError
from liquidity_gym.tapes.numbers import as_prices, filled, read_numbers, sizes
from liquidity_gym.tapes.table import ROW, Ledger, Table
from liquidity_gym.tapes.times import read_times
from liquidity_gym.tapes.venues.venue import Venue, drop_repeats, keep_trades

_UNKNOWN = 999
_LABELS = {"yes": 0, "up": 0, "over": 0, "no": 1, "down": 1, "under": 1}


def _read(table: Table) -> pl.DataFrame:
    keep_trades(table)
    keys = table.needed("the price", "price"), table.needed("the size", "size")
    quoted, size, index = read_numbers(table, *keys, table.first("outcomeindex"))
    if index:
        problem = "is not 0, 1 or 999 (unknown); mend that row"
        table.refuse(~index.values.is_in([0.0, 1.0, float(_UNKNOWN)]), index.key, problem)
    labels = _LABELS | ({table.options.yes_token.lower(): 0} if table.options.yes_token else {})
    label = table.text("outcome").str.to_lowercase()
    return table.frame.select(
        market=table.names("a market", "conditionid"),
        time=read_times(table, "timestamp"),
        price=filled(table, "price", as_prices(table, quoted, table.options.price_unit)),
        shares=sizes(table, "size", size) * table.words("a side", {"buy": 1, "sell": -1}, "side"),
        index=index.values.replace(_UNKNOWN, None).cast(pl.Int8)
        if index
        else pl.lit(None, pl.Int8),
        token=table.text("asset", "tokenid"),
        label=label,
        by_label=label.replace_strict(labels, default=None, return_dtype=pl.Int8),
        hash=table.text("transactionhash"),
        wallet=table.text("proxywallet").hash(),
        row=ROW,
        source=pl.lit(f"{table.source}, {table.unit}"),
    )


def _inferred(clue: str) -> pl.Expr:
    """The index that other rows give this token or label, or the opposite of the other one's."""
    index = pl.when(pl.col(clue).is_not_null()).then("index")
    own, other = index.max().over("market", clue), 1 - index.max().over("market")
    is_pair = pl.col(clue).is_not_null() & (
        pl.col(clue).drop_nulls().n_unique().over("market") == 2
    )
    return pl.coalesce("index", own, pl.when(is_pair).then(other))


def _tidy(frame: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    frame = drop_repeats(frame, ledger, "hash", "market", "token", "wallet", "shares", "price")
    unhashed = frame.filter(pl.col("hash").is_null()).drop("row", "source")
    if equal := len(unhashed) - unhashed.n_unique():
        ledger.notes.append(f"{equal} rows repeat others but have no hash, so they count as trades")
    for guess in (
        _inferred("token"),
        _inferred("label"),
        pl.coalesce("index", "by_label"),
        _inferred("label"),
    ):
        if frame["index"].has_nulls():
            frame = frame.with_columns(index=guess)
    for source, row in frame.filter(pl.col("index").is_null()).select("source", "row").iter_rows():
        raise InputError(
            f"{source} {row}, column 'outcomeIndex': nothing tells which token was traded; fill it "
            "in, or pass --yes-token with the label of token 0"
        )
    is_first = pl.col("index") == 0
    return frame.with_columns(
        price=pl.when(is_first).then("price").otherwise((1 - pl.col("price")).round(14)),
        shares=pl.when(is_first).then("shares").otherwise(-pl.col("shares")),
    )


POLYMARKET = Venue(
    "polymarket",
    lambda keys: "conditionid" in keys or {"outcomeindex", "proxywallet"} <= keys,
    _read,
    _tidy,
    newest_first=True,
)
