"""Opening a warehouse: its lock, its format version and its migrations."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.resources import files
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from mrpop.core.findings import InputError, input_error
from mrpop.machine.faults import passing_fault_in
from mrpop.machine.locks import locked
from mrpop.machine.temporary import temporary_folder

FORMAT_VERSION = 3
PATIENCE = 60.0
"""Seconds to wait for another process to let go of the file."""

_CONFIGURATION: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}
# DuckDB's lock on the file keeps processes apart, but not the threads of one process.
_ONE_THREAD_AT_A_TIME = threading.Lock()


def query(name: str) -> str:
    """The text of a query in `sql/queries`."""
    return (files("mrpop.sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")


@contextmanager
def writing(path: Path, patience: float) -> Iterator[DuckDBPyConnection]:
    """One transaction on a warehouse in the current format. Nothing is kept unless the block finishes."""
    with _opened(path, patience, read_only=False) as connection:
        connection.begin()
        _migrate(connection, _format_version(connection, path))
        yield connection
        connection.commit()


@contextmanager
def reading(path: Path, patience: float) -> Iterator[DuckDBPyConnection]:
    if not path.exists():
        raise input_error("warehouse", path, "there is no warehouse here.", "Check the setting `warehouse`.")
    with _opened(path, patience, read_only=True) as connection:
        if _format_version(connection, path) == 0:
            raise _not_a_warehouse(path)
        yield connection


@contextmanager
def _opened(path: Path, patience: float, *, read_only: bool) -> Iterator[DuckDBPyConnection]:
    try:
        with _ONE_THREAD_AT_A_TIME:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                _create(path.resolve())
            if not _may_be_duckdb(path):
                raise _not_a_warehouse(path)
            with closing(_connect(path, patience, read_only=read_only)) as connection:
                yield connection
    except (OSError, UnicodeError, duckdb.Error) as error:
        raise unusable(path, str(error).partition("\n")[0]) from _cause(error)


def unusable(path: Path, reason: str) -> InputError:
    remedy = (
        "Check the space on its disk. If the file is damaged, restore it from a backup, or move it and any "
        ".wal file aside: the next run makes a new one, and each release holds its own inputs."
    )
    return input_error("warehouse", path, f"the warehouse cannot be used: {reason}", remedy)


def _cause(error: Exception) -> Exception:
    """DuckDB's errors in Python's own kinds, by which a flow decides whether to try again."""
    if isinstance(error, duckdb.OutOfMemoryException):
        return MemoryError(str(error))
    return (isinstance(error, duckdb.Error) and passing_fault_in(str(error))) or error


def _create(path: Path) -> None:
    """An empty database appears whole or not at all. DuckDB cannot open one that was half written."""
    lock = path.with_name(f".{path.name}.lock")
    try:
        with locked(lock), temporary_folder("warehouse", path.parent) as folder:
            if not path.exists():
                duckdb.connect(folder / path.name, config=_CONFIGURATION).close()
                (folder / path.name).rename(path)
    finally:
        with suppress(OSError):
            lock.unlink()  # whoever comes later finds the warehouse


def _may_be_duckdb(path: Path) -> bool:
    """DuckDB would open a CSV or Parquet file too."""
    with path.open("rb") as file:
        header = file.read(12)
    return header[8:] == b"DUCK"


def _connect(path: Path, patience: float, *, read_only: bool) -> DuckDBPyConnection:
    deadline = time.monotonic() + patience
    while True:
        try:
            return duckdb.connect(path.absolute(), read_only=read_only, config=_CONFIGURATION)
        except (duckdb.IOException, duckdb.ConnectionException) as error:
            signs = ("Could not set lock", "another process", "different configuration")
            if not any(sign in str(error) for sign in signs):
                raise
            if time.monotonic() >= deadline:
                problem = f"another program still has the warehouse open after {patience:g} seconds."
                raise input_error("warehouse_locked", path, problem, "Close it, and try again.") from error
            time.sleep(0.1)


def _format_version(connection: DuckDBPyConnection, path: Path) -> int:
    """0 for a database with nothing in it."""
    tables = {name for (name,) in connection.execute(query("list_tables")).fetchall()}
    if not tables:
        return 0
    if "warehouse_format" not in tables:
        raise _not_a_warehouse(path)
    [(version,)] = connection.execute(query("format_version")).fetchall()
    if not isinstance(version, int):
        raise unusable(path, "it has lost the number of its format.")
    if version > FORMAT_VERSION:
        problem = f"the warehouse has format {version}, but this mrpop knows only up to {FORMAT_VERSION}."
        raise input_error("warehouse_format", path, problem, "Upgrade mrpop.")
    return version


def _migrate(connection: DuckDBPyConnection, version: int) -> None:
    """Apply, in order, the scripts in `sql/migrations` that are numbered above the version."""
    folder = files("mrpop.sql") / "migrations"
    scripts = {int(script.name[:3]): script for script in folder.iterdir() if script.name.endswith(".sql")}
    for number in range(version + 1, FORMAT_VERSION + 1):
        connection.execute(scripts[number].read_text(encoding="utf-8"))
        connection.execute(query("record_format_version"), {"version": number})


def _not_a_warehouse(path: Path) -> InputError:
    remedy = "Set `warehouse` to another path; mrpop creates the file."
    return input_error("not_a_warehouse", path, "this file is not an mrpop warehouse.", remedy)
