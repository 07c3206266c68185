"""Compiled loops, and a logarithm and an exponential that run several cells at a time inside them.

The system's own take one number in each call, which stops the compiler from vectorising any loop that
uses them. These are plain arithmetic, and agree with NumPy's to a few units in the last place.

The compiler may neither reorder nor fuse arithmetic. If it could, freshly compiled code would round
differently from the same code loaded from disk, and a machine's first release would not reproduce.
"""

import inspect
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, is_jitted

from mrpop.core.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "nogil": True,
    "fastmath": False,
    "no_cfunc_wrapper": True,
}
_LOG_TWO = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
"""In two parts, of which the first can be multiplied by any exponent without rounding."""
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2**52
"""Adding it rounds a number, and leaves the result in the lowest bits, faster than a conversion would."""
_ODD_RECIPROCALS = tuple(1 / odd for odd in range(21, 0, -2))
_FACTORIAL_RECIPROCALS = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


def loop(function: Function) -> Function:
    """Compile a function of arrays. Threads may run it at once, and its machine code is kept on disk."""
    # Numba watches only the function's own file. A new name keeps it from reusing stale inlined code.
    inlined = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    sources = (Path(file).read_bytes() for file in sorted({__file__, *map(inspect.getfile, inlined)}))
    function.__qualname__ += f"_{zlib.crc32(b''.join(sources)):x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # there is nowhere to write
        return cast(Function, numba.njit(**_OPTIONS)(function))


def awaits_compiling(module: ModuleType) -> bool:
    """Whether any loop of the module has a place on disk for its machine code, but nothing there yet."""
    loops = [value for value in vars(module).values() if is_jitted(value)]
    return any(
        each.stats.cache_path
        and not any(Path(each.stats.cache_path).glob(f"*.{each.py_func.__qualname__}-*"))
        for each in loops
    )


def inline(function: Function) -> Function:
    """Compile a small function into each loop that calls it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def _fused(context: object, first: Any, second: object, third: object) -> tuple[Any, Callable[..., Any]]:
    return first(first, first, first), lambda _context, builder, _types, values: builder.fma(*values)


multiply_add: Any = intrinsic(_fused)
"""first * second + third, rounded once, in the precision of the first."""


@inline
def polynomial(coefficients: tuple[Any, ...], value: Any) -> Any:
    """The highest power's coefficient comes first."""
    result = coefficients[0]
    for coefficient in coefficients[1:]:
        result = multiply_add(result, value, coefficient)
    return result


@inline
def total(values: Floats) -> float:
    """The sum of a vector, as four sums that the processor can work on at once."""
    first = second = third = fourth = 0.0
    for start in range(len(values) // 4):
        first += values[4 * start]
        second += values[4 * start + 1]
        third += values[4 * start + 2]
        fourth += values[4 * start + 3]
    for index in range(len(values) // 4 * 4, len(values)):
        first += values[index]
    return (first + second) + (third + fourth)


@inline
def log1p(value: float) -> float:
    """Of a number that is not negative. It keeps the digits that rounding takes from 1 + value, and is NaN
    if the number is not finite."""
    rounded = 1 + value
    return log(rounded) + (value - (rounded - 1)) / rounded


@inline
def log(value: float) -> float:
    """Of a finite number above 1e-307: by its binary exponent, and the series of artanh for the rest."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    rest = np.int64(bits - (exponent << 52)).view(np.float64)
    tangent = (rest - 1) / (rest + 1)
    series = polynomial(_ODD_RECIPROCALS, tangent * tangent)
    return float(exponent * _LOG_TWO[0] + (2 * tangent * series + exponent * _LOG_TWO[1]))


@inline
def exp(value: float) -> float:
    """A power of two times Taylor's series. Below -708 it is zero, and above 709 infinite."""
    shifted = value * (1 / math.log(2)) + _ROUNDER
    exponent = shifted - _ROUNDER
    rest = value - exponent * _LOG_TWO[0] - exponent * _LOG_TWO[1]
    series = polynomial(_FACTORIAL_RECIPROCALS, rest)
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if value < -708 else math.inf if value > 709 else float(series * power)
