"""A live market's file: JSON with a format version and a checksum, replaced in one rename."""

import hashlib
import json
from pathlib import Path
from typing import Any

from liquidity_gym import storage
from liquidity_gym.checks import InputError

FORMAT, FORMAT_VERSION = "liquidity-gym live market", 1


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
    content = {"format": FORMAT, "format_version": FORMAT_VERSION} | content
    checksum = _checksum(content)
    with storage.holding(path.parent):
        storage.check_ours(path, f'"{FORMAT}"'.encode())
        known = (checksum, last_seen)
        if (
            last_seen
            and path.exists()
            and not any(f'"{c}"'.encode() in path.read_bytes() for c in known)
        ):
            raise InputError(
                f"{path} has changed since this market loaded or saved it, so saving would lose "
                "those trades; load it again, or save under another name"
            )
        storage.write_json(path, content | {"sha256": checksum})
    return checksum
