"""Forms of real offices' files that are easy to read wrongly. All the numbers are made up."""

import io
import re

import pandas as pd
import pytest
import rdata
import xlsxwriter
import xlwt

from mrpop.core.findings import InputError
from mrpop.read import load_project
from mrpop.read.preview import preview
from mrpop.settings.files import FileSettings
from tests.prepare.small_country import said
from tests.read.test_formats import xlsx, zipped

HEADER = "region,age,sex,year,count\n"

LAYOUTS = {
    "row names": (
        "2021\t2022\nHill\t7\t8\nVale\t9\t6",
        "column_1,year,value|Hill,2021,7|Hill,2022,8|Vale,2021,9|Vale,2022,6",
    ),
    "row numbers": ('"region" "year" "count"\n"1" "Long Vale" 2021 7', "region,year,value|Long Vale,2021,7"),
    "years under a strange heading": (
        "Ziko;Nako;Muži;Ženy\nHill;2021;1;2\nHill;2022;3;4\nHill;2023;5;6",
        "Ziko,Nako,sex,value|Hill,2021,Male,1|Hill,2021,Female,2|Hill,2022,Male,3|Hill,2022,Female,4|.*",
    ),
    "underscores": (
        "area,f_5_9,m_85_plus\nHill,1,2",
        "region,sex,age,value|Hill,Female,5-9,1|Hill,Male,85+,2",
    ),
    "year of birth": ("Geburtsjahr;Alter;Frauen\n2001;20;7", "Geburtsjahr,age,sex,value|2001,20,Female,7"),
    "year inside a heading": (
        "name,base2020,census2020pop,est2021\nHill,1,2,3",
        "name,year,across,value|Hill,2020,base,1|Hill,2020,census pop,2|Hill,2021,est,3",
    ),
    "stacked": (
        "Deaths\nTable 1: Women\narea,2021,2022\nHill,1,2\n\nTable 2: Men\narea,2021,2022\nHill,3,4",
        "sex,region,year,value|Female,Hill,2021,1|Female,Hill,2022,2|Male,Hill,2021,3|Male,Hill,2022,4",
    ),
    "stacked, long": ("Hill\nage,count\n0,1\nVale\nage,count\n0,2", "section,age,value|Hill,0,1|Vale,0,2"),
    "stacked, by the corner": (
        "Men,2021,2022\nHill,1,2\nWomen,2021,2022\nHill,3,4",
        "sex,column_1,year,value|Male,Hill,2021,1|Male,Hill,2022,2|Female,Hill,2021,3|Female,Hill,2022,4",
    ),
    "stacked, one header": (
        "2021\narea,Men\nHill,1\n2022\nHill,2",
        "year,region,sex,value|2021,Hill,Male,1|2022,Hill,Male,2",
    ),
    "centred": (
        ",,,2021,,2022\narea,Total,Men,Women,Men,Women\nHill,10,1,2,3,4",
        ".*|Hill,2021,Male,1|Hill,2021,Female,2|Hill,2022,Male,3|Hill,2022,Female,4",
    ),
    "side by side": ("Age,Men,Age,Men\n0,1,2,3\n1,2,,", "age,sex,value|0,Male,1|1,Male,2|2,Male,3"),
    "side by side, with captions": (
        "Women,,,,Men,,\nAge,2021,2022,,Age,2021,2022\n0,1,2,,0,3,4",
        "sex,age,year,value|Female,0,2021,1|Female,0,2022,2|Male,0,2021,3|Male,0,2022,4",
    ),
    "codes and labels": (
        "SEX,Sex,REGION,Region,Value\n2,Women,H1,Hill,5\n1,Men,V1,Vale,6",
        "sex_code,sex,region_code,region,value|2,Female,H1,Hill,5|1,Male,V1,Vale,6",
    ),
    "spaces": (
        "Nowhere, Births,\tmodified 3 May 2024\n\n Year   Age   Female    Male\n"
        " 2021   12-     1.50    2.00\n 2021    13    3.00       .",
        "year,age,sex,value|2021,0-12,Female,1.5|2021,0-12,Male,2|2021,13,Female,3|2021,13,Male,,missing,.",
    ),
    "aligned": (
        "Region      2021     2022\nLong Vale   1 204    1 310",
        "region,year,value|Long Vale,2021,1204|Long Vale,2022,1310",
    ),
    "several labels in a heading": (
        ",People ; Female ; 0 ; Hill ;,People ; Male ; 1 and over ; Vale ;\n"
        "Unit,Persons,Persons\nObs,2,2\nId,A1X,A2X\n"
        "2021-06-01,1,2\n2022-06-01,3,4",
        "year,across,sex,age,.*|2021,People,Female,0,Hill,.*,1|2021,People,Male,1+,Vale,.*,2|2022,.*,3|2022,.*,4",
    ),
    "strays": (
        "area,2021,,,\nHill,1,,,checked\nVale,2,,,\nMoor,3,,,\nFen,4,,,\nCombe,5,,,99\n\n,15,,,",
        "region,year,value|Hill,2021,1|Vale,2021,2|Moor,2021,3|Fen,2021,4|Combe,2021,5",
    ),
    "confidential": (
        "sex,geo\\TIME_PERIOD\t2021 \t2022 \nF,XY\t: @C\t4 ",
        "sex,region,year,value|Female,XY,2021,,suppressed,@C|.*,4",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(seen, name):
    content, expected = LAYOUTS[name]
    pattern = re.escape(expected).replace(r"\.\*", ".*")
    assert re.fullmatch(pattern, "|".join(seen(content))), seen(content)


@pytest.mark.parametrize(
    "content", ["region,count\nHill,1,204\nVale,2,310", "region;2021\nHill;1;7\nVale;2;8"]
)
def test_a_field_too_many_is_not_always_a_row_name(seen, content):
    with pytest.raises(InputError, match="has 3 fields"):
        seen(content)


def test_points_that_may_be_for_thousands_are_asked_about(seen):
    content = HEADER + "A,0,F,2021,31.400\nA,1,F,2021,207.015"
    with pytest.raises(InputError, match="--decimal"):
        seen(content)
    assert seen(content, decimal="comma")[1:] == ["A,0,Female,2021,31400", "A,1,Female,2021,207015"]


def test_a_range_of_cells(seen):
    rows = {
        2: [None, "area", 2021, None, "area", 2030],
        3: [None, "Hill", 5, None, "Hill", 9],
        6: [None, "x", 1],
    }
    assert seen(xlsx(One=rows), range="b3:c4") == ["region,year,value", "Hill,2021,5"]
    assert seen("a,area,2021\nb,Hill,5", range="B1:C") == ["region,year,value", "Hill,2021,5"]


def test_labels_from_the_names_of_files(loaded, saved):
    for number, name in enumerate(["Long Vale_2021", "Hill_2021", "Hill_2022"]):
        saved(f"Deaths\nage,sex,count\n0,F,{number}\nSource: register {number}", f"deaths_{name}.csv")
    table = loaded(None, path="deaths_*_*.csv", from_name=["region", "year"])
    assert table.frame[["region", "year", "count"]].values.tolist() == [
        ["Hill", 2021, 1],
        ["Hill", 2022, 2],
        ["Long Vale", 2021, 0],
    ]
    assert [remark.check for remark in table.remarks] == ["title_rows", "footnotes"]
    with pytest.raises(InputError, match="a column for each"):
        loaded(None, path="deaths_*_*.csv", from_name="region")


def test_rda(seen, tmp_path):
    tables = {
        name: pd.DataFrame({"year": [2021], "count": [count]}) for name, count in (("born", 3), ("died", 4))
    }
    rdata.write_rda(tmp_path / "t.rda", tables | {"note": "text"})
    content = (tmp_path / "t.rda").read_bytes()
    assert seen(content) == ["sheet,year,value", "born,2021,3", "died,2021,4"]
    assert seen(content, sheet="died") == ["year,value", "2021,4"]


def ods(rows, styles=""):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    table = "".join(f"<table:table-row{repeat}>{cells}</table:table-row>" for repeat, cells in rows)
    content = f"<office:document-content {names}>{styles}<office:body><office:spreadsheet>"
    content += f'<table:table table:name="T">{table}</table:table>'
    content += "</office:spreadsheet></office:body></office:document-content>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<m/>",
            "content.xml": content,
        }
    )


def ods_cell(text, repeat=1):
    attributes = f'office:value-type="string" table:number-columns-repeated="{repeat}"'
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def test_raised_footnote_marks_are_not_digits(seen, saved):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as workbook:
        sheet, raised = workbook.add_worksheet(), workbook.add_format({"font_script": 1})
        sheet.write_column(0, 0, ["area", "Hill"])
        sheet.write_rich_string(0, 1, "2021", raised, "a")
        sheet.write_rich_string(1, 1, "37", raised, "2")
    assert seen(buffer.getvalue())[1] == "Hill,2021,37,published,² [a]"

    style = (
        '<style:style style:name="T1"><style:text-properties style:text-position="super 58%"/></style:style>'
    )
    marked = ods_cell('37<text:span text:style-name="T1">2</text:span>')
    content = ods([("", ods_cell("area") + ods_cell("2021")), ("", ods_cell("Hill") + marked)], style)
    assert seen(content)[1] == "Hill,2021,37,published,²"

    old = xlwt.Workbook()
    sheet = old.add_sheet("one")
    for row, cells in enumerate([["area", "count"], ["Hill", 35], ["Vale", "372"]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    old.save(buffer := io.BytesIO())
    [finding] = preview(saved(buffer.getvalue()), FileSettings())[1]
    assert finding.severity == "error" and "row 3: '372' is text" in str(finding)


def test_flags_on_zeros_and_years(loaded):
    content = "region,age,sex,year,count,flag\nA,0,F,2021,0,x\nA,1,F,2021,0,\nA,2,F,2022*,0,\nA,3,F,2022*,,"
    table = loaded(content, symbols={"x": "missing", "*": "suppressed"})
    assert table.frame["status"].tolist() == ["missing", "published", "published", "missing"]
    with pytest.raises(InputError, match="row 2: 'x' stands for zero in some tables"):
        loaded(content)


def test_settings_match_labels_as_the_file_has_them(loaded):
    content = HEADER + "Hill¹,0,F,2021-12-31,1\nHill,0,F,2020 (r),2\nHill,0,F,2019*,3"
    table = loaded(content, rename={"year": {"2021-12-31": 2022}}, drop={"year": "2019*"})
    assert table.frame[["region", "year"]].values.tolist() == [["Hill", 2022], ["Hill", 2020]]
    assert not said(table.remarks, "unused_label")
    moves = loaded(
        "year,origin,To A,To B\n2021,A,0,1", "internal_migration", rename={"destination": {"To B": "C"}}
    )
    assert moves.frame["destination"].tolist() == ["C"]


def test_only_a_child_s_year_of_birth_dates_a_birth(loaded):
    content = "region;Année de naissance;count\nHill;2021;4"
    assert loaded(content, "births").frame["year"].tolist() == [2021]
    for name, table in (
        ("deaths", content),
        ("births", content.replace("naissance", "naissance de la mère")),
    ):
        with pytest.raises(InputError, match="no column `year`"):
            loaded(table, name)


def test_ages_can_be_merged_beside_their_total(loaded):
    content = HEADER + "A,All ages,F,2021,12\nA,newborn,F,2021,2\nA,0-9,F,2021,3\nA,10+,F,2021,7"
    assert loaded(content, rename={"age": {"newborn": "0-9"}}, sum="age").frame["count"].tolist() == [5, 7]


PX = 'STUB="size";HEADING="year";VALUES("size")="Small","Large";CODES("size")="1-9","10-49";\n'
YEARS = 'VALUES("year")="2021","2022";\n'


@pytest.mark.parametrize(
    "statements",
    [
        PX + YEARS + 'NEXT.UPDATE="20230101";',
        PX + YEARS + 'NOTE="One";\n"two";\n"three";',
        PX + YEARS + 'NOTE="One;\ntwo";',
        PX + 'TIMEVAL("year")=TLIST(A1, "2021"-"2022");',
        PX + 'LANGUAGE="en";VALUES[en]("Year")="2021","2022";',
        'charset="ANSI";' + PX + YEARS,
    ],
)
def test_pc_axis_as_offices_write_it(seen, statements):
    lines = seen(statements + "\nDATA=\n1 2\n3 4;\n")
    assert (lines[0], lines[-1]) == ("size,size_code,year,value", "Large,10-49,2022,4")


def test_pc_axis_names_the_statement_at_fault(seen):
    with pytest.raises(InputError, match=r"line 3: .*'stray words' is not a whole statement"):
        seen(PX + YEARS + "stray words\nDATA=1 2 3 4;")


@pytest.mark.parametrize(
    "rows",
    [
        [(' table:number-rows-repeated="700000"', ods_cell(1, 90))],
        [("", ods_cell("a")), (' table:number-rows-repeated="800000"', ""), ("", ods_cell(1, 900))],
        [(' table:number-rows-repeated="90000"', ods_cell("long" * 9000, 9))],
    ],
    ids=["repeated", "far", "long"],
)
def test_a_small_ods_file_cannot_ask_for_much_memory(seen, rows):
    with pytest.raises(InputError, match="more than the limit"):
        seen(ods(rows))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("".join(f"k{n}: &k{n} [{f'*k{n - 1},' * 9 if n else 1}]\n" for n in range(11)), "200,000"),
        ("projection: {base_year: 2020, draws: 2000000}", "1,000,000"),
        ("projection: {base_year: 2020}\nsampling: {chains: 500}", "64"),
    ],
    ids=["aliases", "draws", "chains"],
)
def test_settings_past_a_limit(saved, text, limit):
    with pytest.raises(InputError, match=f"the limit of {limit}"):
        load_project(saved(text, "mrpop.yaml"))


@pytest.mark.parametrize(
    ("column", "label", "heading"),
    [
        *[
            ("UNIT", unit, "value")
            for unit in ("Thousand", "THS_PER", "000", "in 1 000", "tys. osób", "千人")
        ],
        *[
            ("kind", "all", f"Population {unit}")
            for unit in ("(x 1 000)", "('000)", "(1000s)", "(en milliers)")
        ],
        ("Statistic", "Residents (1 000 persons)", "value"),
    ],
)
def test_thousands_however_stated(loaded, column, label, heading):
    content = f"region;age;sex;year;{column};{heading}\nA;0;F;2021;{label};3.5"
    for columns in ({}, {"count": heading}):
        with pytest.raises(InputError, match=r"population\.multiply` to the unit: 1000"):
            loaded(content, "population", columns=columns)
    assert loaded(content, "population", multiply=1000).frame["count"].tolist() == [3500]


@pytest.mark.parametrize("unit", ["per 1,000 women", "%", "je 1000 Einwohner", "Taux", "per thousand"])
def test_rates_where_counts_belong(loaded, unit):
    content = f"region;age;sex;year;unit;value\nA;0;F;2021;{unit};3.5"
    with pytest.raises(InputError, match="rates or percentages"):
        loaded(content)
    assert loaded(content, measure="rates", multiply=0.001).frame["count"].tolist() == [0.0035]


def test_names_and_rounding_are_not_units(loaded):
    content = "region,name,code,age,sex,year,count\nThousand Oaks,Oaks,1000,0,F,2021,4000\n"
    table = loaded(f"Places with over 10,000 people\n{content}Note: rounded to the nearest thousand")
    assert {remark.severity for remark in table.remarks} == {"note"}
