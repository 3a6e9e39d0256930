"""One file's rows, with the means to say where a bad value is."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from liquidity_gym.checks import InputError
from liquidity_gym.tapes.options import ReadOptions, column_key

ROW = "#row"  # no column key can look like this


@dataclass
class Ledger:
    """What was done to the rows, and why."""

    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    merged: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def keep(self, frame: pl.DataFrame, wanted: pl.Expr | pl.Series, reason: str) -> pl.DataFrame:
        kept = frame.filter(wanted)
        self.dropped += Counter({reason: len(frame) - len(kept)})
        return kept


@dataclass
class Table:
    """`frame` has columns named by their keys, and each row's number in the file."""

    frame: pl.DataFrame
    titles: dict[str, str]  # each key's name as the file spells it
    source: str
    options: ReadOptions
    ledger: Ledger
    unit: str = "row"
    separator: str = ","
    is_bare: bool = False  # no cell can need trimming, which on a large file saves much copying

    @classmethod
    def of(cls, frame: pl.DataFrame, titles: list[str], first_row: int, **rest: Any) -> "Table":
        """Columns that share a key are merged, unless they disagree and are then asked for."""
        columns: dict[str, pl.Series] = {}
        names = {}
        for title, column in zip(titles, frame, strict=True):
            key = column_key(title)
            if key in columns:
                first, second = columns[key].cast(pl.String), column.cast(pl.String)
                column = first.fill_null(second)
                if (first != second).any():
                    names[f"#twice {key}"] = title
            columns[key], names[key] = column, title.strip()
        return cls(pl.DataFrame(columns).with_row_index(ROW, first_row), names, **rest)

    def first(self, *keys: str) -> str | None:
        """The first of these columns that the file has."""
        return next((key for key in keys if key in self.titles), None)

    def column(self, key: str) -> pl.Series:
        if f"#twice {key}" in self.titles:
            raise InputError(f"{self.source} has two columns {self.titles[key]!r}; rename one")
        return self.frame[key]

    def text(self, *keys: str) -> pl.Series:
        """Trimmed text, from the first of these columns that has any in each row."""
        found = pl.repeat(None, len(self.frame), dtype=pl.String, eager=True)
        for key in reversed([key for key in keys if key in self.titles]):
            own = self.column(key).cast(pl.String)
            if not self.is_bare:
                own = own.str.strip_chars()
                own = own.replace("", None) if (own == "").any() else own
            found = own.fill_null(found) if own.has_nulls() else own
        return found

    def keep(self, wanted: pl.Series, reason: str) -> None:
        if not wanted.all():
            self.frame = self.ledger.keep(self.frame, wanted, reason)

    def refuse(self, bad: pl.Series, key: str, problem: str) -> None:
        """Stop at the first row that is `bad`, if there is one."""
        if bad.any():
            index = bad.arg_true()[0]
            value = self.frame[key][index] if key in self.titles else None
            shown = "an empty cell" if value in (None, "") else f"{value!r:.60}"
            where = f"{self.source}, {self.unit} {self.frame[ROW][index]}"
            raise InputError(f"{where}, column {self.titles.get(key, key)!r}: {shown} {problem}")

    def needed(self, what: str, *keys: str) -> str:
        if (key := self.first(*keys)) is None:
            raise InputError(
                f"{self.source} has no column for {what} ({' or '.join(keys)}); add one, or say "
                "which is which with --column ROLE=NAME"
            )
        return key

    def names(self, what: str, *keys: str) -> pl.Series:
        """Text that every row must have."""
        key, found = self.needed(what, *keys), self.text(*keys)
        self.refuse(found.is_null(), key, f"does not name {what}; fill it in")
        return found

    def words(self, what: str, meanings: dict[str, int], *keys: str) -> pl.Series:
        """Each row's word as its meaning."""
        key, text = self.needed(what, *keys), self.text(*keys)
        known = {word: meanings.get(word.casefold()) for word in text.drop_nulls().unique()}
        found = text.replace_strict(known, default=None, return_dtype=pl.Int8)
        self.refuse(found.is_null(), key, f"is not {what}; write {' or '.join(meanings)}")
        return found
