"""Hashes of values and files, which are the same in any process."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr


def digest(*values: object) -> str:
    """The SHA-256 of the values' content. A type whose content cannot be told raises `TypeError`."""
    running = hashlib.sha256()
    for part in _parts(values):
        running.update(len(part).to_bytes(8) + part)
    return running.hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    match value:
        case None | str() | int() | float() | np.generic():
            yield repr(value).encode()
        case np.ndarray() if value.dtype.kind in "biuf":
            yield f"array {value.dtype.str} {value.shape}".encode()
            yield hashlib.sha256(value.ravel().data).digest()
        case np.ndarray():
            yield from _parts(value.tolist())
        case xr.DataArray():
            labels = {name: labels.values for name, labels in sorted(value.coords.items())}
            yield from _parts((value.dims, labels, value.values))
        case pd.DataFrame():
            yield from _parts((list(value), pd.util.hash_pandas_object(value, index=False).to_numpy()))
        case Mapping():
            yield from _parts(["mapping", *value.items()])
        case frozenset():
            yield from _parts(sorted(value))
        case list() | tuple():
            yield f"sequence {len(value)}".encode()
            for item in value:
                yield from _parts(item)
        case _ if is_dataclass(value):
            yield from _parts({field.name: getattr(value, field.name) for field in fields(value)})
        case _:
            raise TypeError(f"cannot hash a {type(value).__name__}")
