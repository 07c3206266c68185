"""What a column, a row or a flag is, decided by its contents. All the numbers are made up."""

import time
from itertools import zip_longest

import pytest

from mrpop.core.findings import InputError
from mrpop.read.preview import preview
from mrpop.settings.files import FileSettings
from tests.prepare.small_country import said

HEADER = "region,age,sex,year,count\n"
PLACES = ("Hill", "Vale", "Moor", "Combe", "Marsh", "Heath", "Wold", "Dale")
MEN, WOMEN = (510, 230, 870, 140, 660, 390, 720, 450), (530, 210, 890, 160, 640, 370, 740, 430)
AREA, SEXES = ("Area", *PLACES), (("Men", *MEN), ("Women", *WOMEN))


def table_of(*columns):
    """From columns that begin with their headings. Short ones end in blanks."""
    return "\n".join(",".join(map(str, row)) for row in zip_longest(*columns, fillvalue=""))


@pytest.mark.parametrize(
    "beside",
    [
        [("Ward", *(f"{place} End" for place in PLACES)), ("Occupied", *range(8)), ("Empty", *MEN)],
        [("Ward", *(f"{place} End" for place in PLACES)), ("Men", *WOMEN), ("Women", *MEN)],
        [("Occupied", *WOMEN[:5]), ("Empty", *MEN[:5])],
        [("", "", 2020, *WOMEN[:6]), ("", "", 2021, *MEN[:6])],
        [("Men", *WOMEN), ("Women", *MEN)],
        [("Year", *range(2010, 2018)), ("Price", *MEN)],
        [("Dwellings 2020", *WOMEN), ("Dwellings 2021", *MEN)],
    ],
    ids=["own labels", "same headings", "shorter", "lower", "again", "by year", "another kind"],
)
def test_a_second_table_beside_the_first_is_refused(seen, beside):
    content = table_of(AREA, *SEXES, [""], *beside)
    with pytest.raises(InputError, match=r"column 5: another table.*`range`"):
        seen(content)
    assert seen(content, range="A1:C") == seen(table_of(AREA, *SEXES))


def test_other_figures_beside_a_table_are_left_out_but_a_spacer_parts_nothing(loaded, seen):
    table = loaded(
        table_of(AREA, *SEXES, [""], ("Occupied", *WOMEN), ("Empty", *MEN)), constants={"year": 2020}
    )
    assert table.frame["count"].sum() == sum(MEN + WOMEN)
    assert "'Occupied'" in said(table.remarks, "stray_cells")
    assert seen(table_of(AREA, [""], SEXES[0], [""], SEXES[1])) == seen(table_of(AREA, *SEXES))
    spaced = ",2020,,,,2021,,\nArea,Men,,Women,,Men,,Women\nHill,1,,2,,3,,4"
    assert seen(spaced)[-2:] == ["Hill,2021,Male,3", "Hill,2021,Female,4"]


@pytest.mark.parametrize(
    "codes",
    [
        ("District number", 7, 3, 12, 5, 40, 2, 9, 1),
        ("Gemeindeschlüssel", 7, 3, 12, 5, 40, 2, 9, 1),
        ("Ziko", "07", "03", "12", "05", "40", "02", "09", "01"),
        ("Ziko", 4101, 4103, 4105, 4207, 4209, 4211, 4301, 4302),
        ("Line", *range(1, 9)),
        ("Parent", *[11] * 8),
        ("Ward no.", 7, 3, 12, 5, 40, 2, 9, 1),
    ],
)
@pytest.mark.parametrize("counts", [SEXES, [("Births", *MEN), ("Deaths", *WOMEN)], [("Residents", *MEN)]])
def test_codes_are_not_counts(saved, codes, counts):
    for columns in ([AREA, codes, *counts], [AREA, *counts, codes]):
        frame, _ = preview(saved(table_of(*columns)), FileSettings())
        assert frame["value"].sum() == sum(sum(column[1:]) for column in counts)
        assert set(frame["region"]) == set(PLACES)


def test_unknown_numbers_before_columns_of_years_are_labels(seen):
    lines = seen("Area,Ziko,Nako,Rank,Pop 2020,Pop 2021\nHill,73,5,2,10,11\nVale,9,41,1,12,13")
    assert [line.rpartition(",")[2] for line in lines[1:]] == ["10", "11", "12", "13"]


def test_counts_that_rise_with_the_years_or_fall_by_rank_are_not_codes(seen):
    assert len(seen(table_of(("Year", *range(2010, 2018)), ("Hill", *sorted(MEN)), ("Vale", *WOMEN)))) == 17
    assert len(seen(table_of(AREA, ("Owners", *sorted(MEN, reverse=True)), ("Tenants", *WOMEN)))) == 17


@pytest.mark.parametrize(
    "header",
    [
        "Area,2020,2021\n,no.,no.",
        "Area,2020,2021\n,No.,No.",
        "Area,Births 2020 no.,Births 2021 no.",
        "Area,2020 m.,2021 m.",
        "Area,Homes 2020,Homes 2021",
    ],
)
def test_a_word_that_may_be_a_sex_needs_the_other_beside_it(loaded, header):
    frame = loaded(f"{header}\nHill,4,5\nVale,6,7").frame
    assert "sex" not in frame and frame["year"].tolist() == [2020, 2021] * 2


def test_the_heading_no_is_not_a_sex(loaded):
    assert "sex" not in loaded("Area,Year,No.\nHill,2020,4").frame


def test_such_words_are_sexes_in_pairs_or_with_their_accents(seen):
    assert seen("Area,Ferfi,No\nHill,4,5")[1:] == ["Hill,Male,4", "Hill,Female,5"]
    assert seen("Area,Nő 2020,Nő 2021\nHill,4,5")[1] == "Hill,2020,Female,4"
    assert seen("Area,f_0_4,f_5_9\nHill,4,5")[1] == "Hill,Female,0-4,4"


TITLES, VARIABLES = (
    "Code,Name of district,Population in 2020,Population in 2021",
    "d_code,d_name,pop_2020,pop_2021",
)


@pytest.mark.parametrize(
    "rows",
    [
        (TITLES, VARIABLES, "11,"),
        (VARIABLES, TITLES, "11,"),
        ("District,Deaths in 2020,Deaths in 2021", "d_name,dth_2020,dth_2021", ""),
        ("District,2020,2021", "d_name,pop20,pop21", ""),
        ("District,2020,2021", "Unit,No.,No.", ""),
    ],
)
def test_headings_over_the_names_of_variables(loaded, rows):
    *header, code = rows
    frame = loaded("\n".join([*header, f"{code}Hill,4,5", f"{code}Vale,6,7"])).frame
    assert "age" not in frame
    assert frame[["region", "year", "count"]].values.tolist()[1:3] == [["Hill", 2021, 5], ["Vale", 2020, 6]]


@pytest.mark.parametrize("first", ["DATAFLOW", "origin of data"])
@pytest.mark.parametrize(
    ("cells", "status"),
    [
        *[(f",,{code}", "suppressed") for code in "AC"],
        *[(f",Q,{code}", "missing") for code in "DSNEOTGM"],
        *[(f",{code},F", "missing") for code in "SHKLMO"],
        (",Q,F", "suppressed"),
        (",O,A", "suppressed"),
        ("0,L,F", "missing"),
        ("0,,S", "missing"),
        *[(f"0,{code},F", "published") for code in "ASNP"],
    ],
)
def test_sdmx_s_statuses_mean_what_their_code_lists_say(loaded, first, cells, status):
    content = f"{first},GEO,TIME_PERIOD,OBS_VALUE,OBS_STATUS,CONF_STATUS\nx,A,2019,7,A,F\nx,A,2020,{cells}"
    assert loaded(content).frame["status"].tolist() == ["published", status]


def test_a_status_outside_the_code_lists_must_be_explained(loaded):
    content = "DATAFLOW,GEO,TIME_PERIOD,OBS_VALUE,CONF_STATUS\nx,A,2020,,Z"
    with pytest.raises(InputError, match=r"row 2: 'Z'.*symbols"):
        loaded(content)
    assert loaded(content, symbols={"Z": "suppressed"}).frame["status"].tolist() == ["suppressed"]


def test_a_misspelt_label_to_drop_is_refused(loaded):
    content = HEADER + "Long Valley,0,F,2020,1\nHill 1,0,F,2020,2"
    with pytest.raises(InputError, match="Did you mean 'Long Valley'"):
        loaded(content, drop={"region": "Long Vally"})
    assert len(loaded(content, drop={"region": ["Hill 2", "Moor"], "year": 2021}).frame) == 2


def test_details_far_short_of_their_total_are_an_error(loaded):
    def severities(content, **settings):
        remarks = loaded(HEADER + content, **settings).remarks
        return [remark.severity for remark in remarks if remark.check == "total_not_reached"]

    ages = "A,0-49,F,2020,100\nA,50-79,F,2020,300\nA,Total,F,2020,900"
    assert severities(ages) == ["error"]
    assert severities(ages, absent="missing") == []
    assert severities("A,0,F,2020,100\nB,0,F,2020,300\nTotal,0,F,2020,900") == ["warning"]


def test_the_work_of_reading_grows_as_the_width_does(saved):
    def seconds(width):
        rows = [
            ["area", *(f"Place {width + n}" for n in range(width))],
            ["Hill", *map(str, range(width, 0, -1))],
        ]
        path = saved("\n".join(map(",".join, rows)))
        started = time.process_time()
        assert len(preview(path, FileSettings())[0]) == width
        return time.process_time() - started

    assert 32 * seconds(1_000) > seconds(16_000)


def test_numbers_that_chance_to_look_like_ages_and_years_are_no_outline(seen):
    starts = [500, 3, 2020, 7, 3, 640, 7, 1999, 12, 3, 800, 7, 25, 3]
    rows = "".join(f"{start},Hill,{count}\n" for count, start in enumerate(starts))
    assert seen(f"start,region,count\n{rows}")[0] == "start,region,value"
