"""Whether a column splits the rows into separate price paths.

In one path, neighbouring trades are nearer in price than those that merely share a label. In
several it is the other way round.
"""

import re
from typing import NamedTuple

import polars as pl

from liquidity_gym.tapes.cells.numbers import loose_numbers
from liquidity_gym.tapes.cells.table import Table

# Columns that are called so tell of a trade or a trader, and need far stronger evidence.
_OF_A_TRADE = (
    r".*(trader|user|wallet|maker|taker|buyer|seller|account|address|name|note|comment|type|kind|"
    r"status|source|currency|day|date|time|hour|week|month|year|block|hash).*"
)
_AMOUNT = (
    r".*(size|shares|qty|quantity|amount|volume|count|traded|fee|price|prob|cost|value|usd|total|"
    r"bid|ask).*"
)


class Split(NamedTuple):
    is_split: bool  # some market has several of its values
    is_pair: bool  # and none has more than two
    is_apart: bool  # its values have paths of their own
    is_mirrored: bool  # two of them, of which one is 1 less the other
    is_nested: bool  # no value is in two markets


def may_be_ids(table: Table, key: str) -> bool:
    values = loose_numbers(table, key)
    return (
        values is not None
        and not re.fullmatch(_AMOUNT, key)
        and bool((values == values.round()).all())
    )


def of_one_token(price: pl.Series, tokens: pl.Series, markets: pl.Series) -> pl.Series:
    """Each price as that of its market's first token."""
    frame = pl.DataFrame({"price": price, "token": tokens.str.to_lowercase(), "market": markets})
    is_yes = (pl.col("token") == "yes").any()
    first = pl.when(is_yes).then(pl.lit("yes")).otherwise(pl.col("token").first().over("market"))
    return frame.select(
        pl.when(pl.col("token") == first).then("price").otherwise(1 - pl.col("price"))
    ).to_series()


def split_by(
    values: pl.Series, price: pl.Series, markets: pl.Series, time: pl.Series | None, key: str
) -> Split:
    sample = values.head(2000)
    if len(sample) > 50 and sample.n_unique() > 0.9 * len(sample):  # an id of each trade
        return Split(False, False, False, False, False)
    frame = pl.DataFrame({"value": values.fill_null(""), "price": price, "market": markets})
    frame = frame if time is None else frame[time.arg_sort()]
    pairs = frame.select("market", "value").unique()
    most = pairs.group_by("market").len()["len"].to_numpy().max(initial=0)
    if most < 2:
        return Split(False, False, False, False, False)
    p, changes = pl.col("price"), pl.col("value").ne(pl.col("value").shift()).over("market")
    within, across, mirrored = frame.select(
        within=p.diff().abs().over("market", "value").mean(),
        across=p.diff().abs().over("market").filter(changes).mean(),
        mirrored=(p + p.shift() - 1).abs().over("market").filter(changes).mean(),
    ).row(0)
    ratio, least = (4, 0.1) if re.fullmatch(_OF_A_TRADE, key) else (1.5, 0.0)
    is_apart = within is not None and across > max(ratio * within, least)
    is_mirrored = bool(most == 2 and is_apart and mirrored < min(across / 2, 2 * within + 0.02))
    return Split(
        True, bool(most == 2), is_apart, is_mirrored, not pairs["value"].is_duplicated().any()
    )
