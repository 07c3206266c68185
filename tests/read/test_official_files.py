"""Real files, against their tidy forms and against totals worked out without mrpop's readers."""

import csv
import json
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from mrpop.read import load_project
from mrpop.read.preview import preview
from mrpop.read.sources import read_tables
from mrpop.settings.files import FileSettings
from mrpop.settings.project import Project

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def offices(real_data):
    return real_data / "office_formats"


def seen(path, **settings):
    return preview(path, FileSettings(**settings))[0]


def rows_of(path, encoding="utf-8-sig", **options):
    with path.open(encoding=encoding, newline="") as file:
        return list(csv.reader(file, **options))


def total(frame, **labels):
    return frame.loc[(frame[list(labels)].astype(str) == pd.Series(labels)).all(axis=1), "value"].sum()


@pytest.mark.parametrize(("country", "tables"), [("new_zealand", 6), ("iceland", 2)])
def test_published_files_load_to_exactly_the_tidy_tables(real_data, country, tables):
    example = EXAMPLES / f"{country.replace('_', '-')}-as-published"
    published = read_tables(load_project(example, real_data / country / "as_published"))
    assert len(published) == tables
    for name, table in published.items():
        tidy = pd.read_csv(real_data / country / f"{name}.csv", dtype={"age": str})
        tidy["sex"] = tidy["sex"].str.removesuffix("s")
        tidy["status"] = (
            tidy.pop("suppressed").map({0: "published", 1: "suppressed"})
            if "suppressed" in tidy
            else "published"
        )
        ours, theirs = (
            frame[list(tidy)]
            .astype({**dict(tidy.dtypes), "count": float})
            .sort_values(table.label_columns, ignore_index=True)
            for frame in (table.frame, tidy)
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_eurostat(offices):
    frame = seen(offices / "eurostat_tps00001.tsv")
    header, *rows = rows_of(offices / "eurostat_tps00001.tsv", delimiter="\t")
    expected = {
        (row[0].split(",")[1], year.strip()): cell.split(" ")
        for row in rows
        for year, cell in zip(header[1:], row[1:], strict=True)
    }
    found = {
        (row.region, row.year): [f"{row.value:.0f}".replace("nan", ":"), row.flag]
        for row in frame.itertuples()
    }
    assert found == expected
    assert set(frame.loc[frame["status"] == "provisional", "flag"]) == {"p", "ep"}


def test_json_stat(offices):
    frame = seen(offices / "galicia_jsonstat2.json")
    values = json.loads((offices / "galicia_jsonstat2.json").read_bytes())["value"]
    assert frame["value"].sum() == sum(filter(None, values))
    assert frame["value"].isna().sum() == values.count(None)
    details = frame[(frame["age"] != "Total") & (frame["sex"] != "Total") & (frame["birth"] == "total")]
    assert total(details, year="2001", region="Lugo") == 357_648  # the census count
    assert total(details, year="2011", region="total", sex="Female") == pytest.approx(1_431_658, abs=25)


def test_pc_axis(offices):
    path = offices / "ine_population_municipality_age_sex.px"
    frame = seen(path)
    assert frame["value"].tolist() == [
        float(cell) for cell in re.findall(r"\d+", path.read_text().split("DATA=")[1])
    ]
    settings = {"population": {"path": path, "constants": {"year": 2005}}}
    table = read_tables(Project(tables=settings, projection={"base_year": 2005}))["population"]
    assert (table.frame["count"].sum(), len(table.frame)) == (95_258, 183 * 18 * 2)
    [checked] = [remark.problem for remark in table.remarks if remark.check.startswith("total")]
    assert checked == "3,900 totals served only as checks; 3,900 agree with their details."


def test_wide_components(offices):
    frame = seen(offices / "ons_MYEB3.csv")
    wide = pd.read_csv(offices / "ons_MYEB3.csv").iloc[:, 3:]
    sums = frame.groupby(["across", "year"])["value"].sum()
    assert {f"{measure}_{year}": value for (measure, year), value in sums.items()} == wide.sum().to_dict()


def test_matrices_in_a_workbook(offices):
    path = offices / "ons_square_matrices_2018.xlsx"
    frame = seen(path)
    with zipfile.ZipFile(path) as archive:
        for number, sheet in ((4, "IM2018-T7a"), (5, "IM2018-T7b"), (6, "IM2018-T8")):
            cells = re.findall(
                r'<c r="\w+"(?: s="\d+")?><v>([\d.]+)</v>',
                archive.read(f"xl/worksheets/sheet{number}.xml").decode(),
            )
            assert frame.loc[frame["sheet"] == sheet, "value"].dropna().tolist() == list(map(float, cells))
    regions = frame[frame["sheet"] == "IM2018-T8"]
    assert total(regions, origin="Yorkshire and The Humber", destination="North East") == 13_187
    assert set(regions["origin"]) == set(regions["destination"])


def test_pxweb(offices):
    frame = seen(offices / "scb_births_BE0101E2.csv")
    wide = pd.read_csv(offices / "scb_births_BE0101E2.csv", encoding="latin-1", skiprows=2, index_col=0)
    for column, axis in (("year", 0), ("region", 1)):
        assert frame.groupby(column)["value"].sum().to_dict() == wide.sum(axis=axis).to_dict()


def test_statistics_canada(offices):
    frame = seen(offices / "statcan_1710000501.csv")
    people = frame[frame["section"] == "Persons"]
    assert total(people, age="Total", year="2025") == 41_651_653
    by_year = people.groupby(["year", people["age"] == "Total"])["value"].sum().unstack()
    assert by_year.shape == (5, 2) and by_year[True].equals(by_year[False])
    assert total(frame, section="Years", year="2022") == 40.9


def test_infoshare(offices):
    frame = seen(offices / "statsnz_infoshare_population.csv")
    rows = [row for row in rows_of(offices / "statsnz_infoshare_population.csv")[2:] if len(row) == 5]
    for block, year in enumerate(range(2001, 2019)):
        for column, sex in ((3, "Male"), (4, "Female")):
            assert total(frame, year=str(year), sex=sex) == sum(
                int(row[column]) for row in rows[96 * block :][:96]
            )
    assert len(frame) == 2 * len(rows)


@pytest.mark.parametrize(
    ("encoding", "separator", "thousands", "ending"),
    [("utf-8-sig", ",", ",", "\r\n"), ("utf-16", "\t", "\xa0", "\r"), ("cp1252", ";", ".", "\r\n")],
)
def test_a_table_and_its_project_file_saved_again(
    real_data, tmp_path, encoding, separator, thousands, ending
):
    project = "title: 1996–2016\ntables:\n  population: {path: population.csv}\n"
    project += "projection: {base_year: 2016}\n"
    (tmp_path / "mrpop.yaml").write_text(project.replace("\n", "  \n"), encoding, newline=ending)
    header, *rows = rows_of(real_data / "new_zealand/population.csv")
    with (tmp_path / "population.csv").open("w", encoding=encoding, newline="") as file:
        styled = (
            [*(f" {label} " for label in row[:-1]), f"{int(row[-1]):,}".replace(",", thousands)]
            for row in rows
        )
        csv.writer(file, delimiter=separator, lineterminator=ending).writerows([header, *styled])
    saved, clean = (
        read_tables(load_project(tmp_path, data))["population"] for data in (None, real_data / "new_zealand")
    )
    pd.testing.assert_frame_equal(saved.frame, clean.frame)
    assert load_project(tmp_path).title == "1996–2016"
