"""Doing one piece of work on many chunks at once."""

import ctypes
import gc
import os
import platform
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

Chunk = TypeVar("Chunk")
Value = TypeVar("Value")

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`: the results of some work on each chunk, in order, wherever they were computed."""

MOST_THREADS = 8
"""More gain little, since each holds Python's lock for part of the time."""
SELDOM = 100_000
"""New objects between Python's searches for garbage. At its default, they slow imports and the report."""


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def reuse_freed_memory() -> None:
    """Have glibc keep some freed memory, in one heap for all threads. Otherwise each large temporary array
    is handed back to the system and faulted in again, which takes a fifth of the time of a large step."""
    if platform.libc_ver()[0] == "glibc":
        largest_from_heap, most_kept, most_heaps = -3, -1, -8  # from malloc.h
        for option, value in ((largest_from_heap, 1 << 25), (most_kept, 1 << 28), (most_heaps, 1)):
            ctypes.CDLL(None).mallopt(option, value)


def return_freed_memory() -> None:
    """After a large stage, whose arrays the next cannot reuse."""
    gc.collect()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def in_threads(workers: int | None) -> Spread:
    """On this machine, by default with a thread for each core."""
    count = workers or min(cores(), MOST_THREADS)
    if count == 1:
        return map

    def spread(work: Callable[[Chunk], Value], chunks: Iterable[Chunk]) -> Iterator[Value]:
        pool = ThreadPoolExecutor(count)
        try:
            yield from in_order((pool.submit(work, chunk).result for chunk in chunks), count + 1)
        finally:
            pool.shutdown(cancel_futures=True)

    return spread


def in_order(starting: Iterator[Callable[[], Value]], ahead: int) -> Iterator[Value]:
    """The results of jobs that start as they are taken from `starting`. Only so many are ever `ahead` of the
    reader, which bounds the memory that waiting results take."""
    running = deque(islice(starting, ahead))
    while running:
        result = running.popleft()()
        running.extend(islice(starting, 1))
        yield result
