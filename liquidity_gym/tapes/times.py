"""Times as people write them. Only their order matters, and one with no zone is taken as UTC."""

from itertools import product

import polars as pl

from liquidity_gym.tapes.table import Table

_SLASHED = r"^(\d{1,2})([/.-])(\d{1,2})[/.-](\d{4}|\d{2})\b"
_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %B %Y", "%B %d %Y", "%d-%B-%y", "%d-%B-%Y")
_CLOCKS = (" %H:%M:%S%.f", " %H:%M", " %I:%M:%S%.f %p", " %I:%M %p")
_FORMATS = [*map("".join, product(_DAYS, _CLOCKS, ("", "%#z", " %#z"))), *_DAYS, "%Y%m%d %H%M%S%#z"]
_UTC_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|\+00:00)?$"


def from_unix(stamps: pl.Series) -> pl.Series:
    """Microseconds, from seconds, milliseconds, microseconds or nanoseconds, told apart by size."""
    size = stamps.abs()
    scale = pl.when(size < 1e11).then(1e6).when(size < 1e14).then(1e3).when(size < 1e17).then(1.0)
    return pl.select(stamps * scale.otherwise(1e-3)).to_series()


def read_times(table: Table, *keys: str) -> pl.Series:
    """Microseconds since 1970, as floats."""
    key, text = table.needed("the time", *keys), table.text(*keys)
    is_iso = text.head(1).str.contains(_UTC_ISO).any()
    times = _from_utc_iso(text) if is_iso else from_unix(text.cast(pl.Float64, strict=False))
    if times.has_nulls():
        grouped = text.str.contains(r"^\d{1,3}([,. \u{a0}\u{202f}]\d{3}){3,}$")
        stamps = text.str.replace_all(r"\D", "").zip_with(grouped, text.str.replace(",", "."))
        times = times.fill_null(from_unix(stamps.cast(pl.Float64, strict=False)))
        times = _fill(times, _tidied(table, key, text))
    problem = "is not a time; write it as 2025-10-09T08:56:02Z, or in Unix seconds"
    table.refuse(~times.is_finite().fill_null(False), key, problem)
    return times


def _from_utc_iso(text: pl.Series) -> pl.Series:
    """The usual spelling, by slices, which is several times faster than a format."""
    own = pl.col("text").str

    day = own.head(10).str.to_date("%Y-%m-%d", strict=False).cast(pl.Float64)
    seconds = own.slice(17).str.strip_suffix("+00:00").str.strip_suffix("Z")
    clock = own.slice(11, 2), own.slice(14, 2), seconds
    hour, minute, second = (part.cast(pl.Float64, strict=False) for part in clock)
    valid = own.contains(_UTC_ISO) & (hour < 24) & (minute < 60) & (second < 61)
    micros = ((day * 24 + hour) * 60 + minute) * 6e7 + (second * 1e6).round()
    return text.to_frame("text").lazy().select(pl.when(valid).then(micros)).collect().to_series()


def _fill(times: pl.Series, text: pl.Series) -> pl.Series:
    """Apply the format of the first value still unread, until one has none."""

    def parsed(values: pl.Series, form: str) -> pl.Series:
        stamps = values.str.to_datetime(form, time_unit="us", strict=False, cache=False)
        return stamps.dt.epoch("us").cast(pl.Float64)

    for _ in _FORMATS:
        if not times.has_nulls():
            break
        example = text[times.is_null().arg_true()[:1]]
        if not (form := next((f for f in _FORMATS if not parsed(example, f).has_nulls()), None)):
            break
        times = times.fill_null(parsed(text, form))
    return times


def _tidied(table: Table, key: str, text: pl.Series) -> pl.Series:
    text = text.str.normalize("NFKC").str.replace(
        r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""
    )
    text = text.str.replace(r"(?i)\s*(UTC|GMT|Z)$", "+00").str.replace(r"(?i)\s*(UTC|GMT)", "")
    text = text.str.replace(r"(\d)[Tt](\d)", "$1 $2").str.replace(r"(:\d\d),(\d)", "$1.$2")
    text = text.str.replace_all(r"(,|\s|\bat\b)+", " ").str.replace(r"(?i)(\d)([ap]m)", "$1 $2")
    if not text.str.contains(_SLASHED).any():
        return text
    parts = "$4-$3-$1" if _is_day_first(table, key, text) else "$4-$1-$3"
    return (
        text.str.replace(_SLASHED, f"#{parts}")
        .str.replace(r"^#(\d\d-)", "20$1")
        .str.strip_prefix("#")
    )


def _is_day_first(table: Table, key: str, text: pl.Series) -> bool:
    if table.options.date_order:
        return table.options.date_order == "day-first"
    first, second = (text.str.extract(_SLASHED, group).cast(pl.Int32) for group in (1, 3))
    if (first > 12).any() or (text.str.extract(_SLASHED, 2) == ".").any():
        return True
    if not (second > 12).any():
        cure = "pass --date-order day-first or --date-order month-first"
        table.refuse(first != second, key, f"may have the day or the month first; {cure}")
    return False
