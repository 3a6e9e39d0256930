"""A live market's file: JSON with a format version and a checksum, replaced in one rename."""

import hashlib
import json
import math
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from liquidity_gym import storage
from liquidity_gym.checks import InputError
from liquidity_gym.notes import note

FORMAT, FORMAT_VERSION = "liquidity-gym live market", 2
HEADER = {"format": FORMAT, "format_version": FORMAT_VERSION}
UNRECORDED: Any = "unrecorded"  # the outcome while a market is open, and in any file of version 1


@contextmanager
def reading(content: Any) -> Iterator[dict[str, Any]]:
    """A saved market in today's format. What goes wrong inside is put down to damage."""
    storage.check_version(content, "this", FORMAT, FORMAT_VERSION)
    try:
        yield _from_version_1(content) if content["format_version"] == 1 else content
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"this saved market is damaged ({error!r:.80}); restore it") from None


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """It has no traders and no guard, and keeps ls-lmsr as a family with its α."""
    market = dict(content["market"])
    if "alpha" in market:
        cap = 4 * math.log(2) * market.pop("alpha")
        market |= {"family": "lmsr", "maker": "ls-lmsr", "fee_cap": cap}
    unguarded = {"least_trade": 0.0, "waiting": None, "rounds": content["trades"]}
    return content | unguarded | {"market": market, "traders": {}, "outcome": UNRECORDED}


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_market(path: Path) -> tuple[dict[str, Any], str]:
    """The content, and its checksum."""
    content = storage.read_versioned(path, FORMAT, FORMAT_VERSION)
    if (stated := content.pop("sha256", None)) != _checksum(content):
        raise InputError(
            f"{path} is damaged or was edited: its checksum does not match; restore it"
        )
    return content, stated


def write_market(path: Path, content: dict[str, Any], last_seen: str | None) -> str:
    """Returns the checksum. `last_seen` is the one that this market last read or wrote there."""
    checksum = _checksum(content)
    with storage.holding(path.parent):
        storage.clear_partials(path, -math.inf)  # its writers hold this lock
        if path.exists() or path.is_symlink():
            _make_way(path, last_seen)
        storage.write_json(path, content | {"sha256": checksum})
    return checksum


def _make_way(path: Path, last_seen: str | None) -> None:
    """See to it that replacing this file loses nothing."""
    storage.check_ours(path, f'"{FORMAT}"'.encode())
    if not re.match(rb'\s*{\s*"format":\s*"%s"' % FORMAT.encode(), text := path.read_bytes()):
        read_market(path)  # a user's file may merely name the format
    try:
        there, checksum = read_market(path)
    except InputError:
        there, checksum = {"trades": "damaged"}, None
    if last_seen and last_seen != checksum:
        raise InputError(
            f"{path} has changed since this market loaded or saved it, so saving would lose "
            "those trades; load it again, or save under another name"
        )
    if not last_seen and (there["trades"] or there["settled"]):
        names = (path.with_name(f"{path.stem}.earlier-{n}{path.suffix}") for n in count(1))
        kept = next(name for name in names if not name.exists())
        kept.touch(0o600)
        storage.write_bytes(kept, text)
        shutil.copymode(path, kept)
        note(f"{path} held another market, which is now in {kept.name}")
