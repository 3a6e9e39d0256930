"""Polars' threads do not survive a fork, and a child that needs them waits for ever."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from liquidity_gym.checks import InputError

_owner: int | None = None  # the process in which those threads are known to run


def before_polars(task: str, cure: str) -> None:
    """Call this before any work that Polars spreads over its threads."""
    global _owner
    _owner = _owner or os.getpid()
    if _owner != os.getpid():
        raise InputError(
            f"a forked worker cannot {task}, since Polars hangs after a fork; {cure}, or start "
            "the workers with 'spawn'"
        )


def _look_for_threads() -> None:
    """The user's own code may have started them. Linux lists each thread's name."""
    global _owner
    if _owner is None and "polars" in sys.modules:
        for name in Path("/proc/self/task").glob("*/comm"):
            with suppress(OSError):
                if re.match(r"polars-\d|async-executor", name.read_text()):
                    _owner = os.getpid()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_look_for_threads)
