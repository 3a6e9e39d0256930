"""Refusing a reading, and offering a cure only once it has been tried."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from liquidity_gym.checks import InputError
from liquidity_gym.tapes.options import ReadOptions

Cure = dict[str, str]  # a column's title for each role
_MOST_STEPS = 4
_BY_HAND = (
    "give a column its true role with --column ROLE=NAME, or leave it out with --ignore-column"
)


class Misread(InputError):
    """The data speaks against this reading. `cures` may mend it, the likeliest first."""

    def __init__(self, problem: str, cures: list[Cure] | None = None) -> None:
        super().__init__(problem)
        self.cures = cures or []


def advised(error: Misread, options: ReadOptions, read: Callable[[ReadOptions], Any]) -> InputError:
    """The error, with all the options that it takes for a reading to pass."""
    if not error.cures:
        return InputError(str(error))
    if (cure := _working_cure(error, options, read, _MOST_STEPS)) is None:
        return InputError(f"{error}. No reading that was tried holds up; {_BY_HAND}")
    words = [word for role, title in cure.items() for word in ("--column", f"{role}={title}")]
    clash = [
        role for role, title in options.columns.items() if role in cure or title in cure.values()
    ]
    instead = f"; drop your own --column for {' and '.join(clash)}" if clash else ""
    return InputError(
        f"{error}. To read it so, pass {shlex.join(words)}{instead}. If not, {_BY_HAND}"
    )


def _working_cure(
    error: Misread, options: ReadOptions, read: Callable[[ReadOptions], Any], steps: int
) -> Cure | None:
    for cure in error.cures if steps else ():
        kept = {role: t for role, t in options.columns.items() if t not in cure.values()}
        if (columns := kept | cure) == options.columns:
            continue
        try:
            read(cured := replace(options, columns=columns))
        except Misread as again:
            if (more := _working_cure(again, cured, read, steps - 1)) is None:
                continue
            return {role: t for role, t in cure.items() if t not in more.values()} | more
        except InputError as other:
            if "pass --" not in str(other):  # or else only a unit or the like is left to say
                continue
        return cure
    return None
