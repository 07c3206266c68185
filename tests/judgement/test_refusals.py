"""Impossible and contradictory judgement is refused before anything is fitted."""

import pytest

import mrpop
from mrpop.runs.scenarios import require_judgement
from tests.bulletin.made_up import make_dataset

TFR = "{quantity: tfr, year: 2030, median: 1.6}"
CLOSED = "{components: [immigration, emigration], factor: 0}"
NATIONAL = "constraint: {path: national.csv}"


def check(folder, text, national="year,component,count\n2021,immigration,900\n", **country):
    (folder / "mrpop.yaml").write_text(f"projection: {{base_year: 2020, horizon: 20, draws: 10}}\n{text}\n")
    (folder / "national.csv").write_text(national)
    project = mrpop.load_project(folder)
    require_judgement(make_dataset(**country), project)
    return project


@pytest.mark.parametrize(
    ("judgement", "message"),
    [
        (
            "targets: [{quantity: tfr, year: 2030, median: 1.6, interval: [1.7, 1.9]}]",
            "line 2.*does not hold its median",
        ),
        ("targets: [{quantity: tfr, year: 2030, median: -1}]", "must be above 0"),
        ("targets: [{quantity: tfr, year: 2030, medain: 1}]", "Did you mean 'median'"),
        ("targets: [{quantity: tfr, year: 2050, median: 1.6}]", "item 1: it is for 2050.*2021 to 2040"),
        ("targets: [{quantity: tfr, year: 2030, median: 1.6, regions: Nroth}]", "Did you mean 'North'"),
        ("targets: [{quantity: emigration, year: 2030, median: 1e9}]", "more than the .* people"),
        (f"targets: [{TFR}, {TFR}]", "item 2: `tfr` already has a target"),
        (
            f"targets: [{TFR}], known: [{{component: births, year: 2030, count: 9}}]",
            "already settled.*targets, item 1",
        ),
        (
            "targets: [{quantity: immigration, year: 2030, median: 9},"
            " {quantity: emigration, year: 2030, median: 5},"
            " {quantity: net_international, year: 2030, median: 1}]",
            "item 3: `net_international` is already settled",
        ),
        (
            "known: [{component: births, year: 2021, count: 9},"
            " {component: births, year: 2021, by_region: {North: 12}}]",
            "its 9 is less than the 12",
        ),
        (f"targets: [{{quantity: immigration, year: 2030, median: 9}}], changes: [{CLOSED}]", "sets to zero"),
        ("changes: [{components: fertility, factor: 2, first_year: 2019}]", "Start it in a projected year"),
        ("changes: [{components: mortality, factor: 2, ages: 95+}]", "cut through the group 90"),
        ("changes: [{components: fertility, factor: 2, origins: North}]", "only internal migration"),
        ("known: [{component: deaths, year: 2021, count: -1}]", "cannot be negative"),
        ("known: [{component: population, year: 2021, by_region: {North: 512}}]", "512 in 2021 is too far"),
        ("targets: [{quantity: net_internal, year: 2030, median: 9}]", "always zero"),
        (
            "known: [{component: net_internal, year: 2021, by_region: {North: 5, South: 6}}]",
            "one region free",
        ),
        ("special_populations: [{regions: North, ages: 20-24, count: 1e7}]", "over 95%"),
        ("shock_years: [{components: mortality, years: 1999}]", "no data for 1999.*2011 to 2020"),
        ("breaks: [{components: mortality, year: 2011}]", "both sides"),
        ("constraint: {path: absent.csv}", "absent.csv"),
    ],
)
def test_judgement(tmp_path, judgement, message):
    with pytest.raises(mrpop.InputError, match=message):
        check(tmp_path, f"judgement: {{{judgement}}}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenarios: {principal: {}}", "cannot name a scenario"),
        (
            f"judgement: {{{NATIONAL}}}\nscenarios: {{shut: {{changes: [{CLOSED}]}}}}",
            "scenario 'shut'.*`without`",
        ),
        ("scenarios: {a: {models: {mortality: {priors: {time_drift: {median: 1}}}}}}", "Give a `value`"),
        ("outputs: {areas: {North: [South]}}", "has this name"),
        ("outputs: {age_groups: {school: 5-17}}", "cut through the group 15-19"),
        (
            "outputs: {questions: [{text: a, year: 2090, above: 1}]}",
            "item 1: there is no `population` for 2090",
        ),
        ("outputs: {questions: [{text: a, quantity: trf, above: 1}]}", "no quantity 'trf'"),
        ("outputs: {questions: [{text: a}]}", "needs `above` or `below`"),
    ],
)
def test_scenarios_and_outputs(tmp_path, text, message):
    with pytest.raises(mrpop.InputError, match=message):
        check(tmp_path, text)


@pytest.mark.parametrize(
    ("national", "message"),
    [
        ("", "the file is empty"),
        ("year,variant,count\n2021,A,5\n", "its columns are"),
        ("year,region,count\n2021,North,5\n", "no figures for 'South'"),
        ("year,sex,count\n2021,Male,5000\n2021,Female,5000\n2021,Total,12000\n", "add up to 10,000"),
        ("Component;2021;2022\nbirths;5,5;-1\n", "row 2: its count is missing or negative"),
        ("year,count\n2021,5.1\n", "would go from .* to 5.1 in the year to 2021"),
        ("year,count\n2021,1,000\n", "row 2: .* has 3 fields"),
        ("year,count\n2021,many\n", "row 2: 'many' cannot be read"),
        ("year,count\n2021,5\n2021,5\n", "row 3: this figure is given twice"),
        ("year,component,count\n2021,births,5\n2023,births,5\n", "no figure for births in 2022"),
        ("year,sex,count\n2021,Male,5\n", "each sex and age exactly once"),
        ("year,count\n1990,5\n", "no figure for any projected year"),
    ],
)
def test_national_projections(tmp_path, national, message):
    with pytest.raises(mrpop.InputError, match=message):
        check(tmp_path, f"judgement: {{{NATIONAL}}}", national)


def test_a_closed_country_has_no_migration_to_judge(tmp_path):
    with pytest.raises(mrpop.InputError, match="no table of"):
        check(tmp_path, f"judgement: {{changes: [{CLOSED}]}}", closed=True)


def test_saved_settings_mean_what_the_file_did(tmp_path):
    text = f"""judgement: {{{NATIONAL}}}
scenarios:
  same:
  shut: {{changes: [{CLOSED}], without: constraint}}
outputs: {{questions: [{{text: a, regions: North, ages: 65+, above: 10, below: {{year: 2020}}}}]}}"""
    project = check(tmp_path, text)
    assert project.outputs.questions[0].below.regions == ("North",)
    assert mrpop.Project.model_validate(project.model_dump(mode="json")).model_dump() == project.model_dump()
