import io
import itertools
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.optimize import linprog

import mrpop
from mrpop.audit.public import cautions, write_public
from mrpop.bulletin.write import write_release
from mrpop.core.arrays import sum_by
from mrpop.core.findings import Finding
from mrpop.release.stand_ins import stand_ins
from mrpop.release.suppression import hide_small, suppress, with_totals
from tests.bulletin.made_up import make_dataset, make_projection, release_arguments
from tests.bulletin.reading import pdf_pages, sheet_rows, sheets

THRESHOLD = 5


@pytest.mark.parametrize("shape", [(1, 2, 5), (3, 2, 4), (12, 2, 3)])
def test_no_small_cell_can_be_narrowed_down_by_linear_programming(shape):
    cells = np.random.default_rng(sum(shape)).choice([0, 1, 3, 6, 40, 500, 900], shape).astype(float)
    table, hidden = with_totals(cells), suppress(cells, THRESHOLD).hidden
    sums = np.array([with_totals(unit.reshape(shape)).ravel() for unit in np.eye(cells.size)]).T
    published = {"A_eq": sums[~hidden.ravel()], "b_eq": table[~hidden]}
    small = np.flatnonzero(table < THRESHOLD)
    assert small.size and hidden.ravel()[small].all() and not hidden[-1, -1, -1]
    for cell in small:
        least, most = (sign * linprog(sign * sums[cell], **published).fun for sign in (1, -1))
        assert most - least >= THRESHOLD - 1e-6


@pytest.mark.parametrize("parents", [[0, 0, 0, 1, 1, 2], [0, 1, 0, 1, 0, 1], [0] * 6])
@pytest.mark.parametrize("shape", [(6, 2, 3), (6, 1, 4), (6, 1, 1)])
def test_nor_can_it_be_from_its_parent_and_the_other_areas(shape, parents):
    cells = np.random.default_rng(sum(shape)).choice([0, 1, 3, 6, 40, 500, 900], shape).astype(float)
    parents = np.array(parents)
    cells[parents == 1, 0, 0] = 1

    def published_table(cells):
        table = with_totals(cells)
        return np.concatenate([table, sum_by(table[:-1], parents)])

    table, found = published_table(cells), suppress(cells, THRESHOLD, parents)
    moved = np.abs(published_table(found.shift[:-1, :-1, :-1])) > 1e-9
    hidden = moved | (table < THRESHOLD)
    sums = np.array([published_table(unit.reshape(shape)).ravel() for unit in np.eye(cells.size)]).T
    published = {"A_eq": sums[~hidden.ravel()], "b_eq": table[~hidden]}
    for cell in np.flatnonzero(table < THRESHOLD):
        least, most = (sign * linprog(sign * sums[cell], **published).fun for sign in (1, -1))
        assert most - least >= THRESHOLD - 1e-6
    others = published_table(stand_ins(cells, found, THRESHOLD, parents))
    assert others[~hidden] == pytest.approx(table[~hidden], abs=1e-6)


def test_a_small_cell_is_covered_within_its_parent():
    cells, parents = np.full((4, 2, 6), 100.0), np.array([0, 1, 1, 0])
    cells[2, 1, 5], cells[0] = 2, 50
    assert suppress(cells, THRESHOLD, parents).hidden.any(axis=(1, 2)).tolist() == [0, 1, 1, 0, 0]


def test_one_small_cell_costs_seven_others_and_no_total():
    cells = np.full((4, 2, 6), 100.0)
    assert not suppress(cells, THRESHOLD).hidden.any()
    cells[2, 1, 5] = 2
    hidden = suppress(cells, THRESHOLD).hidden
    assert hidden.sum() == hidden[:-1, :-1, :-1].sum() == 8


def test_a_lone_small_count_is_covered_by_the_next():
    assert np.isnan(hide_small(np.array([50, 2, 9, 70.0]), THRESHOLD)).tolist() == [False, True, True, False]
    assert np.isnan(hide_small(np.array([50, 4, 9, 3.0]), THRESHOLD)).tolist() == [False, True, False, True]


def test_a_small_known_count_is_refused():
    known = {"component": "deaths", "year": 2021, "by_region": {"North": 2}}
    with pytest.raises(ValidationError, match="would repeat"):
        mrpop.Project(
            projection={"base_year": 2020}, judgement={"known": [known]}, publication={"threshold": 3}
        )


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """A release and its public form. North has one small cell, and Rock has hardly anyone."""
    folder, dataset = tmp_path_factory.mktemp("disclosure"), make_dataset(("North", "South", "Isle", "Rock"))
    dataset.population[:, 2] = (dataset.population[:, 2] / 50).round() + 10
    dataset.population[:, 3] = 0
    dataset.population[:, 3, 0, 8] = 3
    dataset.population[-1, 0, 1, -1] = 2.75
    dataset.internal_migration.corridors[-1, 0, 1] = 1
    dataset.events["emigration"].count[-3] *= 0
    dataset.events["emigration"].count[-3, 0, 0, 0] = 4
    outputs = {
        "areas": {"Top": ["North"]},
        "age_groups": {"oldest": "90+"},
        "questions": [
            {"text": "Any?", "regions": ["North"], "year": 2020, "ages": "90+", "sex": "Male", "above": 2}
        ],
        "intervals": [90],
    }
    outputs["questions"].append(
        outputs["questions"][0] | {"text": "More?", "year": 2021, "above": {"year": 2020}}
    )
    projection = replace(make_projection(dataset, horizon=2), threshold=THRESHOLD)
    given = release_arguments(dataset, projection, outputs=outputs, publication={"threshold": THRESHOLD})
    finding = Finding("warning", "few", "population.csv", "Only 2.75 men in North.")
    write_release(folder / "release", **given, findings=[finding])
    write_public(folder / "release", folder / "public")
    return folder / "release", folder / "public"


def base_year(folder, name):
    table = pd.read_csv(folder / f"tables/{name}.csv")
    return table[table["year"] == 2020].set_index(
        [column for column in ("region", "sex", "age") if column in table]
    )


def test_the_office_keeps_every_count_and_the_public_none_that_is_small(folders):
    whole, public = (base_year(folder, "population") for folder in folders)
    assert whole.loc[("North", "Male", "90+"), "p50"] == 2.75
    assert whole["p50"].notna().all()
    assert public.loc[whole["p50"] < THRESHOLD, "mean":].isna().all(axis=None)
    shown = public["p50"].dropna()
    assert shown.equals(whole["p50"][shown.index])
    assert {("Total", "Total", "Total"), ("North", "Total", "Total"), ("South", "Male", "0-4")} <= set(
        shown.index
    )
    for axes in itertools.combinations(range(3), 2):  # no line of the table has just one gap
        assert (public["p50"].isna().groupby(level=list(axes)).sum() != 1).all()
    for name in ("population_intervals", "custom_population", "custom_population_intervals"):
        assert (base_year(folders[1], name).drop(columns=["scenario", "year"]).min() >= THRESHOLD).all()
    assert pd.read_csv(folders[1] / "tables/questions.csv").loc[:, "probability":].isna().all(axis=None)


def test_no_public_file_quotes_the_small_cell(folders):
    release, public = folders
    assert "Only 2.75 men" in (release / "report.html").read_text(encoding="utf-8")
    assert "Only 2.75 men" not in (public / "report.html").read_text(encoding="utf-8") + " ".join(
        pdf_pages(public)
    )
    assert not (public / "tables/residual.csv").exists()
    data = pd.read_csv(public / "sdmx/data.csv").query("INDICATOR == 'POPULATION' and TIME_PERIOD == 2020")
    assert data["OBS_VALUE"].min() >= THRESHOLD
    cells = [row["Median"] for row in sheet_rows(sheets(public)["Age_and_sex"]) if row["Year"] == 2020]
    assert "[x]" in cells
    assert min(cell for cell in cells if cell != "[x]") >= THRESHOLD
    assert "DRAFT" not in str(sheets(public))

    def chart(name):
        return pd.read_csv(public / f"charts/{name}.csv")

    assert chart("pyramids")["Observed in 2020"].min() >= THRESHOLD
    assert chart("flows")["Count"].isna().sum() >= 1
    assert chart("flows")["Count"].min() >= THRESHOLD
    past = chart("components").query("Year == 2018")
    assert past["Observed"].isna().all()
    page = (public / "report.html").read_text(encoding="utf-8")
    north = json.load(
        io.StringIO(page.split('<script type="application/json">')[2].partition("</script>")[0])
    )
    assert north["pyramids"][0][0][-1] is None


def test_a_tiny_region_and_its_cover_are_withheld_from_the_draws_and_projections(folders):
    public = folders[1]
    components = pd.read_csv(public / "tables/components.csv")
    assert set(components.loc[components["mean"].isna(), "region"]) == {"Isle", "Rock"}
    assert set(pd.read_parquet(public / "draws/accounts.parquet")["region"]) == {"North", "South"}
    people = mrpop.open_draws(public).data["population"]
    assert people.sel(year=2020).isnull().all() and people.sel(region=["Isle", "Rock"]).isnull().all()
    assert people.sel(year=2021, region="North").notnull().all()


@pytest.mark.usefixtures("no_pdf")
def test_a_release_that_started_from_the_true_counts_loses_its_projections_by_age(folders, tmp_path):
    """As those of format 2 did."""
    release, public = shutil.copytree(folders[0], tmp_path / "release"), tmp_path / "public"
    assert cautions(release) == []
    manifest = json.loads((release / "manifest.json").read_bytes()) | {"format_version": 2}
    del manifest["stand_ins"], manifest["draws"]
    (release / "manifest.json").write_text(json.dumps(manifest))
    assert "make the release again" in cautions(release)[0]
    write_public(release, public)
    north = pd.read_csv(public / "tables/population.csv").query("region == 'North' and year > 2020")
    assert north["p50"].notna().equals(north["age"] == "Total")
    data = pd.read_csv(public / "sdmx/data.csv").query("REF_AREA == 'North' and TIME_PERIOD > 2020")
    assert data.query("AGE != '_T'")["OBS_VALUE"].isna().all()
    assert mrpop.open_draws(public).data["population"].sel(region="North").isnull().all()
    assert '"pyramids": [[' not in (public / "report.html").read_text(encoding="utf-8")
