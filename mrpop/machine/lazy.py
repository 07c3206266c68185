"""Arrays that xarray reads only as they are indexed, a part at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray
from xarray.backends import BackendArray
from xarray.core import indexing  # as xarray's guide to adding a backend has it


def lazy(
    sizes: dict[str, int], dtype: DTypeLike, outer: tuple[str, ...], part: Callable[..., NDArray[Any]]
) -> xr.Variable:
    """`part` takes a position on each `outer` dimension, and gives the values over all the others."""
    axes = tuple(map(list(sizes).index, outer))
    parts = _Parts(tuple(sizes.values()), np.dtype(dtype), axes, part)
    return xr.Variable(tuple(sizes), indexing.LazilyIndexedArray(parts))


class _Parts(BackendArray):
    def __init__(
        self, shape: tuple[int, ...], dtype: Any, outer: tuple[int, ...], part: Callable[..., NDArray[Any]]
    ) -> None:
        self.shape, self.dtype, self.outer, self.part = shape, dtype, outer, part

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def __deepcopy__(self, _: object) -> "_Parts":
        """xarray copies freely, and nothing here is ever changed."""
        return self

    def _read(self, key: tuple[int | slice, ...]) -> NDArray[Any]:
        spans = [each if isinstance(each, slice) else slice(each, each + 1) for each in key]
        chosen = [range(size)[span] for size, span in zip(self.shape, spans, strict=True)]
        found = np.empty(tuple(map(len, chosen)), self.dtype)
        by_part = np.moveaxis(found, self.outer, range(len(self.outer)))
        within = tuple(span for axis, span in enumerate(spans) if axis not in self.outer)
        for place in np.ndindex(by_part.shape[: len(self.outer)]) if found.size else ():
            positions = (chosen[axis][step] for axis, step in zip(self.outer, place, strict=True))
            by_part[place] = self.part(*positions)[within]
        return found[tuple(slice(None) if isinstance(each, slice) else 0 for each in key)]
