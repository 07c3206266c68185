"""Arrays that are too large for memory, kept in temporary files and read a part at a time.

The files have no names, so they are gone when the process ends, however it ends. They are read and
written explicitly: a mapped file would count as memory, and would crash the process on a full disk.
"""

import itertools
import math
import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from mrpop.core.findings import input_error

LARGEST_IN_MEMORY = 20e6
"""Bytes."""
SMALLEST_READ = 1 << 16

Key = tuple[int | slice, ...]


def scratch_folder() -> str:
    """`TMPDIR`, or else the system's place for large temporary files: `/tmp` may itself be memory."""
    on_disk = "/var/tmp"
    return on_disk if "TMPDIR" not in os.environ and os.access(on_disk, os.W_OK) else tempfile.gettempdir()


class DiskArray:
    """An array in C order, from byte `start` of an open file. It is indexed by integers and slices."""

    def __init__(self, descriptor: int, start: int, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.descriptor, self.start = os.dup(descriptor), start
        self.shape, self.dtype = shape, np.dtype(dtype)
        self.nbytes = math.prod(shape) * self.dtype.itemsize
        weakref.finalize(self, os.close, self.descriptor)
        _allow_open_files()

    def __getitem__(self, key: Key | int | slice) -> NDArray[Any]:
        key = self._whole(key)
        ranges = [_positions(part, length) for part, length in zip(key, self.shape, strict=True)]
        axis = max(
            axis
            for axis in range(self._last_cut(ranges) + 1)
            if axis == 0 or math.prod(self.shape[axis:]) * self.dtype.itemsize >= SMALLEST_READ
        )
        found = np.empty([len(positions) for positions in ranges], self.dtype)
        if found.size:
            low, last = sorted((ranges[axis][0], ranges[axis][-1]))
            span = np.empty((last + 1 - low, *self.shape[axis + 1 :]), self.dtype)
            exact = ranges[axis:] == [range(low, last + 1), *map(range, self.shape[axis + 1 :])]
            for place, index in zip(
                np.ndindex(found.shape[:axis]), itertools.product(*ranges[:axis]), strict=True
            ):
                self._read(found[place] if exact else span, (*index, low))
                if not exact:
                    found[place] = span[:: ranges[axis].step][:, *map(_as_index, ranges[axis + 1 :])]
        return found.reshape(
            [size for size, part in zip(found.shape, key, strict=True) if isinstance(part, slice)]
        )

    def __setitem__(self, key: Key | int | slice, values: NDArray[Any]) -> None:
        """Slices must have a step of one, and `values` the shape that they select."""
        ranges = [_positions(part, length) for part, length in zip(self._whole(key), self.shape, strict=True)]
        axis = self._last_cut(ranges)
        values = np.reshape(values, [len(positions) for positions in ranges])
        with _blaming_the_disk():
            for place, index in zip(
                np.ndindex(values.shape[:axis]), itertools.product(*ranges[:axis]), strict=True
            ):
                left = np.ascontiguousarray(values[place], self.dtype).data.cast("B")
                offset = self._offset((*index, ranges[axis].start))
                while left:
                    written = os.pwrite(self.descriptor, left, offset)
                    left, offset = left[written:], offset + written

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is an ordinary array."""
        return np.asarray, (self[:],)

    def __deepcopy__(self, _: object) -> "DiskArray":
        """xarray copies freely. A disk array that it views is no longer written to."""
        return self

    def pieces(self, size: int) -> Iterator[NDArray[Any]]:
        """The bytes of the whole array, at most `size` at a time."""
        raw = DiskArray(self.descriptor, self.start, (self.nbytes,), np.uint8)
        return (raw[first : first + size] for first in range(0, self.nbytes, size))

    def _whole(self, key: Key | int | slice) -> Key:
        key = key if isinstance(key, tuple) else (key,)
        return (*key, *[slice(None)] * (len(self.shape) - len(key)))

    def _last_cut(self, ranges: Sequence[range]) -> int:
        """The last axis of which only a part is wanted."""
        return max(
            (axis for axis, length in enumerate(self.shape) if ranges[axis] != range(length)), default=0
        )

    def _offset(self, index: Sequence[int]) -> int:
        cells = sum(position * math.prod(self.shape[axis + 1 :]) for axis, position in enumerate(index))
        return self.start + cells * self.dtype.itemsize

    def _read(self, into: NDArray[Any], index: Sequence[int]) -> None:
        left, offset = into.data.cast("B"), self._offset(index)
        while left:
            if not (count := os.preadv(self.descriptor, [left], offset)):
                raise OSError("a file of draws ended early")
            left, offset = left[count:], offset + count


Store = DiskArray | NDArray[Any]


def room(shape: tuple[int, ...], dtype: DTypeLike = float, largest: float | None = None) -> Store:
    """An empty array: in memory up to the `largest` number of bytes, and otherwise on disk."""
    if math.prod(shape) * np.dtype(dtype).itemsize <= (LARGEST_IN_MEMORY if largest is None else largest):
        return np.empty(shape, dtype)
    with _blaming_the_disk(), tempfile.TemporaryFile(dir=scratch_folder()) as file:
        return DiskArray(file.fileno(), 0, shape, dtype)


def put_away(values: NDArray[Any]) -> Store:
    store = room(values.shape, values.dtype)
    store[:] = values
    return store


def viewed(store: Store, axes: Sequence[int]) -> Any:
    """`store.transpose(axes)` as data for xarray, which reads a disk array only as its values are wanted."""
    return (store if isinstance(store, np.ndarray) else _View.of(store)).transpose(axes)


def stacked(arrays: Sequence[Any]) -> Any:
    """Arrays or views along a new first axis, as data for xarray that is read only as it is wanted."""
    return _View.of(_Stack(tuple(arrays), (len(arrays), *arrays[0].shape), arrays[0].dtype))


@dataclass(frozen=True)
class _Stack:
    arrays: tuple[Any, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, key: Key) -> Any:
        if isinstance(key[0], slice):
            return np.array([array[key[1:]] for array in self.arrays[key[0]]], self.dtype)
        return self.arrays[key[0]][key[1:]]


@dataclass(eq=False, repr=False)
class _View(NDArrayOperatorsMixin):
    """Part of an array, by NumPy's protocols for array-like objects. Slicing and transposing read nothing.
    Any other use reads that part, and goes on with an ordinary array."""

    source: Any
    positions: tuple[int | range, ...]
    """What it takes along each axis of the source."""
    axes: tuple[int, ...]
    """The source's axes that it still has, in its own order."""

    @classmethod
    def of(cls, source: Any) -> "_View":
        return cls(source, tuple(map(range, source.shape)), tuple(range(len(source.shape))))

    shape = property(lambda self: tuple(len(self.positions[axis]) for axis in self.axes))
    ndim = property(lambda self: len(self.axes))
    dtype = property(lambda self: self.source.dtype)

    def transpose(self, axes: Sequence[int]) -> "_View":
        return replace(self, axes=tuple(self.axes[axis] for axis in axes))

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key,)
        key = key[:-1] if key and key[-1] is Ellipsis else key
        if any(part is None or part is Ellipsis for part in key):
            return np.asarray(self)[key]
        if not all(isinstance(part, int | np.integer | slice) for part in key):
            around, within = zip(*map(_bounded, key, self.shape), strict=True)
            return np.asarray(self[around])[within]
        positions: list[Any] = list(self.positions)
        for axis, part in zip(self.axes, key, strict=False):
            positions[axis] = positions[axis][part]
        left = tuple(axis for axis in self.axes if isinstance(positions[axis], range))
        return _View(self.source, tuple(positions), left) if left else self.source[tuple(positions)]

    def __setitem__(self, key: Any, values: Any) -> None:
        """The source is left as it was."""
        (changed := np.array(self))[key] = values
        vars(self).update(vars(_View.of(changed)))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if 0 in self.shape:
            return np.empty(self.shape, dtype or self.dtype)
        values = self.source[tuple(map(_as_index, self.positions))]
        return np.array(values, dtype, copy=copy).transpose(np.argsort(np.argsort(self.axes)))

    def __array_ufunc__(self, function: Any, method: str, *values: Any, **options: Any) -> Any:
        return getattr(function, method)(*_read(values), **options)

    def __array_function__(self, function: Any, _: object, values: Any, options: dict[str, Any]) -> Any:
        return function(*_read(values), **{name: _read(value) for name, value in options.items()})

    def __getattr__(self, name: str) -> Any:
        """The other methods of an array."""
        if name.startswith("_") or not callable(method := getattr(np.ndarray, name, None)):
            raise AttributeError(name)
        return lambda *values, **options: method(np.asarray(self), *values, **options)


def _read(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_read, value))
    return np.asarray(value) if isinstance(value, _View) else value


def _bounded(part: Any, length: int) -> tuple[slice, Any]:
    """An index as the slice that holds all it takes, and the index within that slice."""
    if isinstance(part, slice):
        return part, slice(None)
    positions = np.arange(length)[part]
    first = positions.min(initial=length)
    return slice(first, positions.max(initial=-1) + 1), positions - first


def _as_index(positions: int | range) -> int | slice:
    if isinstance(positions, int):
        return positions
    return slice(positions.start, None if positions.stop < 0 else positions.stop, positions.step)


@cache
def _allow_open_files() -> None:
    """Each large scenario holds about twenty, and some systems allow only 256 unless asked."""
    import resource  # Windows lacks it, and can still make small projections

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < 4096:
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard if 0 <= hard < 4096 else 4096, hard))


def _positions(part: int | slice, length: int) -> range:
    if isinstance(part, slice):
        return range(length)[part]
    position = range(length)[part]
    return range(position, position + 1)


@contextmanager
def _blaming_the_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"The draws cannot be kept in this folder ({error.strerror})."
        remedy = "Free some space, or name another folder in the variable TMPDIR."
        raise input_error("disk_full", scratch_folder(), problem, remedy) from error
