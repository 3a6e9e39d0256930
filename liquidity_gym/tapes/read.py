"""`read_tape`: from files of any known layout to one `Tape`."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from liquidity_gym.checks import InputError
from liquidity_gym.forks import before_polars
from liquidity_gym.tapes import download
from liquidity_gym.tapes.decode import GUESSED, looks_garbled
from liquidity_gym.tapes.files import read_table
from liquidity_gym.tapes.options import ReadOptions, column_key
from liquidity_gym.tapes.outcomes import by_market, join_markets, outcomes_from
from liquidity_gym.tapes.table import Ledger
from liquidity_gym.tapes.tape import Tape, TapeMarket
from liquidity_gym.tapes.venues import VENUES
from liquidity_gym.tapes.venues.plain import PLAIN
from liquidity_gym.tapes.venues.venue import Venue


def read_tape(
    source: Any,
    *,
    columns: dict[str, str] | None = None,
    outcomes: Any = None,
    join: bool | Sequence[str] = False,
    price_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    yes_token: str | None = None,
) -> Tape:
    """Read trades from a path, a pandas or Polars frame, a list of pages, or `"replication"`.

    `columns` names the columns of an unknown layout by role, as in `{"price": "px"}`. `outcomes` is
    a second file or a dict that says how markets resolved. `join` makes one market of exclusive
    ones: all of them, or those listed. The rest settle what a file leaves open, and an error says
    when one is needed.
    """
    before_polars("read trades", "call read_tape before the workers start and pass them its Tape")
    options = ReadOptions(columns or {}, price_unit, date_order, decimal, encoding, yes_token)
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if download.names_replication(sources):
        trades, resolved = download.cached_replication()
        sources, outcomes = [trades], resolved if outcomes is None else outcomes
    ledger = Ledger()
    venue, frame = _read_pages(sources, options, ledger)
    frame = venue.tidy(frame, ledger)
    if frame.is_empty():
        raise InputError(
            f"no trades are left after dropping {dict(ledger.dropped)}; check the export"
        )
    frame = frame.select(
        name for name in ("market", "time", "price", "shares", "outcome") if name in frame
    )
    frame = frame.with_columns(market=_checked_ids(frame["market"], GUESSED in ledger.notes))
    markets = _markets(frame, _outcomes(frame, outcomes, encoding), join, ledger)
    account = dict(+ledger.dropped), dict(+ledger.merged), tuple(dict.fromkeys(ledger.notes))
    return Tape(tuple(markets), venue.name, ledger.rows, *account)


def _read_pages(
    sources: list[Any], options: ReadOptions, ledger: Ledger
) -> tuple[Venue, pl.DataFrame]:
    """All pages' rows, oldest first."""
    named = {column_key(title) for title in options.columns.values()}

    def venue_of(keys: set[str]) -> Venue | None:
        if named:
            return PLAIN if named <= keys else None
        return next((venue for venue in VENUES if venue.fits(keys)), None)

    venues, pages = set(), []
    for source in sources:
        table = read_table(source, options, ledger, lambda keys: venue_of(keys) is not None)
        if table.frame.is_empty() and len(sources) > 1:
            continue  # a venue's last page often is
        if not (venue := PLAIN if named else venue_of(set(table.titles))) and table.titles:
            raise InputError(
                f"{table.source} has no price column among {list(table.titles.values())!s:.200}; "
                "name it with --column price=NAME"
            )
        if venue is None or table.frame.is_empty():
            break
        venues.add(venue)
        pages.append(_oldest_first(venue.read(table), venue))
    if not pages:
        where = table.source if len(sources) == 1 else "these files"
        raise InputError(f"there are no trades in {where}; check the export")
    if len(venues) > 1 or any(page.columns != pages[0].columns for page in pages):
        raise InputError("these files have different layouts or columns; read each kind apart")
    (venue,) = venues
    if "time" not in pages[0] or not venue.sorts:
        return venue, pl.concat(pages)
    pages = [page for page in pages if len(page)] or pages[:1]
    frame = pl.concat(sorted(pages, key=lambda page: (page["time"].min(), page["time"].max())))
    return venue, frame if frame["time"].is_sorted() else frame.sort("time", maintain_order=True)


def _oldest_first(page: pl.DataFrame, venue: Venue) -> pl.DataFrame:
    """Reversed if it mostly runs backward, so that a stable sort leaves ties in true order."""
    if "time" not in page:
        return page
    steps = page["time"].diff().sign()
    if (steps > 0).any() and (steps < 0).any():
        steps = page.select(pl.col("time").diff().sign().over("market")).to_series()
    trend = steps.sum()
    return page.reverse() if trend < 0 or (trend == 0 and venue.newest_first) else page


def _checked_ids(ids: pl.Series, guessed: bool) -> pl.Series:
    tidy = {own: unicodedata.normalize("NFC", own) for own in ids.unique(maintain_order=True)}
    seen: dict[str, str] = {}
    for own in tidy.values():
        if guessed and looks_garbled(own):
            raise InputError(
                f"the file is not UTF-8, and the market {own!r} is not Western text; name "
                "its code page with --encoding, such as cp1251, gbk, cp932 or cp1252"
            )
        twin = seen.setdefault(unicodedata.normalize("NFKC", own).casefold().rstrip("."), own)
        if twin != own:
            raise InputError(
                f"the markets {twin!r} and {own!r} differ only in letter case, width or a dot; "
                "spell them alike if they are one, or rename one if they are two"
            )
    return ids if all(old == new for old, new in tidy.items()) else ids.replace(tidy)


def _outcomes(frame: pl.DataFrame, source: Any, encoding: str | None) -> dict[str, int]:
    known = [frame.select("market", "outcome")] if "outcome" in frame else []
    if source is not None:
        known.append(outcomes_from(source, encoding))
        if not known[-1]["market"].is_in(frame["market"].unique().implode()).any():
            raise InputError(
                f"the outcomes name none of the tape's markets, such as {frame['market'][0]!r}"
            )
    return by_market(pl.concat(known)) if known else {}


def _markets(
    frame: pl.DataFrame, outcomes: dict[str, int], join: bool | Sequence[str], ledger: Ledger
) -> list[TapeMarket]:
    numbers = [name for name in ("price", "shares", "time") if name in frame]
    groups = frame.group_by("market", maintain_order=True).agg(numbers).sort("market")
    ends = np.cumsum(groups["price"].list.len().to_numpy())[:-1]
    parts = {name: np.split(groups[name].explode().to_numpy(), ends) for name in numbers}
    shares = parts.get("shares", [None] * len(groups))
    markets = {
        own: TapeMarket.binary(own, price, bought, outcomes.get(own))
        for own, price, bought in zip(groups["market"], parts["price"], shares, strict=True)
    }
    if not join:
        return list(markets.values())
    wanted = list(markets if join is True else dict.fromkeys(join))
    if "time" not in parts or not set(wanted) <= set(markets):
        raise InputError(f"joining needs a time column, and ids from among {list(markets)!s:.200}")
    times = dict(zip(markets, parts["time"], strict=True))
    if left_out := len(frame) - sum(len(times[own]) for own in wanted):
        ledger.dropped["not among the joined markets"] += left_out
    return [
        join_markets([markets[own] for own in wanted], [times[own] for own in wanted], ledger.notes)
    ]
