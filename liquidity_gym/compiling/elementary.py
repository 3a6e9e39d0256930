"""`exp` and `log` without branches or library calls, for compiled code only.

The C library's versions take one number at a time, and would be most of a round's cost. These
vectorise, and agree with it to a few units in the last place.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from liquidity_gym.compiling.kernels import IS_COMPILED, inlined

# ln 2 in two parts, the first short enough that its product with any exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds a float to a whole number and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _reinterpret(source: Any, target: Any) -> Any:
    def typed(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return (
        intrinsic(typed)
        if IS_COMPILED
        else lambda x: np.array(x, source.name).view(target.name)[()]
    )


to_bits = _reinterpret(types.float64, types.int64)
from_bits = _reinterpret(types.int64, types.float64)


def polynomial(coefficients: list[float]) -> Any:
    """The compiled function x -> Σ c_n x^n, written out in full: a loop would not vectorise."""
    if not IS_COMPILED:
        return lambda x: np.polynomial.polynomial.polyval(x, coefficients)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        # Horner's rule on the even and the odd powers apart, which the processor runs side by side.
        (x,) = arguments
        square, halves = builder.fmul(x, x), []
        for half in (coefficients[1::2], coefficients[::2]):
            total = x.type(half[-1])
            for coefficient in half[-2::-1]:
                total = multiply_add(total, square, x.type(coefficient))
            halves.append(total)
        return multiply_add(halves[0], x, halves[1])

    return intrinsic(lambda typing_context, x: (types.float64(types.float64), emit))


_exp_series = polynomial([1 / math.factorial(n) for n in range(14)])
_atanh_series = polynomial([2 / n for n in range(1, 22, 2)])


@inlined
def exp(x: float) -> float:
    """e^x = 2^n e^r with |r| ≤ ln 2 / 2, for x up to 709. It is 0 below −708."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    n = rounded - _ROUNDER
    power: float = from_bits((to_bits(rounded) + 1023) << 52)
    value: float = power * _exp_series(x - n * _LN2_HIGH - n * _LN2_LOW)
    return value if x > -708.0 else 0.0


@inlined
def log(x: float) -> float:
    """log x = n ln 2 + 2 atanh((m − 1) / (m + 1)) with x = 2^n m, for normal, positive x."""
    exponent = (to_bits(x) - _ROOT_HALF_BITS) >> 52
    m: float = from_bits(to_bits(x) - (exponent << 52))
    n: float = from_bits(exponent + _ROUNDER_BITS) - _ROUNDER
    s = (m - 1.0) / (m + 1.0)
    log_m: float = s * _atanh_series(s * s)
    return n * _LN2_HIGH + (log_m + n * _LN2_LOW)
