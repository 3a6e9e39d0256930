"""Manifold's bets.

A match is written to both bets, and the maker's keeps its earlier time. Counting it would count
the trade twice and leak the future, so a bet counts only its fills against the pool or older bets.
"""

import ast
import json
from typing import Any

import polars as pl

from liquidity_gym.tapes.numbers import as_prices, filled, read_numbers
from liquidity_gym.tapes.outcomes import read_outcomes
from liquidity_gym.tapes.table import Ledger, Table
from liquidity_gym.tapes.times import from_unix, read_times
from liquidity_gym.tapes.venues.venue import Venue, drop_repeats

_FILL = pl.Struct({"match": pl.String, "filled": pl.Float64, "at": pl.Float64})
_SAME_MOMENT = 1e6  # microseconds; a taker's fills are stamped as its bet is


def _fills(text: str | None) -> list[dict[str, Any]] | None:
    """None for an old row, which has no such list. pandas writes it in Python's own spelling."""
    if text is None:
        return None
    fills = ast.literal_eval(text) if text.startswith("[{'") else json.loads(text)
    return [
        {
            "match": f.get("matchedBetId"),
            "filled": float(f["shares"]),
            "at": float(f.get("timestamp") or 0),
        }
        for f in fills
    ]


def _read_fills(table: Table) -> pl.Series:
    fills = []
    for index, text in enumerate(table.text("fills")):
        try:
            fills.append(_fills(text))
        except (ValueError, TypeError, KeyError, AttributeError, SyntaxError, RecursionError):
            bad = pl.int_range(len(table.frame), eager=True) == index
            table.refuse(bad, "fills", "is not a list of fills, each with its shares; mend it")
    found = pl.Series(fills, dtype=pl.List(_FILL), strict=False)
    is_finite = found.list.eval(pl.element().struct.field("filled").is_finite()).list.all()
    table.refuse(~is_finite, "fills", "has shares that are not finite; mend it")
    return found


def _read(table: Table) -> pl.DataFrame:
    for key, reason in (("isredemption", "redemption"), ("isante", "ante")):
        table.keep(
            ~table.text(key).str.to_lowercase().is_in(["true", "1", "1.0"]).fill_null(False), reason
        )
    quoted, shares = read_numbers(table, "probafter", table.needed("the size", "shares"))
    contract, answer = table.names("a market", "contractid"), table.text("answerid")
    answer = answer.replace("undefined", None)
    resolution = table.text("resolution")
    # A multiple-choice market resolves to the id of an answer.
    by_answer = (
        (resolution != answer)
        .cast(pl.Int8)
        .zip_with(
            ~resolution.is_in(["MKT", "CANCEL", "CHOOSE_MULTIPLE"]),
            pl.Series([None], dtype=pl.Int8),
        )
    )
    return table.frame.select(
        market=(contract + "/" + answer).fill_null(contract),
        time=read_times(table, "createdtime"),
        price=filled(table, "probafter", as_prices(table, quoted, "dollars")),
        shares=filled(table, "shares", shares),
        side=table.words("a side", {"yes": 1, "no": -1}, "outcome"),
        id=table.text("id", "betid"),
        fills=_read_fills(table),
        outcome=by_answer if answer.is_not_null().any() else read_outcomes(table, "resolution"),
    )


def _tidy(frame: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    frame = drop_repeats(frame, ledger, "id", "market").with_row_index("place")
    is_filled = pl.col("fills").list.len().fill_null(pl.col("shares") != 0) > 0
    places = frame.select("market", match="id", match_place="place")
    frame = ledger.keep(frame, is_filled, "never filled")
    fills = frame.filter(pl.col("fills").is_not_null()).explode("fills")
    fills = fills.cast({"fills": _FILL}).unnest("fills")  # an empty frame forgets the type
    fills = fills.join(places, ["market", "match"], how="left", maintain_order="left")
    # Where the other bet is on a page that we lack, the fill's own time tells who took.
    at_once = from_unix(fills["at"]) <= fills["time"] + _SAME_MOMENT
    took = pl.col("match").is_null() | (pl.col("match_place") < pl.col("place")).fill_null(at_once)
    taken = fills.filter(took).group_by("place").agg(pl.col("filled").sum())
    frame = frame.join(taken, "place", how="left", maintain_order="left")
    is_taker = pl.col("fills").is_null() | pl.col("filled").is_not_null()
    frame = ledger.keep(frame, is_taker, "the maker's side of a match")
    return frame.with_columns(shares=pl.coalesce("filled", "shares") * pl.col("side"))


MANIFOLD = Venue("manifold", lambda keys: "probafter" in keys, _read, _tidy, newest_first=True)
