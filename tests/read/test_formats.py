"""Each format, on made-up tables that use the corners of its specification."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import pandas as pd
import pytest
import rdata
import xlsxwriter
import xlwt

from mrpop.core.findings import InputError
from mrpop.read.cells import limits

FRAME = pd.DataFrame(
    {"region": ["001", "NA", "Île"], "age": ["0-4", "5-9", "85+"], "sex": "Male", "year": 2020}
    | {"count": [1.234, 56, None]}
)
EXPECTED = [
    "region,age,sex,year,value",
    "001,0-4,Male,2020,1.234",
    "NA,5-9,Male,2020,56",
    "Île,85+,Male,2020,,missing,",
]
CSV = FRAME.to_csv(index=False).encode()


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "d-mmm"}) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


def xls(buffer):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("one")
    for row, cells in enumerate([list(FRAME), *FRAME.values.tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, "" if pd.isna(cell) else cell)
    workbook.save(buffer)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(CSV),
        lambda: bz2.compress(CSV),
        lambda: lzma.compress(CSV),
        lambda: zipped({"t.csv": CSV, "t_MetaData.csv": "a", "__MACOSX/._t.csv": "b"}),
        lambda: written(FRAME.to_parquet),
        lambda: written(FRAME.astype({"age": "category"}).set_index("region").to_parquet),
        lambda: written(
            lambda buffer: FRAME.to_excel(buffer, index=False, engine="xlsxwriter", startrow=2, startcol=1)
        ),
        lambda: written(lambda buffer: FRAME.to_excel(buffer, index=False, engine="odf")),
        lambda: written(xls),
        lambda: b"sep=;\r\n" + CSV.replace(b",", b";").replace(b".", b",").replace(b"1,234", b"1,2340"),
    ],
)
def test_containers_give_the_same_table(seen, make):
    frame = pd.read_csv(
        io.StringIO("\n".join(seen(make()))), names=range(7), dtype=str, keep_default_na=False
    )
    assert sorted(map(sorted, frame.values.tolist())) == sorted(
        sorted((line + ",,").split(",")[:7]) for line in EXPECTED
    )


def test_rds(seen, tmp_path):
    frame = FRAME.astype({"region": object, "age": object, "sex": object})
    rdata.write_rds(tmp_path / "t.rds", frame)
    assert seen((tmp_path / "t.rds").read_bytes()) == EXPECTED


def test_workbooks(seen, loaded):
    header = ["Region", "Age", "Females", "Males"]
    first = [
        ["Deaths"],
        [],
        header,
        ["A", datetime.date(2024, 9, 5), 1, 2],
        [None, datetime.date(2014, 10, 1), 3, "4 p"],
    ]
    content = xlsx(**{"Notes": [["Read me"]], "2019": first, "2020": [header, ["A", "5-9", 5, 6]]})
    assert seen(content)[1:5:3] == ["2019,A,5-9,Female,1", "2019,A,10-14,Male,4,provisional,p"]
    assert loaded(content).frame.groupby("year")["count"].sum().to_dict() == {2019: 10, 2020: 11}

    content = xlsx(One=[header, ["A", 0, 1, 2]], Two=[header, ["A", 0, 5, 6]])
    with pytest.raises(InputError, match=r"'One' and 'Two'.*tables\.deaths\.sheet"):
        loaded(content, constants={"year": 2020})
    assert loaded(content, sheet="two", constants={"year": 2020}).frame["count"].tolist() == [5, 6]


def test_archives_with_several_tables(loaded):
    content = zipped({"a.csv": CSV, "b.csv": CSV.replace(b"2020", b"2019")})
    with pytest.raises(InputError, match=r"'a.csv' and 'b.csv'.*tables\.deaths\.member"):
        loaded(content)
    assert set(loaded(content, member="b.csv").frame["year"]) == {2019}
    assert set(loaded(content, member="*.csv").frame["year"]) == {2019, 2020}


PX = """CHARSET="ANSI";CODEPAGE="iso-8859-2";LANGUAGE="en";LANGUAGES="en","sv";
TITLE="A title; in "
"two pieces";NOTE="DATA=1;";
STUB="place (home)","sex";HEADING="when";STUB[sv]="plats","kön";
VALUES("place (home)")="Łodz, old","Ne"
"w";VALUES[sv]("plats")="x","y";CODES("place (home)")="01","02";
VALUES("sex")="men","women";VALUES("when")="2019","2020";TIMEVAL("when")=TLIST(A1),"2019","2020";
"""


def test_pc_axis(seen):
    content = PX + 'DATANOTECELL("02","women","2020")="p";DATA=\n1.234 "-"\n"..",4;5\t6 7 8;'
    lines = seen(content.encode("iso-8859-2"))
    assert lines[:4] == [
        "place (home),place (home)_code,sex,year,value",
        '"Łodz, old",01,Male,2019,1.234',
        '"Łodz, old",01,Male,2020,0,published,-',
        '"Łodz, old",01,Female,2019,,missing,..',
    ]
    assert lines[-1] == "New,02,Female,2020,8,provisional,p"


def test_pc_axis_with_keys(seen):
    keys = 'KEYS("place (home)")=CODES;KEYS("sex")=VALUES;DATA=\n"02","men",5 6;\n"01","women",3 4;\n'
    assert [line.rpartition(",")[2] for line in seen(PX + keys)[1:]] == list("00345600")


DIMENSIONS = {
    "geo": {"category": {"index": {"B": 1, "A": 0}, "label": {"B": "Bee", "A": "Ay"}}},
    "t": {"category": {"index": ["2019", "2020"]}},
    "unit": {"category": {"label": {"NR": "NR"}}},
}
OUTLINE = {"id": ["geo", "unit", "t"], "size": [2, 1, 2], "role": {"time": ["t"]}}
VERSION_2 = {"version": "2.0", "class": "dataset", **OUTLINE, "dimension": DIMENSIONS}
SPARSE = {"value": {"3": 4, "0": 0, "1": 2.5}, "status": {"2": "c", "3": "p"}}


@pytest.mark.parametrize(
    "document",
    [
        VERSION_2 | SPARSE,
        VERSION_2 | {"value": [0, "2.5", None, 4], "status": [None, "", "c", "p"]},
        {"people": {"dimension": DIMENSIONS | OUTLINE, **SPARSE}},
        {"class": "collection", "link": {"item": [VERSION_2 | SPARSE, {"href": "elsewhere"}]}},
    ],
)
def test_json_stat(seen, document):
    assert seen(json.dumps(document)) == [
        "region,region_code,unit,year,value",
        "Ay,A,NR,2019,0",
        "Ay,A,NR,2020,2.5",
        "Bee,B,NR,2019,,suppressed,c",
        "Bee,B,NR,2020,4,provisional,p",
    ]


def test_eurostat_tsv(seen):
    content = "freq,age,sex,geo\\TIME_PERIOD\t2020 \t2019 \r\n"
    content += "A,Y_LT5,F,NA\t1.234 ep\t: c\r\nA,Y_GE85,T,01\t0 \t: \r\n"
    assert seen(content)[1:] == [
        "A,0-4,Female,NA,2020,1.234,provisional,ep",
        "A,0-4,Female,NA,2019,,suppressed,c",
        "A,85+,Total,01,2020,0",
        "A,85+,Total,01,2019,,missing,",
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("DATAFLOW,REF_AREA,SEX,AGE,TIME_PERIOD,OBS_VALUE,OBS_STATUS", "X:Y(1.0),01,F,Y0T4,{},{},{}"),
        (
            "DATAFLOW,REF_AREA: Area,SEX: Sex,AGE: Age,TIME_PERIOD: Time,OBS_VALUE,OBS_STATUS: Status",
            "X:Y(1.0),01: North,F: Female,Y0T4: Young,{},{},{}: Words",
        ),
        (
            "STRUCTURE[;],STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Area,SEX,Sex,AGE,Age,TIME_PERIOD,Time,"
            "OBS_VALUE,Value,OBS_STATUS,Status",
            "dataflow,X:Y(1.0),Deaths,I,01,North,F,Female,Y0T4,Young,{},,{},,{},Words",
        ),
    ],
)
def test_sdmx_csv(loaded, header, row):
    rows = [row.format(*cells) for cells in ((2018, "1.234", "A"), (2019, 5, "P"), (2020, "NaN", "Q"))]
    assert loaded("\n".join([header, *rows])).frame.fillna({"count": -1}).values.tolist() == [
        ["01", "0-4", "Female", 2018, 1.234, "published", "", 2],
        ["01", "0-4", "Female", 2019, 5, "published", "P", 3],
        ["01", "0-4", "Female", 2020, -1, "suppressed", "Q", 4],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PX + "DATA=1 2 3;", "DATA has 3 cells, but the variables make 8"),
        (PX + "DATA=1 2 3 4 5 6 7 8", "cut short"),
        (json.dumps(VERSION_2 | {"value": [1, 2, 3]}), "has 3 elements"),
        (json.dumps(VERSION_2 | {"value": {"4": 1}}), "outside the 4 cells"),
        (json.dumps(VERSION_2 | SPARSE | {"size": [2, 1, 3]}), "2 categories, but its `size` is 3"),
        (json.dumps(VERSION_2)[:-9], "not valid JSON"),
        ('[{"a": 1}]', "no JSON-stat dataset"),
        ("STRUCTURE,ACTION,GEO,OBS_VALUE\ndataflow,D,A,1", "row 2: the row deletes"),
        ("<!DOCTYPE html><p>Not found", "web page"),
        (gzip.compress(CSV, mtime=0)[:-9], "cannot be unpacked"),
        (b"PAR1 and no more", "Parquet file cannot be read"),
        (b"\xd0\xcf\x11\xe0 and no more", "workbook cannot be read"),
        (b"X\n\0\0\0\3 and no more", "R file cannot be read"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_damaged_files_are_refused(seen, content, message):
    with pytest.raises(InputError, match=message):
        seen(content)


def test_limits(seen, monkeypatch):
    with pytest.raises(InputError, match="spans 1,000,000,000 cells"):
        seen(xlsx(One={0: ["a", "b"], 999_999: [None] * 999 + [1]}))
    axes = {name: {"category": {"index": list(range(1000))}} for name in "abc"}
    with pytest.raises(InputError, match="spans 1,000,000,000 cells"):
        seen(json.dumps({"id": list(axes), "size": [1000] * 3, "dimension": axes, "value": {}}))
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    for content, verb in (
        (CSV * 99, "is"),
        (gzip.compress(CSV * 99), "unpacks to"),
        (zipped({"a": CSV * 99}), "unpacks to"),
    ):
        with pytest.raises(InputError, match=f"the file {verb} more than the limit"):
            seen(content)
    monkeypatch.setattr(limits, "MOST_CELLS", 10)
    with pytest.raises(InputError, match="spans 20 cells"):
        seen(CSV)


def test_json_stat_s_multiplier_is_a_power_of_ten(loaded):
    unit = {"category": {"label": {"NR": "NR"}, "unit": {"NR": {"base": "people", "multiplier": 3}}}}
    content = json.dumps(VERSION_2 | {"dimension": DIMENSIONS | {"unit": unit}, "value": [1, 2, 3, 4]})
    with pytest.raises(InputError, match="multiply` to the unit: 1000"):
        loaded(content)
    assert loaded(content, multiply=1000).frame["count"].sum() == 10_000


def test_pc_axis_symbols_and_attributes(seen):
    symbols = 'DATASYMBOL2="c";DATASYMBOL1="x";DATASYMBOLNIL="0";ATTRIBUTE-ID="ObsStatus","ObsConf";'
    attributes = 'ATTRIBUTES("02","men","2020")="P","F";ATTRIBUTES("02","women","2019")="A","C";'
    content = PX + symbols + attributes + 'ATTRIBUTES="A","F";DATA=".." "." "......." "-" 5 6 "..." 8;'
    assert [line.partition(",20")[2][3:] for line in seen(content)[1:]] == [
        *(",suppressed,c ..", ",missing,.", ",missing,.......", "0,published,-"),
        *("5", "6,provisional,P", ",suppressed,C ...", "8"),
    ]


def test_sdmx_csv_rows_with_a_dimension_switched_off(loaded):
    rows = ["A,F,2020,4,", "A,M,2020,5,", "A,~,2020,9,", "~,~,~,,3"]
    content = "STRUCTURE,GEO,SEX,TIME_PERIOD,OBS_VALUE,UNIT_MULT" + "".join(
        f"\ndataflow,{row}" for row in rows
    )
    with pytest.raises(InputError, match="multiply` to the unit: 1000"):
        loaded(content)
    assert loaded(content, multiply=1000).frame["count"].tolist() == [4000, 5000]


def test_a_spreadsheets_error_in_text_is_a_missing_count(seen):
    assert seen("region,2020\nA,#DIV/0!\nB,7\n")[1:] == ["A,2020,,missing,#DIV/0!", "B,2020,7"]


def test_eurostats_table_may_gain_a_column_and_lose_its_capitals(seen):
    content = "Sex,Geo\\Time Period\t2020\t2021\tnote\nF,AT11\t7\t8\tchecked\nM,AT11\t9\t10\t\n"
    assert seen(content)[:2] == ["sex,region,note,year,value", "Female,AT11,checked,2020,7"]


def test_a_pattern_of_members_passes_over_documentation(seen):
    content = zipped({"t.csv": "region,2020\nA,7\n", "metadata.csv": "About the table"})
    assert seen(content, member="*.csv") == ["region,year,value", "A,2020,7"]


def test_a_stated_code_page_is_not_applied_to_unicode(seen):
    content = "region,2020\nŁódź,7\n"
    assert seen(content, encoding="cp1250") == seen(content.encode("cp1250"), encoding="cp1250")
    assert seen(content, encoding="cp1250")[1] == "Łódź,2020,7"
