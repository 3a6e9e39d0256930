"""How this package uses Numba.

Compiled code keeps the batch on the last axis and loops over it innermost, so that the compiler
turns each loop into vector instructions. It uses no threads and no fast-math: a market's numbers
do not depend on its batch, a fork is safe, and torch keeps the other cores.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts a view is plain pointer arithmetic. The price: no allocation.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    package = Path(__file__).parents[1]
    shared = [*sorted(package.glob("market/*.py")), *package.glob("flows/draws.py")]
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in shared)):08x}"


_FINGERPRINT = _fingerprint()


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first importing Numba's whole library, a third of start-up time.

    Only compiling and allocating need that library, and each loads it for itself.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except (AttributeError, OSError):
            return super().load_overload(signature, context)


def formula(function: Function, forceinline: bool = False) -> Function:
    """A function that is compiled when a kernel calls it, and stays plain Python otherwise."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=forceinline, **_OPTIONS)(function)
    vars(function).update(_numba_type_=numba.typeof(compiled), compiled=compiled)
    return function


def inlined(function: Function) -> Function:
    """A formula that is always inlined, since a call would keep its loop from vectorising."""
    return formula(function, forceinline=True)


def stage(function: Function) -> Function:
    """A part of one kernel. It is pasted in before typing, so it is optimised once, not twice."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def kernel(function: Function, allocates: bool = False) -> Function:
    """A compiled entry point, cached on disk wherever there is a writable place."""
    # Numba notices edits to a kernel's own file only. The name carries those to its formulas.
    function.__qualname__ += f"_{_FINGERPRINT}"
    options: dict[str, Any] = {**_OPTIONS, "_nrt": allocates}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # nowhere to write
        compiled._cache = (FunctionCache if allocates else _QuickCache)(function)
    return cast(Function, compiled)


def allocating_kernel(function: Function) -> Function:
    """A kernel that may create arrays and lists.

    It counts references and formulas do not, so it must not take a view back from one: that frees
    the array twice. A `stage` may return views to it.
    """
    return kernel(function, allocates=True)
