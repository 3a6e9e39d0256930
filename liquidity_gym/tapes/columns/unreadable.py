"""Saying what a file is, when it has no price to read."""

import re
import shlex

from liquidity_gym.checks import InputError
from liquidity_gym.tapes.cells.numbers import loose_numbers
from liquidity_gym.tapes.cells.table import Table
from liquidity_gym.text import listed

_KINDS = {
    "bids asks": "an order book",
    "orderbookyes": "an order book",
    "outcomeprices": "a list of markets",
    "clobtokenids": "a list of markets",
    "lastprice openinterest": "a list of markets",
    "outcometype question": "a list of markets",
    "avgprice curprice": "a list of positions",
    "scenario policy regret": "a table of this package's results",
    "error": "an error message from a server",
    "errorcode": "an error message from a server",
}
_NO_PRICE = r".*(size|shares|qty|quantity|amount|volume|count|fee|index|id|time|date|unnamed).*|"


def refuse_if_no_trades(table: Table) -> None:
    for keys, kind in _KINDS.items():
        if set(keys.split()) <= table.titles.keys():
            raise InputError(
                f"{table.source} is {kind}, and has no trades; export a market's trades or its "
                "price history"
            )


def no_price(table: Table) -> InputError:
    """With the option that reads it only if some column could be a price."""
    numbers = {
        key: loose_numbers(table, key)
        for key in table.unused([])
        if not re.fullmatch(_NO_PRICE, key)
    }
    tops = {
        k: v.drop_nulls().to_numpy().max(initial=-1)
        for k, v in numbers.items()
        if v is not None and not (v < 0).any()
    }
    likely = sorted(
        (k for k, top in tops.items() if 0 < top <= 100),
        key=lambda k: ("close" not in k, not re.search("price|prob|px", k), tops[k] > 1),
    )
    titles = f"{list(table.titles.values())!s:.200}"
    if not likely:
        return InputError(
            f"{table.source} has no prices in any of its columns {titles}; export a market's "
            "trades or its price history"
        )
    others = (
        ", unless the price is "
        f"{listed([repr(table.titles[k]) for k in likely[1:4]]).replace(' and ', ' or ')}"
        * (len(likely) > 1)
    )
    return InputError(
        f"{table.source} has no column called price among {titles}; pass --column "
        f"{shlex.quote(f'price={table.titles[likely[0]]}')}{others}"
    )
