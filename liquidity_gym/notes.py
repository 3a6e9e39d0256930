"""What a user should know about a result: it is logged, and it is kept with that result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_kept: ContextVar[tuple[list[str], bool] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    kept, is_quiet = _kept.get() or ([], False)
    if text not in kept:
        kept.append(text)
        if not is_quiet:
            logging.getLogger("liquidity_gym").warning("%s", text)


@contextmanager
def keeping_notes(quiet: bool = False) -> Iterator[list[str]]:
    """The notes made inside, each once. If `quiet`, they are not logged, nor are nested ones."""
    kept: list[str] = []
    token = _kept.set((kept, quiet or (_kept.get() or (kept, False))[1]))
    try:
        yield kept
    finally:
        _kept.reset(token)
