"""The error for a user's mistake, and the checks that every layer shares."""

import math
from collections.abc import Collection
from importlib.util import find_spec
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

# Far beyond any market, and low enough that sums of such values still fit a float32 observation.
LARGEST = 1e18


class InputError(ValueError):
    """Something the caller can mend. The message names the cause and the cure."""


def number(name: str, value: Any, low: float = 0.0, high: float = LARGEST) -> float:
    """`value` as a float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """`value` as a float above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= LARGEST:
        raise InputError(f"{name} must be a positive, finite number, got {value!r}; try {name}=1")
    return float(value)


def whole(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        wanted = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {wanted}, got {value!r}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """`value`, which is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(options)}")
    return value


def floats(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Floats:
    """`value` as a new float64 array of finite numbers."""
    try:
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, got {value!r:.80}") from None
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, got shape {array.shape}")
    if not (np.abs(array) <= LARGEST).all():
        raise InputError(f"{name} must be finite and within ±{LARGEST:g}, got {value!r:.80}")
    return array


def require_extra(extra: str, *modules: str) -> None:
    """Say what to install, unless these optional modules are there."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise InputError(
            f"this needs {', '.join(missing)}; install the '{extra}' extra, in a checkout with: "
            f"pip install -c constraints.txt -e '.[{extra}]'"
        )
