import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from pytest import approx

import mrpop
from mrpop.release.groups import with_group_stand_ins
from mrpop.runs.products import make
from mrpop.runs.request import Request
from tests.assumptions.stating import frame
from tests.countries import quick_project

AGES, REGIONS = ["0-14", "15-49", "50-89", "90+"], ["North", "South", "East", "West"]


def people(changes):
    """A thousand citizens and fifty foreigners in each cell, but for `changes` by region and position."""
    rows = frame(
        lambda _, group, *__: 50 if group == "Foreign" else 1000,
        region=REGIONS,
        group=["Citizen", "Foreign"],
        sex=["Female", "Male"],
        age=AGES,
        year=[2024],
    )
    for region, counts in changes.items():
        foreign = rows.index[(rows["region"] == region) & (rows["group"] == "Foreign")][: len(counts)]
        rows.loc[foreign - 8, "value"] += 50 - np.array(counts)
        rows.loc[foreign, "value"] = counts
    return rows


def test_countries_that_differ_only_in_hidden_cells_start_from_the_same_people():
    project, starts = quick_project(2024, projection={"deterministic": True}), []
    for hidden in ([1, 3], [4, 0]):
        dataset = mrpop.prepare_dataset(mrpop.from_frames({"population": people({"West": hidden})}), project)
        starts.append(with_group_stand_ins(dataset, dataset, 5).finest)
        assert starts[-1].sum(axis=0) == approx(dataset.counted)
        assert starts[-1].sum(axis=(2, 3)) == approx(dataset.finest.sum(axis=(2, 3)))
    assert starts[0] == approx(starts[1])


@pytest.mark.slow
def test_a_small_group_cannot_be_had_from_the_public_copy_by_subtraction(tmp_path, no_pdf):
    people({"West": [1, 2, 0, 0, 0, 0, 0, 0]}).to_csv(tmp_path / "population.csv", index=False)
    frame(0.05, age=["15-49"]).to_csv(tmp_path / "fertility.csv", index=False)
    frame(0.04, year=[2025]).to_csv(tmp_path / "mortality.csv", index=False)
    settings = {
        "tables": {"population": {"path": "population.csv"}},
        "judgement": {"assumptions": {name: {"path": f"{name}.csv"} for name in ("fertility", "mortality")}},
        "projection": {"base_year": 2024, "horizon": 2, "deterministic": True},
        "outputs": {
            "areas": {"Coast": ["East", "West"]},
            "questions": [
                {"text": "Foreigners?", "regions": "West", "group": "Foreign", "year": 2024, "above": 2},
                {"text": "Anyone?", "regions": "West", "above": 2},
            ],
        },
        "publication": {"threshold": 5},
    }
    (tmp_path / "mrpop.yaml").write_text(yaml.safe_dump(settings))
    release, public = tmp_path / "release", tmp_path / "public"
    make("release", Request(tmp_path, release, by="maker"))
    assert mrpop.reproduce_release(release).identical
    mrpop.approve_release(release, by="checker", same_login=True)
    mrpop.publish_release(release, public)

    answers = [pd.read_csv(folder / "tables/questions.csv")["p50"] for folder in (release, public)]
    assert answers[0][0] == approx(3) and answers[1].isna().tolist() == [True, False]
    shown = {}
    for path in (*public.glob("tables/group*.csv"), *public.glob("assumptions/*.csv")):
        table = pd.read_csv(path)
        shown[path.stem] = table[table["p90"].notna()]
        assert set(shown[path.stem]["region"]) - {"Total"} == {"South", "East"}  # North covers for West
    base = shown["groups"].query("year == 2024")
    assert set(base["sex"]) == set(base["age"]) == {"Total"}
    assert pd.read_csv(public / "tables" / "population.csv")["p50"].notna().all()
    with xr.open_dataset(public / "draws" / "draws.nc") as draws:
        assert list(draws["group_total"].dropna("place", how="all")["place"]) == ["South", "East", "Total"]
