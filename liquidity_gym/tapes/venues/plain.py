"""A table with a `price`, or any table whose columns the user has named."""

import polars as pl

from liquidity_gym.checks import InputError
from liquidity_gym.tapes.numbers import as_prices, filled, read_numbers, sizes
from liquidity_gym.tapes.options import column_key
from liquidity_gym.tapes.outcomes import OUTCOME_KEYS, read_outcomes
from liquidity_gym.tapes.table import Table
from liquidity_gym.tapes.times import read_times
from liquidity_gym.tapes.venues.venue import Venue

_USUAL = {
    "price": ("price",),
    "time": ("time", "timestamp", "datetime", "date"),
    "market": ("market", "marketid"),
    "shares": ("shares",),
    "side": ("side",),
    "token": ("token",),
    "outcome": OUTCOME_KEYS,
}
# "yes" and "no" are the side that the taker took, at the YES price.
_SIDES = {"buy": 1, "sell": -1, "yes": 1, "no": -1, "b": 1, "s": -1}


def _roles(table: Table) -> dict[str, str | None]:
    named = {role: column_key(title) for role, title in table.options.columns.items()}
    for role, key in named.items():
        if key not in table.titles:
            there = ", ".join(map(repr, table.titles.values()))
            raise InputError(
                f"{table.source} has no column {table.options.columns[role]!r}; it has {there:.300}"
            )
    free = {
        role: [key for key in keys if key not in named.values()] for role, keys in _USUAL.items()
    }
    roles = {role: table.first(*keys) for role, keys in free.items()} | named
    if (
        roles["side"]
        and roles["outcome"] == "outcome"
        and not (roles["token"] or "outcome" in named)
    ):
        raise InputError(
            f"in {table.source}, 'outcome' may be the token traded or how the market resolved; "
            "pass --column token=outcome or --column outcome=outcome"
        )
    if unused := [
        table.titles[key] for key in table.frame.columns[1:] if key and key not in roles.values()
    ]:
        table.ledger.notes.append(f"columns not used (see --column): {', '.join(unused):.200}")
    return roles


def _times(table: Table, key: str) -> pl.Series:
    if key == "time" and table.first("date") and table.text(key).str.contains(r"^\d\d?:").any():
        table.frame = table.frame.with_columns(time=table.text("date") + " " + table.text(key))
    return read_times(table, key)


def _is_yes(table: Table, key: str) -> pl.Series:
    tokens, named = table.names("the token", key).str.to_lowercase(), table.options.yes_token
    if named is None:
        problem = "is neither yes nor no; pass --yes-token with the token that means YES"
        table.refuse(~tokens.is_in(["yes", "no"]), key, problem)
        return tokens == "yes"
    is_yes = tokens == named.strip().lower()
    others = tokens.filter(~is_yes)
    if others.n_unique() > 1:
        table.refuse(
            ~is_yes & (tokens != others[0]),
            key,
            f"is a third token beside {named!r} and {others[0]!r}; keep to two",
        )
    return is_yes


def _read(table: Table) -> pl.DataFrame:
    roles = _roles(table)
    price_key = roles["price"] or table.needed("the price", "price")
    quoted, counted = read_numbers(table, price_key, roles["shares"])
    price = filled(table, price_key, as_prices(table, quoted, table.options.price_unit))
    columns, shares = {}, None
    if counted and not counted.values.is_null().all():
        shares = (sizes if roles["side"] else filled)(table, counted.key, counted)
        shares = shares * table.words("a side", _SIDES, roles["side"]) if roles["side"] else shares
    if roles["token"]:
        is_yes = _is_yes(table, roles["token"])
        price = price.zip_with(is_yes, (1 - price).round(14))
        shares = None if shares is None else shares.zip_with(is_yes, -shares)
    if shares is not None:
        columns["shares"] = shares
    if roles["time"]:
        columns["time"] = _times(table, roles["time"])
    if roles["outcome"]:
        columns["outcome"] = read_outcomes(table, roles["outcome"])
    lone = pl.lit("market")
    market = table.names("a market", roles["market"]) if roles["market"] else lone
    return pl.DataFrame(columns | {"price": price}).with_columns(market=market)


PLAIN = Venue("plain", lambda keys: "price" in keys, _read)
