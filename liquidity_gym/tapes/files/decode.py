"""From a path to UTF-8 bytes, within stated limits."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from liquidity_gym.checks import InputError

MOST_BYTES, MOST_JSON_BYTES = 4 << 30, 1 << 30
MOST_ROWS, MOST_COLUMNS, MOST_NESTING = 100_000_000, 2000, 64
# Trade files shrink some 3 to 30 times. Past this size, a much higher ratio is not one.
FREE_BYTES, MOST_RATIO = 128 << 20, 200
GUESSED = "not UTF-8: read as the Windows code page cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(
            f"{path} is over the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns; split it"
        )


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is over the limit of {MOST_BYTES >> 30} GiB; split it")
        with path.open("rb") as file:
            content = file.read(None if path.is_file() else MOST_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip or a workbook; unpack it, or save it as CSV")
    return _unpacked(content, path) if content.startswith(b"\x1f\x8b") else content


def _unpacked(packed: bytes, path: Path) -> bytes:
    limit, out = min(MOST_BYTES, max(FREE_BYTES, MOST_RATIO * len(packed))), io.BytesIO()
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            while chunk := file.read(1 << 24):
                if out.write(chunk) and out.tell() > limit:
                    raise InputError(
                        f"{path} unpacks past its limit of {limit >> 20} MiB ({MOST_RATIO} times "
                        f"its size, and at most {MOST_BYTES >> 30} GiB); unpack or split it first"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}); fetch it again") from None
    return out.getvalue()


def as_utf8(content: bytes, path: Path, encoding: str | None, notes: list[str]) -> bytes:
    """Text in any usual encoding and with any line ends, as UTF-8 with line feeds."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not marked and 0 in content[:2] and len(content) > 1:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        if name := marked or encoding:
            content = content.decode(name).encode()
        elif not content.isascii():
            content = _guessed(content, notes)
    except (UnicodeError, LookupError):
        raise InputError(f"{path} is not {name} text; name its encoding with --encoding") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def _guessed(content: bytes, notes: list[str]) -> bytes:
    check = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), 1 << 22):
            check.decode(content[start : start + (1 << 22)], start + (1 << 22) >= len(content))
    except UnicodeDecodeError:
        notes.append(GUESSED)
        # Only the bytes that are not UTF-8, since an edited file may hold both.
        strays = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return content.decode("utf-8", "surrogateescape").translate(strays).encode()
    return content


def looks_garbled(name: str) -> bool:
    """Whether text read as cp1252 seems to be another code page's: Western is mostly ASCII."""
    odd = any(not c.isascii() and not c.isalpha() and c not in "‘’“”–—€£° " for c in name)
    return odd or bool(re.search(r"[^\x00-\x7f]{3}|(?<![^\W\d])[^\x00-\x7f]{2}(?!\w)", name))
