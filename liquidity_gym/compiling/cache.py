"""Where compiled code is kept between runs.

Numba notices edits to a kernel's own file only, and writes beside that file. So each module's
kernels get a folder in the user's cache, named after every source that the module can reach.
"""

import hashlib
import os
import re
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (liquidity_gym[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _imports(module: str) -> set[str]:
    """What it imports from, and each imported name too, which may itself be a module."""
    return {
        name
        for origin, names in _IMPORT.findall(_source(module))
        for name in (origin, *(f"{origin}.{word}" for word in re.findall(r"\w+", names)))
        if _source(name)
    }


def source_key(module: str) -> str:
    """A name that changes with this module, and with any of ours that it imports at any remove."""
    reached, waiting = set(), {module}
    while waiting:
        reached |= waiting
        waiting = {inner for name in waiting for inner in _imports(name)} - reached
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:16]


@cache
def cache_folder(module: str) -> Path | None:
    """The folder for this module's kernels, or None if it cannot be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = (
        Path(chosen, "liquidity-gym") if chosen else platformdirs.user_cache_path("liquidity-gym")
    )
    folder = home / "compiled" / source_key(module)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for path in folder.glob("*/*.nb[ic]"):
            # Each is a pickle, which ends in a dot. One that a crash cut short does not.
            if not path.read_bytes().endswith(b"."):
                path.unlink(missing_ok=True)
    except OSError:
        return None
    return folder
