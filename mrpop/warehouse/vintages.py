"""Storing tables, and getting them back exactly."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection

from mrpop.core.findings import input_error
from mrpop.core.tables import Table, typed
from mrpop.warehouse.connection import PATIENCE, query, reading, unusable, writing

IN_PARTS = " in parts"
"""Ends the name under which a table's groups and streams are kept, beside their sum."""


def store(path: Path, tables: Mapping[str, Table], *, patience: float = PATIENCE) -> dict[str, int]:
    """Keep all the tables or none, and give each one's vintage. One that is already there keeps its own."""
    tables = dict(tables) | {
        name + IN_PARTS: replace(table, name=name + IN_PARTS, frame=table.parts)
        for name, table in tables.items()
        if table.parts is not None
    }
    with writing(Path(path), patience) as connection:
        vintages = {name: _store(connection, table, path) for name, table in tables.items()}
        for name, table in tables.items():
            connection.execute(
                query("record_year_label"), {"id": vintages[name], "year_label": table.year_label}
            )
        return vintages


def retrieve(path: Path, vintages: Mapping[str, int], *, patience: float = PATIENCE) -> dict[str, Table]:
    """The tables as they were stored."""
    with reading(Path(path), patience) as connection:
        tables = {name: _retrieve(connection, name, vintage, path) for name, vintage in vintages.items()}
    for name in [name for name in tables if name + IN_PARTS in tables]:
        tables[name] = replace(tables[name], parts=tables.pop(name + IN_PARTS).frame)
    return tables


def _store(connection: DuckDBPyConnection, table: Table, path: Path) -> int:
    identity = {
        "table_name": table.name,
        "source": table.source,
        "sha256": table.sha256,
        "content_hash": _content_hash(table.frame),
    }
    if known := connection.execute(query("find_vintage"), identity).fetchall():
        vintage = known[0][0]
    else:
        details = {"column_names": list(table.frame), "stored_at_utc": datetime.now(UTC).replace(tzinfo=None)}
        [(vintage, content)] = connection.execute(query("insert_vintage"), identity | details).fetchall()
        if content == vintage:
            connection.register("incoming", table.frame.assign(position=range(len(table.frame))))
            connection.execute(query("insert_observations"), {"content": content})
            connection.unregister("incoming")
            return int(vintage)
    if not _retrieve(connection, table.name, vintage, path).frame.equals(
        typed(table.frame).reset_index(drop=True)
    ):
        raise unusable(path, f"its vintage {vintage} of {table.name} is no longer as it was stored.")
    return int(vintage)


def _retrieve(connection: DuckDBPyConnection, name: str, vintage: int, path: Path) -> Table:
    found = connection.execute(query("select_vintage"), {"id": vintage, "table_name": name}).fetchall()
    if not found:
        raise input_error("unknown_vintage", path, f"the warehouse has no vintage {vintage} of {name}.")
    [(source, sha256, content, columns, year_label)] = found
    frame: Any = connection.sql(query("select_observations"), params={"content": content}).to_arrow_table()
    if not set(columns) <= set(frame.column_names):
        raise unusable(path, f"its vintage {vintage} of {name} has lost columns.")
    return Table(name, typed(frame.select(columns).to_pandas()), source, sha256, year_label=year_label)


def _content_hash(frame: pd.DataFrame) -> str:
    """The same bytes can be read in two ways, so the file's hash alone does not identify a vintage."""
    rows = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    return hashlib.sha256(",".join(frame).encode() + rows.tobytes()).hexdigest()
