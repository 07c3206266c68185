"""Data frames: the caller's own, and those in Parquet and R files."""

import warnings
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from mrpop.core.findings import input_error
from mrpop.read.cells.columns import as_labels
from mrpop.read.cells.grid import Grid, grid_of
from mrpop.read.cells.limits import MOST_VALUES, require_cells, require_size
from mrpop.read.cells.sheet import Request, Sheet, column_name
from mrpop.read.formats.archives import matching, undamaged


def parquet_frame(content: bytes, source: str) -> pd.DataFrame:
    with undamaged(source, "the Parquet file cannot be read", "Download or write it again."):
        facts = parquet.read_metadata(pa.BufferReader(content))
        require_cells(facts.num_rows * facts.num_columns, source)
        groups = (facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        require_size(sum(groups), source, unpacked=True)
        table = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=facts.schema.names).read()
        if nested := [field.name for field in table.schema if pa.types.is_nested(field.type)]:
            raise input_error("damaged_file", source, f"the column {nested[0]!r} is nested.", "Flatten it.")
        frame = table.to_pandas(ignore_metadata=True)
    return frame.drop(columns=frame.filter(regex="^__index_level_").select_dtypes("integer").columns)


def r_parts(content: bytes, source: str, request: Request) -> dict[str, Sheet | Grid]:
    """The table that `saveRDS` wrote, or by name those that `save` did and the request names."""
    import rdata

    classes: dict[Any, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP}
    classes["Date"] = lambda days, _: pd.to_datetime(days, unit="D")
    remedy = "Save a data frame, or an array with dimnames, with `saveRDS` or `save`."
    is_workspace, wanted = content.startswith(b"RD"), request.settings.sheet
    with undamaged(source, "the R file cannot be read", remedy), warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        value = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = {str(name): each for name, each in value.items()} if is_workspace else {"": value}
    names = matching(wanted, list(objects), source, "sheet") if wanted and is_workspace else list(objects)
    frames = {name: frame for name in names if (frame := _as_frame(objects[name], source)) is not None}
    if not frames:
        raise input_error("unknown_format", source, "the R file does not hold a table.", remedy)
    place = f"{source}, object " if is_workspace else source
    return {name: frame_cells(frame, place + name, request) for name, frame in frames.items()}


def _as_frame(value: object, source: str) -> pd.DataFrame | None:
    """A data frame, or an array with names on every dimension."""
    import xarray as xr

    if isinstance(value, xr.DataArray) and set(value.dims) <= set(value.coords):
        require_cells(value.size, source, MOST_VALUES)
        cells = value.to_dataframe("value").reset_index()
        return cells.rename(columns={f"dim_{axis}": f"column_{axis + 1}" for axis in range(value.ndim)})
    if not isinstance(value, pd.DataFrame):
        return None
    has_row_names = not all(str(name).isdecimal() for name in value.index)
    return value.reset_index(names="column_0") if has_row_names else value


def frame_cells(frame: pd.DataFrame, source: str, request: Request) -> Sheet | Grid:
    """A sheet if a column is named as the count, and otherwise a grid. Rows are numbered from 1."""
    require_cells(frame.size, source)
    headings = [str(heading) for heading in frame]
    wanted = column_name(request.heading or request.settings.columns.get("count", "count"))
    is_count = [column_name(heading) == wanted for heading in headings]
    if not any(is_count):
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        return replace(grid_of(enumerate(chain([headings], rows)), source), separator=",", is_frame=True)
    columns = {
        position: column.to_numpy(float, na_value=float("nan"))
        if is_count[position] and pd.api.types.is_any_real_numeric_dtype(column)
        else as_labels(column)
        for position, (_, column) in enumerate(frame.items())
    }
    return Sheet(pd.DataFrame(columns, range(1, len(frame) + 1)).set_axis(headings, axis=1), source, ",")
