"""What a layout must provide."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from liquidity_gym.tapes.table import Ledger, Table


@dataclass(frozen=True)
class Venue:
    """`read` turns one page into rows of `market`, `price`, and perhaps `time`, `shares` and
    `outcome`. `tidy` then sees all pages together, oldest first, to drop and merge rows.
    """

    name: str
    fits: Callable[[set[str]], bool]
    read: Callable[[Table], pl.DataFrame]
    tidy: Callable[[pl.DataFrame, Ledger], pl.DataFrame] = lambda frame, ledger: frame
    newest_first: bool = False  # the order to assume when the times cannot tell
    sorts: bool = True  # whether the times are fine enough to sort by


def keep_trades(table: Table) -> None:
    """Activity exports and message streams hold other things too."""
    if table.first("type"):
        table.keep(
            table.text("type").str.to_lowercase().fill_null("trade") == "trade", "not a trade"
        )


def drop_repeats(frame: pl.DataFrame, ledger: Ledger, identity: str, *others: str) -> pl.DataFrame:
    """Overlapping pages repeat rows. Without an identity, equal rows may be separate trades."""
    # Hashes find the few suspects quickly, and the values themselves then decide.
    hashes = frame[identity].hash()
    ordered = np.sort(hashes.to_numpy())
    twice = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]]).implode()
    suspects = (hashes.is_in(twice) & frame[identity].is_not_null()).arg_true()
    is_first = frame[suspects].select(pl.struct(identity, *others).is_first_distinct()).to_series()
    wanted = pl.repeat(True, len(frame), eager=True).scatter(suspects.filter(~is_first), False)
    return ledger.keep(frame, wanted, "repeated")
