"""Array operations that allocate nothing. Shapes are (markets,) or (rows, markets)."""

import math

from liquidity_gym.checks import Floats
from liquidity_gym.compiling.kernels import formula, inlined


@formula
def fill(out: Floats, value: float) -> None:
    for i in range(len(out)):
        out[i] = value


@formula
def copy(row: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = row[i]


@formula
def column_sum(rows: Floats, out: Floats) -> None:
    copy(rows[0], out)
    for k in range(1, len(rows)):
        for i in range(len(out)):
            out[i] += rows[k, i]


@formula
def column_max(rows: Floats, out: Floats) -> None:
    copy(rows[0], out)
    for k in range(1, len(rows)):
        for i in range(len(out)):
            out[i] = rows[k, i] if rows[k, i] > out[i] else out[i]


@formula
def column_min(rows: Floats, out: Floats) -> None:
    copy(rows[0], out)
    for k in range(1, len(rows)):
        for i in range(len(out)):
            out[i] = rows[k, i] if rows[k, i] < out[i] else out[i]


@formula
def normalise(rows: Floats, total: Floats) -> None:
    """Divide each column by its sum, and leave that sum in `total`."""
    column_sum(rows, total)
    for k in range(len(rows)):
        for i in range(len(total)):
            rows[k, i] /= total[i]


@inlined
def all_finite(values: Floats) -> bool:
    finite = True
    for value in values.flat:
        finite &= math.isfinite(value)
    return finite
