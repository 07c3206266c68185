"""The project file's keys for a table, totals, unknowns and geography, on cases worked by hand."""

import pytest

from mrpop.core.findings import InputError
from mrpop.warehouse import retrieve, store
from tests.prepare.small_country import said

HEADER = "region,age,sex,year,count\n"


def counts(table, *keys):
    return table.frame.set_index(list(keys))["count"].to_dict()


def checks(table, severity):
    return {remark.check for remark in table.remarks if remark.severity == severity}


def test_zero_missing_suppressed_and_provisional_stay_distinct(loaded):
    cells = ["0", "..", "..C", "5 p", "-", "x", "<3", "-99"]
    content = HEADER + "".join(f"A,{age},F,2020,{cell}\n" for age, cell in enumerate(cells))
    table = loaded(content, symbols={"-": "zero", "x": "suppressed", "-99": "missing"})
    assert table.frame["count"].fillna(-1).tolist() == [0, -1, -1, 5, 0, -1, -1, -1]
    assert "".join(status[0] for status in table.frame["status"]) == "pmsppssm"
    assert table.frame["flag"].tolist() == ["", "..", "..C", "p", "-", "x", "<3", "-99"]
    assert "1 provisional count, for 2020" in said(table.remarks, "provisional_count")


KINDS = "region,age,sex,year,kind,count\nA,0,F,2020,a,10\nA,0,F,2020,b,21\nA,0,F,2020,All kinds,31\n"


def test_an_extra_dimension_is_chosen_from_or_summed(loaded):
    with pytest.raises(InputError, match=r"row 2: .* each `kind`.*where: \{kind: a\}.*sum: \[kind\]"):
        loaded(KINDS)
    assert counts(loaded(KINDS, where={"Kind": "B"}), "age") == {"0": 21}
    assert counts(loaded(KINDS, sum="kind"), "age") == {"0": 31}
    with pytest.raises(InputError, match="'c', which is not a label of `kind`"):
        loaded(KINDS, where={"kind": "c"})
    with pytest.raises(InputError, match=r"row 5: .* more than once; see also table, row 2"):
        loaded(KINDS + "A,0,F,2020,a,10", sum="kind")


def test_suppressed_parts_of_a_sum(loaded):
    content = KINDS.replace("10", "C")
    with pytest.raises(InputError, match="suppressed_below"):
        loaded(content, sum="kind")
    assert counts(loaded(content, sum="kind", suppressed_below=6), "age") == {"0": 24}
    assert loaded(content.replace("21", "0"), sum="kind").frame["status"].tolist() == ["suppressed"]
    assert loaded(KINDS.replace("10", ".."), sum="kind").frame["status"].tolist() == ["missing"]


def test_quarters_are_summed_only_over_whole_years(loaded):
    content = "region,age,sex,2019Q1,2019Q2,2019Q3,2019Q4,2020Q1\nA,0+,F,1,2,3,4,5"
    with pytest.raises(InputError, match=r"sum: \[quarter\]"):
        loaded(content)
    with pytest.raises(InputError, match="2020 does not have all 4 quarters"):
        loaded(content, sum="quarter")
    assert counts(loaded(content, sum="quarter", drop={"year": 2020}), "year") == {2019: 10}
    assert counts(loaded(content, "population", where={"quarter": "Q1"}), "year") == {2019: 1, 2020: 5}
    with pytest.raises(InputError, match="cannot be summed"):
        loaded(content, "population", sum="quarter")


def test_a_span_of_years_is_placed_by_the_year_label(loaded):
    content = HEADER + "A,0,F,1999/00,1"
    assert [loaded(content, year_label=end).frame["year"][0] for end in ("start", "end")] == [1999, 2000]
    for arguments in ({"year_label": "middle"}, {"name": "population"}):
        with pytest.raises(InputError, match="A span must be"):
            loaded(content, **arguments)


def test_files_are_joined(loaded, saved):
    saved("area,age,2020\nA,0,1", "f.csv")
    saved("area;age;2020\nA;0;2,5", "m.csv")
    files = [{"path": f"{sex}.csv", "constants": {"sex": sex}} for sex in "fm"]
    assert counts(loaded(None, files=files), "sex") == {"Female": 1, "Male": 2.5}
    with pytest.raises(InputError, match=r"m\.csv, row 2: .* see also f\.csv, row 2"):
        loaded(None, path="*.csv", constants={"sex": "f"})


def test_renamed_labels_merge_only_when_asked(loaded):
    content, rename = HEADER + "A,90-94,F,2020,3\nA,95+,F,2020,4", {"age": {"90-94": "90+", "95+": "90+"}}
    assert counts(loaded(content, rename=rename, sum="age"), "age") == {"90+": 7}
    assert len(loaded(content, rename=rename).frame) == 2  # for validation to refuse


def test_counts_in_thousands_need_their_unit(loaded):
    content = "region,age,sex,year,UNIT_MULT,count\nA,0,F,2020,3,1.1"
    with pytest.raises(InputError, match=r"tables\.deaths\.multiply"):
        loaded(content)
    assert counts(loaded(content, multiply=1000), "age") == {"0": 1100}
    with pytest.raises(InputError, match="multiply` to the unit: 1000"):
        loaded(f"Deaths (thousands)\n{HEADER}A,0,F,2020,1")


TOTALS = """region,year,age,Both sexes,Female,Male
A,2020,All ages,111,41,70
A,2020,0-9,33,11,22
A,2020,0-4,13,1,12
A,2020,5-9,20,10,10
A,2020,10+,78,30,48
Land,2020,All ages,111,41,70
"""


def test_totals_are_checks_and_never_counted(loaded):
    def load(content):
        return loaded(content, project={"regions": {"totals": "Land"}})

    table = load(TOTALS)
    assert (table.frame["count"].sum(), len(table.frame)) == (111, 6)
    assert "11 totals served only as checks; 11 agree" in said(table.remarks, "totals_checked")
    assert "row 3: the total for A, Male, 0-9 in 2020 is 12, but its details add up to 22" in said(
        load(TOTALS.replace("11,22", "11,12")).remarks, "total_exceeded"
    )
    assert checks(load(TOTALS.replace("78", "98")), "warning") == {"total_not_reached"}
    assert checks(load(TOTALS + "B,2020,All ages,111,41,70"), "error") >= {"total_only"}
    earlier = load(TOTALS + "A,2019,All ages,111,41,70").frame.query("year == 2019")
    assert (list(earlier["age"]), list(earlier["count"])) == (["Total", "Total"], [41, 70])
    assert "1 agree" in said(
        load(HEADER + "A,0,F,2020,1\nA,1,M,2019,9\nTotal,,,,10").remarks, "totals_checked"
    )
    rounded = load("region,year,age,Total,Female,Male\nA,2020,0+,120,40,70")
    assert not checks(rounded, "warning")


def test_unknown_ages_and_sexes_need_a_rule(loaded):
    rows = ["A,0,F,2020,10", "A,1,F,2020,30", "A,Not stated,F,2020,8", "A,0,M,2020,36", "A,0,Unknown,2020,12"]
    content = HEADER + "\n".join([*rows, "B,Unknown,F,2020,4", "A,0,F,2021,999"])
    with pytest.raises(InputError, match=r"row 4: there are 12 of unknown age.*tables\.deaths\.unknown"):
        loaded(content)
    assert loaded(content, unknown="drop").frame["count"].sum() == 76 + 999
    shared = counts(loaded(content, unknown="share", drop={"year": 2021}), "region", "age", "sex")
    expected = {"A0F": 15, "A1F": 36, "A0M": 45, "B0F": 1, "B1F": 3}
    assert {f"{region}{age}{sex[0]}": count for (region, age, sex), count in shared.items()} == expected
    assert loaded(content, unknown="share").frame.query("year == 2020")["count"].tolist() == list(
        shared.values()
    )


@pytest.fixture
def mapped(loaded, saved):
    def mapped(lookup, content, name="deaths", **settings):
        geography = {"geography": {"path": saved(lookup, "lookup.csv").name}}
        return loaded(content, name, geography, constants={"age": "0+", "sex": "F"}, **settings)

    return mapped


def test_a_weighted_and_dated_lookup(mapped):
    lookup = "from;to;weight;first_year;last_year\n01;N;;;\n02;N;0,25;;2019\n02;S;0,75;;2019\n02;S;;2020;"
    table = mapped(lookup, "region,2019,2020\n01,1,2\n02,40,80\nNA,5,6")
    expected = {
        ("N", 2019): 11,
        ("N", 2020): 2,
        ("S", 2019): 30,
        ("S", 2020): 80,
        ("NA", 2019): 5,
        ("NA", 2020): 6,
    }
    assert counts(table, "region", "year") == expected
    assert "does not list 'NA'" in said(table.remarks, "regions_recoded")


@pytest.mark.parametrize(
    ("stayers", "measure", "kept"),
    [(0, "moves", {}), (0, "transitions", {}), (100, "transitions", {"XX": 203, "CC": 100})],
)
def test_moves_inside_a_merged_region_drop_out(mapped, stayers, measure, kept):
    content = f"year,origin,A,B,C\n2020,A,{stayers},1,4\n2020,B,2,{stayers},8\n2020,C,16,32,{stayers}"
    table = mapped("from,to\nA,X\nB,X", content, "internal_migration", measure=measure)
    moves = {"".join(ends): count for ends, count in counts(table, "origin", "destination").items() if count}
    assert moves == {"XC": 12, "CX": 48} | kept


@pytest.mark.parametrize(
    ("lookup", "message"),
    [
        ("from,to\nA,X\nA,Y", "row 2: 'A' goes to 'X' and 'Y', with weights that add up to 2"),
        ("from,to,weight\nA,X,0.6", "add up to 0.6"),
        ("from,to,weight\nA,X,much", "row 2: 'much' cannot be read as `weight`"),
        ("old,new\nA,X", "`geography.columns` names 'from'"),
    ],
)
def test_a_lookup_must_place_everyone_once(mapped, lookup, message):
    with pytest.raises(InputError, match=message):
        mapped(lookup, "region,2020\nA,1")


def test_merging_cannot_hide_a_hole_in_the_population(loaded, saved):
    geography = {"geography": {"path": saved("from,to\nA,X\nB,X", "lookup.csv").name}}
    with pytest.raises(InputError, match="'B' has 1 row in 2020, where others have 2"):
        loaded(HEADER + "A,0+,F,2020,1\nA,0+,M,2020,1\nB,0+,F,2020,1", "population", geography)


def test_flags_are_kept_in_the_warehouse(loaded, tmp_path):
    table = loaded(HEADER + "001,0,F,2020,5 p\nNA,1,F,2020,..C\nNA,2,F,2020,1")
    warehouse = tmp_path / "warehouse.duckdb"
    assert retrieve(warehouse, store(warehouse, {"deaths": table})) == {"deaths": table}
