"""Compiled loops.

The compiler may neither reorder nor fuse arithmetic. If it could, freshly compiled code would round
differently from the same code loaded from disk, and a machine's first release would not reproduce.

A loop runs eight cells at a time only if it has no branches, and no call of the system's logarithm or
exponential. So those are polynomials here.
"""

import inspect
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
RUN = 1024
"""Cells that go through each short loop before the next. Long loops would wait on their own results."""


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


def approximation(
    function: Callable[[Floats], Floats], between: tuple[float, float], degree: int, precision: type
) -> tuple[Any, ...]:
    """The coefficients of a `polynomial` that meets the function at Chebyshev's points."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, between)
    return tuple(map(precision, series.convert(kind=np.polynomial.Polynomial).coef[::-1]))


def _fused(_context: Any, first: Any, _second: Any, _third: Any) -> Any:
    """`first * second + third` in the first's precision, rounded once. It is always so, and so reproduces."""
    return first(first, first, first), lambda _context, builder, _types, values: builder.fma(*values)


fused: Any = intrinsic(_fused)


@inline
def polynomial(coefficients: tuple[Any, ...], value: Any) -> Any:
    """The highest power's coefficient comes first."""
    result = coefficients[0]
    for coefficient in coefficients[1:]:
        result = fused(result, value, coefficient)
    return result
