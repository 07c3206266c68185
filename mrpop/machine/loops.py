"""Compiled loops.

The compiler may neither reorder nor fuse arithmetic. If it could, freshly compiled code would round
differently from the same code loaded from disk, and a machine's first release would not reproduce.
"""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from mrpop.core.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "nogil": True,
    "fastmath": False,
    "no_cfunc_wrapper": True,
}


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
