"""One made-up population, laid out as offices do. Each draft must give every cell back, unasked."""

import datetime
from itertools import product

import pytest
from mrpop.flows.cli import main

from mrpop.core.findings import InputError
from mrpop.read.drafting.project import draft_project
from mrpop.read.sources import read_tables
from mrpop.validation.completeness import check_base_year
from tests.read.test_drafting import answered
from tests.read.test_formats import xlsx, zipped

PLACES, AGES = ("Hill", "Long Vale", "Île"), ("0-4", "5-14", "15-44", "45-64", "65+")
SEXES, YEARS = ("Female", "Male"), (2021, 2022)
COUNTS = {cell: 500 + 389 * place % 1700 for place, cell in enumerate(product(PLACES, AGES, SEXES, YEARS))}
COLUMNS = list(product(SEXES, YEARS))
HEADINGS = [f"{sex} {year}" for sex, year in COLUMNS]
SOON = datetime.date.today().year + 8


def n(*labels):
    """The sum of the cells that have all these labels."""
    return sum(count for cell, count in COUNTS.items() if set(labels) <= set(cell))


def across(*labels):
    return [n(*labels, *column) for column in COLUMNS]


def by_age(*labels, corner="District"):
    return [[corner, *AGES], *([place, *(n(place, age, *labels) for age in AGES)] for place in PLACES)]


def by_sex(year, headings=("Area", "Age", "Women", "Men")):
    cells = product(PLACES, AGES)
    return [list(headings), *([*cell, *(n(*cell, sex, year) for sex in SEXES)] for cell in cells)]


def by_year(*labels):
    cells = product(PLACES, AGES)
    return [
        ["Area", "Age", *YEARS],
        *([*cell, *(n(*cell, *labels, year) for year in YEARS)] for cell in cells),
    ]


def long(header, row):
    return [header, *([*row(*cell), count] for cell, count in COUNTS.items())]


def wide(header, rows):
    return [[*header, *HEADINGS], *(row for place in PLACES for row in rows(place))]


def ages(place, *before, first=None):
    """A region's rows, with `first` in place of `before` on the first of them."""
    return [[*(first if first and age == AGES[0] else before), age, *across(place, age)] for age in AGES]


def titled(title, name="t{number}.csv"):
    return {
        name.format(number=number, year=year): [
            *([line.format(year=year)] for line in title),
            [],
            *by_sex(year),
        ]
        for number, year in enumerate(YEARS, 1)
    }


def named(name, words):
    return {name.format(word): by_year(sex) for word, sex in zip(words, SEXES, strict=True)}


def sheets(name, title="", words=("Females", "Males")):
    labels = [{"sex": words[SEXES.index(sex)], "year": year, "n": n} for n, (sex, year) in enumerate(COLUMNS)]
    return {
        name.format(**own): [[title.format(**own)], [], *by_age(*column)]
        for own, column in zip(labels, COLUMNS, strict=True)
    }


def blocks(captions, gap=(), words=SEXES):
    return [
        row
        for sex, year in COLUMNS
        for row in (*captions(words[SEXES.index(sex)], year), *gap, *by_age(sex, year), *gap)
    ]


def among_years(odd):
    return xlsx(**{"2021": by_sex(2021), "About": odd, "2022": by_sex(2022)})


def with_ratios(headings, figures):
    rows = [[*cell, *figures(*(n(*cell, sex) for sex in SEXES))] for cell in product(PLACES, YEARS, AGES)]
    return [["Area", "Year", "Age", *headings], *rows]


def with_future(header, observed, projected):
    later = [[place, age, sex, SOON, *projected, 9] for place, age, sex in product(PLACES, AGES, SEXES)]
    return long(["area", "age", "sex", "year", *header, "count"], lambda *cell: [*cell, *observed]) + later


def code(place):
    return 4101 + 2 * PLACES.index(place)


CASES = {
    "codes": long(["Nr", "Kreis", "Alter", "Geschlecht", "Jahr", "Einwohner"], lambda *c: [code(c[0]), *c]),
    "year in a German title": titled(["Tabelle 3: Bevölkerung am 31.12.{year} nach Alter", "Erstellt 2024"]),
    "year in a later title": titled(["Made-up office", "Population au 1er janvier {year}, géographie 2023"]),
    "year beside others": titled(["Population {year} (2011 census base), released in 2024"]),
    "year in a Japanese title": titled(["年齢別人口（{year}年10月1日）"]),
    "year in the name": titled(["Population"], "pop{year}_v{number}.csv"),
    "dates of download": {
        f"{year}.csv": [["People"], [f"Downloaded 3 May {year + 2}"], *by_sex(year)] for year in YEARS
    },
    "year in a zip": {
        "all.zip": zipped({f"{y}/p.csv": "\n".join(",".join(map(str, r)) for r in by_sex(y)) for y in YEARS})
    },
    "sheets": {"a.xlsx": xlsx(**sheets("{sex}_{year}", words=("Kvinnor", "Män")))},
    "sheets with letters": {"a.xlsx": xlsx(**sheets("{year}{sex}", words="FH"))},
    "sheets with titles": {"a.xlsx": xlsx(**sheets("Tab{n}", "Table {n}. {sex} by age at 30 June {year}"))},
    "sheets with both": {"a.xlsx": xlsx(**sheets("{sex} {n}", "Población a 1 de enero de {year}"))},
    "sheets with a total": {
        "a.xlsx": xlsx(Persons=by_year(), Males=by_year("Male"), Females=by_year("Female"))
    },
    "a workbook a year": {
        f"pop {year}.xlsx": xlsx(**{sex: by_age(sex, year) for sex in SEXES}) for year in YEARS
    },
    "popf": named("pop{}.csv", "fm"),
    "fpop": named("{}pop5.csv", "fm"),
    "Spanish initials": named("pob_{}.csv", "MH"),
    "words in names": named("Bevoelkerung-{}-2021-2022.csv", ("weiblich", "maennlich")),
    "run together": named("population{}s.csv", ("female", "male")),
    "names with a total": named("pop_{}.csv", ("women", "men")) | {"pop.csv": by_year()},
    "unheaded": long(["", "", "Alter", "Geschlecht", "Jahr", "Anzahl"], lambda *c: [f"0{code(c[0])}", *c]),
    "unheaded inside": long(
        ["Year", "", "", "Age", "Sex", "Value"], lambda p, a, s, y: [y, p, code(p), a, s]
    ),
    "unheaded and wide": wide(["", "", ""], lambda place: ages(place, code(place), place)),
    "unheaded pairs": long(
        [*[""] * 7, "Value"],
        lambda p, a, s, y: [code(p), p, SEXES.index(s) + 1, s, 5 * AGES.index(a), a, y],
    ),
    "unheaded pairs, wide": [
        [*[""] * 6, *YEARS],
        *(
            [f"K{code(p)}", p, s[0], s, f"ALT{AGES.index(a)}", a, *(n(p, a, s, year) for year in YEARS)]
            for p, s, a in product(PLACES, SEXES, AGES)
        ),
    ],
    "captions": blocks(lambda sex, year: [["Jahr", year], ["Geschlecht", sex]], [[]], ("Frauen", "Männer")),
    "captions with no gap": blocks(lambda sex, year: [["Unit:", "Persons"], ["Sex:", sex], ["Year:", year]]),
    "captions of unknown keys": blocks(lambda sex, year: [["Nako", year], ["Ziko", sex]], [[]]),
    "captions in one row": blocks(lambda sex, year: [["Year:", year, "Sex:", sex]], [[]]),
    "captions in a workbook": {
        "a.xlsx": xlsx(One=blocks(lambda sex, year: [["date", f"mid-{year}"], ["gender", sex]], [[]]))
    },
    "captions of regions": [
        row
        for p, y in product(PLACES, YEARS)
        for row in (
            *(["Area:", p], ["Date:", y], [], ["Age", "Total", *SEXES]),
            *([a, n(p, a, y), *(n(p, a, y, s) for s in SEXES)] for a in AGES),
            *([], ["Figures are made up."], []),
        )
    ],
    "captions under one header": [
        by_age()[0],
        *(row for s, y in COLUMNS for row in (["Year:", y], ["Sex:", s], *by_age(s, y)[1:])),
    ],
    "notes": {"a.xlsx": among_years([["No.", "Change", "Year"], [1, "Boundary", 2021], [2, "Method", 2020]])},
    "areas": {"a.xlsx": among_years([["Area", "Hectares"], *([place, 70] for place in PLACES)])},
    "summary": {"a.xlsx": among_years([["Area", *YEARS], *([p, n(p, 2021), n(p, 2022)] for p in PLACES)])},
    "contents": {"a.xlsx": among_years([["Contents"], [1, "Deaths", 4], [2, "People", 9]])},
    "region's row": wide(["Gebiet / Alter"], lambda place: [[place, *across(place)], *ages(place)]),
    "region's row, with the nation": [
        *wide([""], lambda place: [[place, *across(place)], *ages(place)]),
        ["Total", *across()],
    ],
    "nation's block": [
        *[["Age", *HEADINGS], ["Total", *across()], *([age, *across(age)] for age in AGES)],
        *wide([""], lambda place: [[place, *across(place)], *ages(place)])[1:],
    ],
    "region's row, with a code": wide(
        ["Code", "Name"], lambda place: [[code(place), place, *across(place)], *ages(place, "")]
    ),
    "region's row and column": wide(["Area", "Age"], lambda p: [[p, "", *across(p)], *ages(p, "")]),
    "region's row below": wide(["Age"], lambda place: [*ages(place), [f"Total {place}", *across(place)]]),
    "three levels": [
        ["", *YEARS],
        *(
            [labels[-1], *(n(*labels, year) for year in YEARS)]
            for p in PLACES
            for labels in ([p], *(one for s in SEXES for one in ([p, s], *([p, s, a] for a in AGES))))
        ),
    ],
    "two levels of subheadings": [
        ["Age", *YEARS],
        *(
            row
            for p in PLACES
            for row in (
                [p],
                *(
                    one
                    for s in SEXES
                    for one in ([s], *([a, n(p, s, a, 2021), n(p, s, a, 2022)] for a in AGES))
                ),
            )
        ),
    ],
    "first row": wide(["Land", "Kreis", "Alter"], lambda p: ages(p, "North", "", first=("North", p))),
    "first row, after a count of rows": [
        [number or "Line", *row]
        for number, row in enumerate(wide(["Area", "Age"], lambda place: ages(place, "", first=[place])))
    ],
    "first row, after the age": [
        [row[1], row[0], *row[2:]] for row in wide(["Area", "Age"], lambda p: ages(p, "", first=[p]))
    ],
    "ratio": with_ratios(
        ["Total", "Females", "Males", "Sex ratio"], lambda f, m: [f + m, f, m, 100 * m // f]
    ),
    "shares": with_ratios(["Females", "Females %", "Males", "Males %"], lambda f, m: [f, 50.5, m, 49.5]),
    "bare shares": with_ratios(["Femmes", "%", "Hommes", "%"], lambda f, m: [f, "50,5", m, "49,5"]),
    "unknown ratio": with_ratios(
        ["Ziko", "Ženy", "Muži", "Nako"], lambda f, m: [f / 7, f, m, round(m / f, 2)]
    ),
    "ratios under years": [
        ["", "", 2021, "", "", 2022, "", ""],
        ["Area", "Age", *["Mujeres", "Hombres", "Hombres por 100 mujeres"] * 2],
        *(
            [*cell, *(each for y in YEARS for each in (*(n(*cell, s, y) for s in SEXES), 98.5))]
            for cell in product(PLACES, AGES)
        ),
    ],
    "series": with_future(["Art"], ["Fortschreibung"], ["Variante 2"]),
    "flagged": with_future(["flag"], [""], ["f"]),
    "projected sheet": {
        "a.xlsx": xlsx(Estimates=with_future([], [], [])[:61], Projections=with_future([], [], []))
    },
    "number": [
        *[["Area", "Age", *HEADINGS], ["", "", *["no."] * 4]],
        *wide([], lambda place: ages(place, place))[1:],
    ],
    "sex and age": long(["Area", "Age", "Year", "Persons"], lambda p, a, s, y: [p, f"{s}s aged {a}", y]),
    "age and sex": long(["Area", "Gruppe", "Jahr", "Wert"], lambda p, a, s, y: [p, f"{a} Jahre, {s}", y]),
    "codes of sex and age": long(
        ["geo", "variable", "year", "value"],
        lambda p, a, s, y: [p, f"{s[0]}_{a.replace('-', '_').replace('+', '_plus')}", y],
    ),
    "sex and age, with totals": [
        ["Area", "Sex and age", *YEARS],
        *(
            [p, " ".join(labels) or "Total", *(n(p, *labels, year) for year in YEARS)]
            for p in PLACES
            for labels in ([], *([s] for s in SEXES), *product(SEXES, AGES))
        ),
    ],
    **{
        f"subtotal {form}": wide(
            ["Area", "Age"],
            lambda p, form=form, age=age: [*ages(p, "", first=[p]), [form.format(p), age, *across(p)]],
        )
        for form, age in [("{} total", ""), ("Total for {}", "All ages"), ("Summe {}", ""), ("{}計", "")]
    },
    "subtotal first": wide(["Area", "Age"], lambda p: [[f"TOTAL {p.upper()}", "", *across(p)], *ages(p, p)]),
    "subtotal as an age": wide(["Area", "Age"], lambda p: [*ages(p, p), [p, f"Total {p}", *across(p)]]),
    "subtotal under a subheading": wide(["Age"], lambda p: [[p], *ages(p), [f"Total {p}", *across(p)]]),
    "pivot table": [
        *wide(["Area", "Age"], lambda p: [*ages(p, "", first=[p]), [f"{p} Total", "", *across(p)]]),
        ["Grand Total", "", *across()],
    ],
    "nation's row": [
        ["Age", *HEADINGS],
        ["Land", *across()],
        *wide([], lambda p: [[p, *across(p)], *ages(p)])[1:],
    ],
    "codes after the sexes": with_ratios(
        ["Females", "Males", "Ziko", "Nako"], lambda f, m: [f, m, f % 7, 41]
    ),
    "dates in names": {f"POP_{s.upper()}_{y}0101.csv": by_age(s, y) for s, y in COLUMNS},
    "year in a footnote": {f"t{y % 9}.csv": [*by_sex(y), [], [f"Note: at 30 June {y}."]] for y in YEARS},
    "a file a region": {f"{p}.csv": [["Age", *HEADINGS], *ages(p)] for p in PLACES},
    "odd sheet of figures": {"a.xlsx": among_years([["Area", "Year", "Revision"], ["Hill", 2021, -12]])},
    "outline under a corner": [
        ["Region / age", "Year", *SEXES],
        *(
            [labels[-1], y, *(n(*labels, y, s) for s in SEXES)]
            for p, y in product(PLACES, YEARS)
            for labels in ([p], *([p, a] for a in AGES))
        ),
    ],
    "No. of the row": wide(["No.", "Area", "Age"], lambda p: ages(p, "", "", first=(PLACES.index(p) + 1, p))),
    "unheaded after the count": [
        ["Age", "Sex", "Year", "Value", "", ""],
        *([a, s, y, count, "ABC"[PLACES.index(p)], p] for (p, a, s, y), count in COUNTS.items()),
    ],
    "subtotal, long": long(["Area", "Age", "Sex", "Year", "Value"], lambda *cell: cell)
    + [[f"Total {p}", "", s, y, n(p, s, y)] for p in PLACES for s, y in COLUMNS],
    "two headers": [
        ["Gemeinde", "Altersgruppe", *(f"{('Frauen', 'Männer')[s == 'Male']} {y}" for s, y in COLUMNS)],
        ["gem_name", "alter", *(f"{s[0].lower()}_{y}" for s, y in COLUMNS)],
        *wide([], lambda place: ages(place, place))[1:],
    ],
    "two headers, long": [
        ["District", "Age group", "Sex", "Reference year", "Number of residents"],
        *long(["dist_name", "age_grp", "sex", "yr", "pop"], lambda *cell: cell),
    ],
}


def folder_of(files, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name, rows in (files if isinstance(files, dict) else {"people.csv": files}).items():
        text = (
            rows if isinstance(rows, bytes) else "\n".join(";".join(map(str, row)) for row in rows).encode()
        )
        (folder / name).write_bytes(text)
    return folder


@pytest.mark.parametrize("name", CASES)
def test_a_draft_gives_every_cell_back(tmp_path, name):
    draft, project = answered(folder_of(CASES[name], tmp_path), tmp_path / "out")
    assert not draft.questions, draft.text
    tables = read_tables(project)
    frame = tables.pop("population").frame.query("year <= 2022")
    assert (len(frame), project.projection.base_year, tables) == (len(COUNTS), 2022, {})
    assert frame.set_index(["region", "age", "sex", "year"])["count"].to_dict() == COUNTS


@pytest.mark.parametrize(
    ("files", "asked"),
    [
        (with_future([], [], []), f"has future years, {SOON}"),
        ([["Population estimates and projections"], *by_sex(2021)], "speaks of a projection"),
        (named("pop_{}.csv", "VM"), "Which sex does each label stand for"),
        (named("pop_{}.csv", "12"), "Which sex does each label stand for"),
    ],
)
def test_what_the_files_leave_open_is_asked(tmp_path, files, asked):
    assert asked in draft_project([folder_of(files, tmp_path)], tmp_path).text


def test_init_says_what_it_understood_and_left_out(tmp_path, capsys):
    assert main(["init", str(tmp_path / "out"), "--from", str(folder_of(CASES["notes"], tmp_path))]) == 0
    printed = capsys.readouterr().out
    for line in (
        "from a.xlsx, 2022: year 2022",
        "age: 0-4 to 65+ (5)",
        "60 numbers",
        "Left out: a.xlsx, About",
    ):
        assert line in printed


def test_the_setting_that_a_message_names_is_open_to_init(tmp_path, capsys):
    beside = [[*row, "", *other] for row, other in zip(by_sex(2021), by_sex(2022), strict=True)]
    beside[0][-2:] = ["Owned", "Rented"]
    command = ["init", str(tmp_path / "out"), "--from", str(folder_of({"pop 2021.csv": beside}, tmp_path))]
    assert main(command) == 2 and "`--range`" in capsys.readouterr().err
    assert main([*command, "--range", "A1:D"]) == 0
    assert 'range: "A1:D"' in (tmp_path / "out" / "mrpop.yaml").read_text()


def test_a_file_that_is_not_taken_for_the_population_is_named_with_the_cause(tmp_path):
    rows = [["Area", "Sex", "Year", "Young", "Old"], ["Hill", "F", 2021, 5, 6], ["Hill", "M", 2021, 7, 8]]
    folder = folder_of({"people.csv": rows, "deaths.csv": by_year()}, tmp_path)
    with pytest.raises(
        InputError, match=r"(?s)deaths.csv: it was taken for `deaths`.*people.csv: no ages.*'Young'"
    ):
        draft_project([folder], tmp_path)


def test_a_population_of_totals_is_drafted_unless_it_may_hide_ages(tmp_path):
    rows = [["Area", *YEARS], *([place, n(place, 2021), n(place, 2022)] for place in PLACES)]
    draft, project = answered(folder_of({"population.csv": rows}, tmp_path), tmp_path / "out")
    assert not draft.questions and read_tables(project)["population"].frame["count"].sum() == n()


def test_a_base_year_in_the_future_is_remarked_on(tmp_path):
    _, project = answered(folder_of(with_future([], [], []), tmp_path), tmp_path / "out")
    population = read_tables(project)["population"]
    ahead = project.model_copy(
        update={"projection": project.projection.model_copy(update={"base_year": SOON})}
    )
    assert not check_base_year(population, project)
    assert [finding.check for finding in check_base_year(population, ahead)] == ["future_base_year"]


def test_a_caption_may_hold_two_keys_with_their_labels(seen):
    blocks = "".join(
        f"Ano;{year};Sexo;{sex}\nConcelho;0-4;5-9;10-14;15+\nVale;{count};2;3;4\nSerra;5;6;7;8\n\n"
        for count, (year, sex) in enumerate([(2021, "Homens"), (2021, "Mulheres"), (2022, "Homens")], 10)
    )
    header, *rows = (line.split(",") for line in seen(blocks))
    firsts = [dict(zip(header, row, strict=True)) for row in rows[::8]]
    assert [(row["year"], row["sex"], row["value"]) for row in firsts] == [
        ("2021", "Male", "10"),
        ("2021", "Female", "11"),
        ("2022", "Male", "12"),
    ]


def test_sex_and_age_are_parted_at_full_width_brackets(seen):
    rows = [f"A,{age}歳（{sex}）,7" for sex in "男女" for age in ("0～4", "5～9")]
    assert seen("\n".join(["region,区分,2021", *rows]))[::4] == [
        "sex,age,region,year,value",
        "Female,5-9,A,2021,7",
    ]


def test_a_long_table_may_have_headings_under_its_variable_names(seen):
    content = "region;age;year;value\nOmråde;Aldersgruppe;År;Antal personer\nA;0-4;2021;7\nA;5-9;2021;8\n"
    assert seen(content) == ["region,age,year,value", "A,0-4,2021,7", "A,5-9,2021,8"]


def test_years_that_a_spreadsheet_grouped_are_years_under_any_heading_for_them(seen):
    assert seen('region,TIME_PERIOD,value\nA,"2,020",7\nA,"2,021",8\n')[:2] == [
        "region,year,value",
        "A,2020,7",
    ]
