import hashlib

import numpy as np
import pandas as pd
import pytest

from mrpop.core.findings import InputError
from mrpop.read import from_frames
from mrpop.read.preview import preview
from mrpop.read.sources import read_tables
from mrpop.settings.files import FileSettings
from mrpop.settings.project import Project

HEADER = "region,age,sex,year,count\n"
CLEAN = f"{HEADER}001,0-4,Female,2020,1234.5\nNA,85+,Male,2020,7\nÎle,7,Male,2021,\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (tmp_path / "deaths.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        tables = {"deaths": {"path": "deaths.csv", **settings}}
        return read_tables(Project(data=tmp_path, tables=tables, projection={"base_year": 2020}))["deaths"]

    return read


def counts_file(counts, separator):
    rows = [HEADER.strip().split(","), *(["A", "0", "F", "2020", f'"{count}"'] for count in counts)]
    return "\n".join(separator.join(row) for row in rows)


def test_a_clean_file(read):
    table = read(CLEAN)
    assert table.frame.fillna(-1).values.tolist() == [
        ["001", "0-4", "Female", 2020, 1234.5, "published", 2],
        ["NA", "85+", "Male", 2020, 7, "published", 3],
        ["Île", "7", "Male", 2021, -1, "missing", 4],
    ]
    assert (table.source, table.sha256) == ("deaths.csv", hashlib.sha256(CLEAN.encode()).hexdigest())


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("count", "Number of deaths"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r\n,,,,\r\n\r\n"),
        CLEAN.replace("\n", ",,\r"),
        CLEAN.replace(HEADER, f"Deaths, by region\n\n{HEADER.upper()}"),
        CLEAN.replace("Male", "Males").replace("0-4", "00–04").replace("85+", "85 and over"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("Î", "I\u0302"),
    ],
)
def test_the_same_table_saved_differently(read, content):
    pd.testing.assert_frame_equal(
        read(content).frame.drop(columns="row"), read(CLEAN).frame.drop(columns="row")
    )


@pytest.mark.parametrize(
    ("counts", "separator", "expected"),
    [
        (["1,234", "56"], ",", [1234, 56]),
        (["1.234", "0.500"], ",", [1.234, 0.5]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1.234", "1.234.567"], ";", [1234, 1234567]),
        (["1\u00a0234", "1e3"], ";", [1234, 1000]),
    ],
)
def test_one_number_style_fits_the_column(read, counts, separator, expected):
    assert read(counts_file(counts, separator)).frame["count"].tolist() == expected


@pytest.mark.parametrize("separator", ",;")
def test_a_doubtful_mark_is_asked_about(read, separator):
    content = counts_file(["1.234", "56"], separator)
    with pytest.raises(InputError, match=r"row 2: .*tables\.deaths\.decimal"):
        read(content)
    assert read(content, decimal="comma").frame["count"].tolist() == [1234, 56]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no rows"),
        (CLEAN.removeprefix(HEADER), "no header"),
        (CLEAN.replace("sex", "sx").replace("Male", "1"), "no column `sex`.*columns: {sex: sx}"),
        (CLEAN.replace("count", "rate"), "no column `count`.*columns: {count: rate}"),
        (CLEAN.replace("sex", "age"), "2 columns give `age`"),
        (CLEAN.replace("1234.5", "1,234"), "row 2: .* has 6 fields"),
        (CLEAN.replace(",7\n", "\n"), "row 3: .* has 4 fields"),
        (CLEAN.replace("NA", '"NA'), "row 3: .*quotation mark"),
        (CLEAN.replace("0-4", "06-Sep"), "row 2: '06-Sep' .*tables.deaths.rename"),
        (CLEAN.replace("2020", "Total").replace("2021", "Total"), "only totals over `year`"),
        (CLEAN.replace(",7\n", ",-\n"), "row 3: '-' stands for zero .*tables.deaths.symbols"),
        (CLEAN.replace(",7\n", ",7k\n"), "row 3: '7k' cannot be read as `count`"),
        (CLEAN + "NA,85+", "row 5: .* has 2 fields"),
        (CLEAN + "A;1;F;2020;5", "row 5: .* has 1 field"),
        (f"{HEADER.strip()},suppressed\nA,0,F,2020,3,1", "marked as suppressed"),
        (b"PK\x03\x04\x14\x00\x00\x00", "cannot be unpacked"),
        (b"\x89PNG\r\n\x00\x00", "not a text file"),
        (CLEAN.replace("NA", "N\0A"), "not a text file"),
        (
            CLEAN.encode() + "Rhône,1,F,2020,1\n".encode() + "É,1,F,2020,1".encode("cp1252"),
            "`tables.deaths.encoding`",
        ),
        (f"{HEADER}Москва,1,F,2020,1".encode("cp1251"), "not in UTF-8"),
        (f"{HEADER}Małopolskie,1,F,2020,1".encode("cp1250"), "not in UTF-8"),
        (f'{HEADER.strip()},note\nA,0,F,2020,3,"x\nA,1,F,2020,3,y', "row 2: a quotation mark"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["A Coruña", "Skåne", "Forlì", "Suðurnes"])
def test_a_western_name_is_read_and_shown(read, name):
    table = read(f"{HEADER}{name},1,F,2020,1".encode("cp1252"))
    assert list(table.frame["region"]) == [name]
    assert name in table.remarks[0].problem


def test_what_is_assumed_is_remarked_on(read):
    table = read(f"{HEADER.strip()},supressed\nÎle,0,F,2020,3,0".encode("cp1252"))
    assert [remark.check for remark in table.remarks] == ["encoding", "unused_column"]
    assert table.remarks[1].remedy == "Did you mean 'suppressed'?"


def test_errors_in_several_files_come_together(tmp_path):
    (tmp_path / "births.csv").write_text(HEADER)
    tables = {
        "population": {"path": "nowhere.csv"},
        "births": {"path": "births.csv"},
        "deaths": {"absent": "zero"},
    }
    with pytest.raises(InputError) as raised:
        read_tables(Project(data=tmp_path, tables=tables, projection={"base_year": 2020}))
    assert [finding.place for finding in raised.value.findings] == [
        "nowhere.csv",
        "births.csv",
        "tables.deaths",
    ]


def test_frames_are_normalised_like_files():
    frame = pd.DataFrame(
        {"Region": [1, 2], "age": [0.0, 1.0], "sex": pd.Categorical(["m", "f"]), "year": 2020.0}
        | {"count": pd.array([3, None], dtype="Int64"), "suppressed": [np.nan, True]}
    )
    table = from_frames({"deaths": frame.set_index(["Region", "age"])})["deaths"]
    assert table.frame.fillna(-1).values.tolist() == [
        ["1", "0", "Male", 2020, 3, "published", 1],
        ["2", "1", "Female", 2020, -1, "suppressed", 2],
    ]
    assert from_frames({"deaths": table.frame})["deaths"].frame.equals(table.frame)
    with pytest.raises(InputError, match="Did you mean 'deaths'"):
        from_frames({"death": frame})


def test_the_commas_of_a_title_are_not_taken_for_the_separator(tmp_path):
    rows = "".join(f"Hill, Upper {number};1,5\n" for number in range(30))
    (tmp_path / "t.csv").write_text(f"Deaths, by area, 2018\n\nregion;2018\n{rows}Source: a; b, c\n")
    frame, _ = preview(tmp_path / "t.csv", FileSettings())
    assert frame["value"].tolist() == [1.5] * 30


@pytest.mark.parametrize("separator", "\t|;")
def test_two_columns_with_a_comma_in_every_cell(seen, separator):
    rows = "".join(f"Hill, Upper {number}{separator}1,5\n" for number in range(9))
    assert seen(f"region{separator}2018\n{rows}")[1] == '"Hill, Upper 0",2018,1.5'


@pytest.mark.parametrize("separator", "\t;")
@pytest.mark.parametrize("title", ["Deaths, 2018\n", "Deaths, by area, 2018\n\n"])
def test_two_columns_with_unspaced_commas_between_a_title_and_a_source(seen, separator, title):
    rows = "".join(f"Hill,Upper {number}{separator}1,5\n" for number in range(9))
    lines = seen(f"{title}region{separator}2018\n{rows}Source: a; b, c\n")
    assert lines[1:] == [f'"Hill,Upper {number}",2018,1.5' for number in range(9)]


def test_the_separator_can_be_stated(seen):
    content = "area;kind,2018\nHill;1,5\nVale;2,7\n"
    assert seen(content, separator="comma")[1] == "Hill;1,2018,5"
