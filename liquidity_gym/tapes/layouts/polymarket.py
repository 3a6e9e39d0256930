"""Polymarket's trades, as its API, its site, its chain and those who index that give them."""

from liquidity_gym.tapes.cells.numbers import amounts
from liquidity_gym.tapes.cells.table import Table
from liquidity_gym.tapes.layouts.layout import Layout

_LEGS = {"maker": "maker", "taker": "taker", "hash": "transactionhash txhash"}


def _from_order_filled(table: Table) -> None:
    """Asset 0 is USDC, so a maker who gives it is buying. Amounts have six decimals."""
    given, got = (amounts(table, f"{who}amountfilled") / 1e6 for who in ("maker", "taker"))
    buys = table.text("makerassetid") == "0"
    tokens = got.zip_with(buys, given)
    table.derive(
        token=table.text("takerassetid").zip_with(buys, table.text("makerassetid")),
        price=given.zip_with(buys, got) / tokens,
        shares=tokens,
        side=buys.replace_strict({True: "buy", False: "sell"}),
    )
    table.ledger.notes.append("each token is a market, since these events do not pair YES with NO")


def _from_account(table: Table) -> None:
    table.keep(table.text("action").str.to_lowercase().is_in(["buy", "sell"]), "not a trade")
    table.derive(price=amounts(table, "usdcamount") / amounts(table, "tokenamount"))
    table.ledger.notes.append(
        "this is one account's trades, at their mean prices, not a whole market's"
    )


LAYOUTS = (
    Layout(
        "polymarket on Dune",
        ("conditionid tokenoutcome blocktime",),
        {"market": "conditionid", "time": "blocktime", "token": "tokenoutcome", "shares": ""}
        | _LEGS,
    ),
    Layout(
        "polymarket",
        ("conditionid", "outcomeindex proxywallet"),
        {"shares": "size shares", "token": "outcome", "outcome": "", "market": "conditionid"}
        | {"index": "outcomeindex", "token-id": "asset tokenid assetid", "wallet": "proxywallet"},
        lambda table: table.keep_only("type", "trade"),
        newest_first=True,
        repeats=True,
    ),
    Layout(
        "polymarket fills",
        ("nonusdcside makerdirection",),
        {"shares": "tokenamount", "token": "nonusdcside", "maker-side": "makerdirection"} | _LEGS,
    ),
    Layout(
        "polymarket OrderFilled events",
        ("makerassetid takerassetid makeramountfilled takeramountfilled",),
        {"price": "#price", "shares": "#shares", "maker-side": "#side", "side": ""}
        | {"market": "#token", "time": "timestamp blocktime evtblocktime blocknumber"}
        | _LEGS,
        _from_order_filled,
    ),
    Layout(
        "polymarket WebSocket",
        ("eventtype assetid",),
        {"shares": "size", "token": "assetid"},
        lambda table: table.keep_only("eventtype", "last_trade_price"),
    ),
    Layout(
        "polymarket account",
        ("marketname action usdcamount tokenamount",),
        {"price": "#price", "shares": "tokenamount", "side": "action", "token": "tokenname"}
        | {"market": "marketname"},
        _from_account,
        newest_first=True,
    ),
)
