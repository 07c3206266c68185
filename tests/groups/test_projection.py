import numpy as np
import pytest
from pytest import approx

import mrpop
from mrpop.core.results import COMPONENTS
from tests.assumptions.stating import counts, frame, written
from tests.assumptions.test_out import restated
from tests.countries import quick_project, run_stages
from tests.groups.grouped import GROUPS, in_regions

pytestmark = pytest.mark.slow
FOREIGN = slice(1, None, 2)


def judged(grouped, **judgement):
    project = quick_project(2024, draws=100, judgement=judgement)
    return mrpop.project_population(grouped.dataset, grouped.fits, project)


def median(draws, places=slice(None)):
    """[year], of the sum of some places."""
    return np.median(draws.values[..., places].sum(axis=-1), axis=0)


def test_groups_and_streams_add_up_in_every_draw(grouped):
    whole, places = grouped.projection, grouped.projection.groups
    assert in_regions(places.population) == approx(whole.population.values)
    for name in COMPONENTS:
        assert in_regions(places.components[name]) == approx(whole.components[name].values)
    for name in ("immigration", "emigration"):
        near, far = (whole.components[f"{name}: {stream}"] for stream in ("Near", "Far"))
        assert (near + far).values == approx(whole.components[name].values)
        assert median(near)[0] / median(whole.components[name])[0] == approx(0.6, abs=0.03)


def test_planted_differences_between_the_groups_are_found(grouped):
    places = grouped.projection.groups
    citizens, foreign = np.median(places.area_indicators["tfr"].values[:, 0], axis=0)
    assert foreign / citizens == approx(2.25, rel=0.03)
    assert median(places.components["immigration"], FOREIGN)[0] / median(places.components["immigration"])[
        0
    ] == approx(0.7, abs=0.03)
    people = median(places.population.sum(["sex", "age"]), FOREIGN)[0]
    assert median(places.components["group_out"], FOREIGN)[0] / people == approx(0.04, rel=0.08)
    born = median(places.components["births"], FOREIGN)[0] / median(places.components["births"])[0]
    assert born == approx(0.75 * 0.2, rel=0.08)


def test_the_rate_of_changing_group_is_less_sure_further_ahead(grouped):
    places = grouped.projection.groups
    people = places.population.sum(["sex", "age"]).values[:, 1:, FOREIGN].sum(axis=-1)
    logs = np.log(places.components["group_out"].values[..., FOREIGN].sum(axis=-1) / people)
    assert logs.std(axis=0) == approx(0.08 * np.sqrt(1 + np.arange(logs.shape[1])), rel=0.3)


def test_the_groups_fertility_converges(grouped):
    citizens, foreign = np.median(grouped.projection.groups.area_indicators["tfr"].values, axis=0).T
    years = np.arange(len(foreign))
    assert foreign / citizens == approx(2.25 ** np.exp(-years / 12), rel=0.04)


def test_judgement_names_a_group_or_a_stream(grouped):
    was, region = grouped.projection, grouped.dataset.regions[0]
    far = float(median(was.components["immigration: Far"])[2])
    now = judged(
        grouped,
        changes=[{"components": "mortality", "factor": 2, "group": "Foreign"}],
        targets=[
            {"quantity": "immigration", "stream": "Far", "year": 2027, "median": 2 * far},
            {"quantity": "tfr", "group": "Foreign", "year": 2027, "median": 2.0},
        ],
        known=[
            {"component": "emigration", "stream": "Near", "year": 2025, "by_region": {region: 1234}},
            {"component": "births", "group": "Citizen", "year": 2025, "count": 15000},
        ],
    )
    deaths = [
        median(one.groups.components["deaths"], places)[0]
        for one in (now, was)
        for places in (FOREIGN, slice(0, None, 2))
    ]
    assert np.divide(deaths[:2], deaths[2:]) == approx([2, 1], rel=0.06)
    assert median(now.components["immigration: Far"])[2] == approx(2 * far, rel=0.01)
    assert median(now.components["immigration: Near"]) == approx(
        median(was.components["immigration: Near"]), rel=0.02
    )
    assert np.median(now.groups.area_indicators["tfr"].values[:, 2, 1]) == approx(2.0, rel=0.001)
    assert now.components["emigration: Near"].values[:, 0, 0] == approx(1234)
    assert now.groups.components["births"].values[:, 0, ::2].sum(axis=1) == approx(15000)


def test_tables_of_assumptions_name_them_too(grouped, tmp_path):
    tables = {
        "immigration": counts(frame(9000, group=["Foreign"], stream=["Far"])),
        "group_changes": frame(0.1, from_group=["Foreign"], to_group=["Citizen"]),
        "child_group": frame(1, group=["Foreign"], child_group=["Citizen"]),
    }
    was, now = grouped.projection.groups, judged(grouped, assumptions=written(tmp_path, tables)).groups
    assert median(now.components["immigration: Far"], FOREIGN) == approx(9000, rel=0.04)
    assert median(now.components["immigration: Near"]) == approx(
        median(was.components["immigration: Near"]), rel=0.02
    )
    people = median(now.population.sum(["sex", "age"]), FOREIGN)
    assert median(now.components["group_out"], FOREIGN) == approx(0.05 * (people[1:] + people[:-1]), rel=0.02)
    assert not now.components["births"].values[..., FOREIGN].any()


def test_limits_and_corridors_keep_each_groups_moves_in_balance(grouped):
    first, second, _ = grouped.dataset.regions
    ceiling = float(grouped.dataset.base[1].sum())
    now = judged(
        grouped,
        limits=[{"region": second, "planned": {2027: ceiling}}],
        changes=[{"components": "internal_migration", "factor": 2, "origins": first, "destinations": second}],
    )
    assert now.population.sel(year=2027, region=second).sum(["sex", "age"]).values == approx(ceiling)
    net = now.groups.components["internal_in"] - now.groups.components["internal_out"]
    assert net.values[..., FOREIGN].sum(axis=-1) == approx(0, abs=1e-4)


def test_the_draws_answer_for_a_group_as_its_tables_do(grouped):
    summary = mrpop.summarise(grouped.projection)
    row = summary.extra["group_indicators"].query("indicator == 'share' and year == 2026").iloc[1]
    asked = {"regions": row["region"], "group": row["group"], "year": 2026}
    assert summary.draws.values("share", **asked).mean() == approx(row["mean"])
    assert summary.draws.probability("share", **asked, above=row["p50"]) == 0.5
    for quantity, group, problem in (("births", row["group"], "only the whole"), ("share", "No", "no group")):
        with pytest.raises(mrpop.InputError, match=problem):
            summary.draws.values(quantity, group=group)


def test_the_tables_are_as_the_manual_says_and_their_assumptions_can_be_stated_again(grouped, tmp_path):
    summary = mrpop.summarise(grouped.projection)
    for name, labels in {
        "groups": "scenario region group sex age year",
        "group_components": "scenario region group component year",
        "streams": "scenario region component stream year",
    }.items():
        assert " ".join(summary.extra[name]).startswith(f"{labels} mean")
    assert {"group_in", "group_out"} <= set(summary.extra["group_components"]["component"])
    assert not summary.components["component"].str.contains("group|:").any()
    shares = summary.extra["group_indicators"].query("indicator == 'share' and region == 'Total'")
    assert shares.groupby("year")["mean"].sum().to_numpy() == approx(1)
    assert (shares["p10"] < shares["p90"])[shares["year"] > 2024].all()
    totals = summary.draws.data["group_total"]
    assert totals.sum("group").values == approx(summary.draws.data["total"].values)

    stated = restated(summary, tmp_path)
    del stated["child_group"]["measure"]
    project = quick_project(2024, projection={"deterministic": True}, judgement={"assumptions": stated})
    again = mrpop.summarise(
        run_stages({"population": grouped.tables["population"].query("year == 2024")}, project)[2]
    )
    was, now = (
        one.extra["groups"].query("sex == 'Total' and age == 'Total'")["p50"].to_numpy()
        for one in (summary, again)
    )
    assert now == approx(was, rel=0.01)
    assert set(again.extra["streams"]["stream"]) == {"Near", "Far"}


def test_groups_in_the_population_alone_leave_the_regions_as_they_were(grouped):
    tables = {name: table for name, table in grouped.tables.items() if name != "group_changes"}
    summed = {
        name: {"sum": [key for key in ("group", "child_group") if key in table]}
        for name, table in tables.items()
    }
    project = quick_project(2024, draws=100, tables=summed | {"population": {}})
    dataset = mrpop.prepare_dataset(mrpop.from_frames(tables, project), project)
    projection = mrpop.project_population(dataset, grouped.fits, project)
    assert projection.groups.divided == tuple(GROUPS)
    assert "immigration" in projection.groups.assumed - projection.assumed
    for name in ("births", "immigration", "emigration", "internal_out"):
        assert median(projection.components[name])[0] == approx(
            median(grouped.projection.components[name])[0], rel=0.03
        )
