"""The files in a release's `draws/`. Each is written a part at a time."""

import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr
from isal import isal_zlib

from mrpop.machine.parallel import in_threads
from mrpop.summary.draws import Draws
from mrpop.summary.shelf import by_rank

ACCOUNTS = Path("draws", "accounts.parquet")
ONE_TO_A_CHUNK = ("scenario", "year")


def write_accounts(parts: Iterable[pd.DataFrame], path: Path) -> None:
    tables = (pa.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema, use_dictionary=["scenario", "draw", "region", "year"]) as file:
        file.write_table(first)
        for table in tables:
            file.write_table(table)


def write_draws(
    draws: xr.Dataset, path: Path, censor: Callable[[xr.DataArray], xr.DataArray] = lambda chunk: chunk
) -> None:
    """Save the draws as NetCDF. `censor` is given each variable, for one scenario and year at a time."""
    names = [str(name) for name, array in draws.items() if "draw" in array.dims]
    places = list(product(names, range(draws.sizes["scenario"]), range(draws.sizes["year"])))
    full_years = Draws(draws).full_years

    def packed(place: tuple[str, int, int]) -> bytes | None:
        """As HDF5's own filters would leave it, but on any core: bytes grouped by rank, and then deflated.
        A chunk with no values is left unwritten, and reads as NaN."""
        chunk = draws[place[0]].isel(dict(zip(ONE_TO_A_CHUNK, place[1:], strict=True)))
        if place[0] == "population" and chunk["year"].item() not in full_years:
            return None
        values = censor(chunk.as_numpy()).values
        return None if np.isnan(values).all() else isal_zlib.compress(by_rank(values))

    labels = io.BytesIO(draws.drop_vars(names).to_netcdf(engine="h5netcdf"))
    with h5netcdf.File(labels, "a") as empty:
        for name in names:
            sizes = draws[name].sizes
            chunks = tuple(1 if dimension in ONE_TO_A_CHUNK else size for dimension, size in sizes.items())
            options = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fillvalue": np.nan}
            empty.create_variable(name, tuple(sizes), "<f4", chunks=chunks, **options)
    path.write_bytes(labels.getvalue())
    with _Forgiving(path, "r+") as file, h5py.File(file, "r+") as netcdf:
        for (name, scenario, year), content in zip(places, in_threads(None)(packed, places), strict=True):
            variable = netcdf[name]
            if content:
                variable.id.write_direct_chunk((scenario, 0, year, *[0] * (variable.ndim - 3)), content)
            if file.error:
                break
    if file.error:
        raise file.error


class _Forgiving(io.FileIO):
    """HDF5 crashes the process if the disk fills under it. This file keeps the error until it is closed."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with suppress(OSError):  # only a file that was not written whole can need to grow
            return super().truncate(size)
        return 0
