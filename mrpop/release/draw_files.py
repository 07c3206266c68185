"""The files in a release's `draws/`. Each is written a part at a time."""

import io
from collections.abc import Callable, Iterable, Iterator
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

from mrpop.core.arrays import Floats
from mrpop.machine.parallel import in_threads
from mrpop.summary.draws import Draws
from mrpop.summary.shelf import by_rank

ACCOUNTS = Path("draws", "accounts.parquet")
MOST_IN_A_CHUNK = 4_000_000
"""Values. A chunk has every draw of some places in one scenario and year, so one place is quick to read."""
Chunk = tuple[str, tuple[int, ...], Floats]
"""A variable's name, where the chunk starts in it, and its values [draw, place, ...]."""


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
    full_years = Draws(draws).full_years
    widths = {
        name: min(max(MOST_IN_A_CHUNK // draws[name][0, :, 0, 0].size, 1), draws[name].shape[3])
        for name in names
    }

    def chunks() -> Iterator[Chunk]:
        for name, scenario, year in product(
            names, range(draws.sizes["scenario"]), range(draws.sizes["year"])
        ):
            part = draws[name].isel(scenario=scenario, year=year)
            if name != "population" or part["year"].item() in full_years:
                values = censor(part.as_numpy()).values
                for first in range(0, values.shape[1], width := widths[name]):
                    corner = scenario, 0, year, first, *[0] * (values.ndim - 2)
                    yield name, corner, values[:, first : first + width].copy()
                del values

    def packed(chunk: Chunk) -> tuple[str, tuple[int, ...], bytes | None]:
        """As HDF5's own filters would leave it, but on any core: whole, its bytes grouped by rank, and then
        deflated. A chunk with no values is left unwritten, and reads as NaN."""
        name, corner, values = chunk
        if np.isnan(values).all():
            return name, corner, None
        lacking = [(0, 0), (0, widths[name] - values.shape[1]), *[(0, 0)] * (values.ndim - 2)]
        return name, corner, isal_zlib.compress(by_rank(np.pad(values, lacking)))

    labels = io.BytesIO(draws.drop_vars(names).to_netcdf(engine="h5netcdf"))
    with h5netcdf.File(labels, "a") as empty:
        for name in names:
            shape = 1, draws.sizes["draw"], 1, widths[name], *draws[name].shape[4:]
            options = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fillvalue": np.nan}
            empty.create_variable(name, draws[name].dims, "<f4", chunks=shape, **options)
    path.write_bytes(labels.getvalue())
    with _Forgiving(path, "r+") as file, h5py.File(file, "r+") as netcdf:
        for name, corner, content in in_threads(None)(packed, chunks()):
            if content:
                netcdf[name].id.write_direct_chunk(corner, content)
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
