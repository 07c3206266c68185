import shutil
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from random import Random

import duckdb
import pytest

from mrpop.core.findings import InputError
from mrpop.core.tables import PARTS
from mrpop.read import from_frames
from mrpop.warehouse import connection, retrieve, store
from tests.disks import files_limited_to
from tests.prepare.small_country import country, grid, suppressed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "it's new" / "warehouse.duckdb"


@pytest.fixture
def tables():
    deaths = suppressed(grid(1 / 3, regions=["001", "NA", "O'Neill; --"]), age="0-4").assign(triangle="Lower")
    return from_frames(
        country(deaths=deaths.sample(frac=1, random_state=1), births=grid(1).drop(columns="sex"))
    )


def execute(path, statement):
    with closing(duckdb.connect(path)) as opened:
        return opened.execute(statement).fetchall()


def test_the_round_trip_is_exact(path, tables):
    assert retrieve(path, store(path, tables)) == tables


def test_every_distinct_vintage_is_kept_once(path, tables):
    revised = tables | from_frames({"deaths": grid(2)})
    first, second = store(path, tables), store(path, revised)
    assert [name for name in first if first[name] != second[name]] == ["deaths"]
    assert store(path, tables) == first
    assert (retrieve(path, first), retrieve(path, second)) == (tables, revised)


def test_a_renamed_file_shares_its_rows(path, tables):
    renamed = {"deaths": replace(tables["deaths"], source="other.csv")}
    store(path, {"deaths": tables["deaths"]})
    assert retrieve(path, store(path, renamed)) == renamed
    assert execute(path, "SELECT count(*) FROM observation") == [(60,)]


def test_a_failure_stores_nothing(path, tables):
    store(path, {"population": tables["population"]})
    broken = replace(tables["deaths"], frame=tables["deaths"].frame.assign(status="odd"))
    with pytest.raises(InputError, match="Constraint"):
        store(path, tables | {"deaths": broken})
    assert execute(path, "SELECT table_name FROM vintage") == [("population",)]


def test_a_newer_format_is_refused(path, tables):
    vintages = store(path, tables)
    execute(path, "INSERT INTO warehouse_format VALUES (99)")
    for attempt in (lambda: store(path, tables), lambda: retrieve(path, vintages)):
        with pytest.raises(InputError, match=r"format 99.*Upgrade"):
            attempt()


def test_other_files_are_refused_and_left_alone(tmp_path, tables):
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    execute(tmp_path / "other.duckdb", "CREATE TABLE other (a INTEGER)")
    for file in list(tmp_path.iterdir()):
        before = file.read_bytes()
        with pytest.raises(InputError, match="not an mrpop warehouse"):
            store(file, tables)
        assert file.read_bytes() == before


def test_what_is_not_there_is_named(path, tables):
    with pytest.raises(InputError, match="no warehouse"):
        retrieve(path, {"deaths": 1})
    with pytest.raises(InputError, match="no vintage 1 of deaths"):
        retrieve(path, {"deaths": store(path, tables)["population"]})


def test_a_lock_is_waited_for_but_not_for_ever(path, tables):
    vintages = store(path, tables)
    hold = "import duckdb, sys, time; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    command = [sys.executable, "-c", f"{hold}; time.sleep(0.3)", path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="another program"):
            store(path, tables, patience=0.2)
        holder.stdin.close()
        assert store(path, tables) == vintages


def test_a_migration_is_applied_whole_or_not_at_all(path, tables, tmp_path, monkeypatch):
    vintages = store(path, tables)
    later = shutil.copytree(connection.files("mrpop.sql"), tmp_path / "sql")
    monkeypatch.setattr(connection, "files", lambda _: later)
    monkeypatch.setattr(connection, "FORMAT_VERSION", connection.FORMAT_VERSION + 1)
    script, change = later / "migrations/004_notes.sql", "CREATE TABLE note (text VARCHAR);"
    script.write_text(change + "SELECT * FROM absent;")
    with pytest.raises(InputError, match="absent"):
        store(path, tables)
    assert execute(path, "FROM warehouse_format") == [(1,), (2,), (3,)]
    script.write_text(change)
    assert store(path, tables) == vintages and retrieve(path, vintages) == tables
    assert execute(path, "FROM warehouse_format") == [(1,), (2,), (3,), (4,)]


def test_a_full_disk_leaves_the_warehouse_as_it_was(path, tables):
    with pytest.raises(InputError, match="space on its disk"), files_limited_to(5000):
        store(path, tables)
    assert not any(path.parent.iterdir())
    vintages = store(path, {"births": tables["births"]})
    with pytest.raises(InputError, match="space on its disk"), files_limited_to(500):
        store(path, tables)
    assert execute(path, "SELECT table_name FROM vintage") == [("births",)]
    assert retrieve(path, vintages) == {"births": tables["births"]}


def test_format_1_opens_unchanged_and_is_migrated_by_the_next_store(path, tables):
    vintages = store(path, tables)
    for column in PARTS:
        execute(path, f'ALTER TABLE observation DROP COLUMN "{column}"')
    execute(
        path, "ALTER TABLE vintage DROP COLUMN year_label; DELETE FROM warehouse_format WHERE version > 1"
    )
    assert retrieve(path, vintages) == tables
    assert execute(path, "FROM warehouse_format") == [(1,)]
    dated = {name: replace(table, year_label="start") for name, table in tables.items()}
    assert store(path, dated) == vintages
    assert {table.year_label for table in retrieve(path, vintages).values()} == {"start"}


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE observation",
        "DELETE FROM warehouse_format",
        "DELETE FROM observation WHERE position = 3",
        "UPDATE observation SET count = count + 1",
        "UPDATE vintage SET column_names = ['other']",
    ],
)
def test_a_warehouse_that_was_edited_is_refused(path, tables, damage):
    store(path, tables)
    execute(path, damage)
    with pytest.raises(InputError, match="restore it from a backup"):
        store(path, tables)


def test_damaged_bytes_are_refused_or_do_no_harm(path, tables):
    vintages, random, refused = store(path, tables), Random(1), 0
    whole = path.read_bytes()
    for start in (*range(12, 100, 12), 4096, 8192, *range(12288, len(whole), 1 << 18)):
        for damaged in (whole[:start], whole[:start] + random.randbytes(40) + whole[start + 40 :]):
            path.write_bytes(damaged)
            try:
                assert store(path, tables) == vintages
            except InputError:
                refused += 1
    assert refused > 20
