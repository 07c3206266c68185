"""Assumptions on top of fitted models."""

import numpy as np
import pytest
from pytest import approx

import mrpop
from mrpop.assumptions.stated import models_needed
from tests.assumptions.stating import AGES, NET, counts, frame, written, yearly
from tests.countries import quick_project

pytestmark = pytest.mark.slow


def stating(folder, projection=None, scenarios=None, **tables):
    judgement = {"assumptions": written(folder, tables)}
    return quick_project(2024, projection=projection or {}, judgement=judgement, scenarios=scenarios or {})


def projected(fitted, *arguments, **tables):
    return mrpop.project_population(fitted.dataset, fitted.fits, stating(*arguments, **tables))


def test_the_median_follows_the_table_and_each_draw_keeps_its_departure(fitted, tmp_path):
    table = frame([1.9, 2.1], year=[2025, 2027]), {"measure": "tfr"}
    now, was = (
        one.indicators["tfr"].values
        for one in (projected(fitted, tmp_path, fertility=table), fitted.projection)
    )
    factor = np.median(now / was, axis=0)
    assert np.median(now[:, :3, -1], axis=0) == approx([1.9, 2.0, 2.1], rel=0.005)
    assert factor[3:] == approx(np.tile(factor[2], (2, 1)), rel=0.002)  # then it changes as the model's does
    assert now[..., :-1] / was[..., :-1] == approx(
        np.broadcast_to(factor[:, :1], now[..., :-1].shape), rel=0.005
    )


def test_a_later_first_year_is_reached_on_a_straight_line(fitted, tmp_path):
    own = yearly(fitted.projection, "immigration").sum(axis=1)[0]
    path = projected(
        fitted, tmp_path, {"deterministic": True}, immigration=counts(frame(3 * own, year=[2028]))
    )
    assert yearly(path, "immigration").sum(axis=1)[:4] / own == approx([1.5, 2, 2.5, 3], rel=0.02)


@pytest.mark.parametrize("name", ["net_migration", "internal_in", "internal_out", "emigration"])
def test_one_regions_count_is_its_median(fitted, tmp_path, name):
    region, component = fitted.dataset.regions[1], NET if name == "net_migration" else name
    was = yearly(fitted.projection, component)
    usual = yearly(fitted.projection, "internal_in")[0, 1]
    wanted = was[0, 1] + usual / 2
    now = yearly(projected(fitted, tmp_path, **{name: counts(frame(wanted, region=[region]))}), component)
    assert now[:, 1] == approx(wanted, abs=0.03 * usual)
    if name in ("net_migration", "emigration"):
        assert now[0, [0, 2, 3]] == approx(was[0, [0, 2, 3]], abs=0.05 * usual)


def test_a_scenarios_table_comes_on_top_of_the_principals(fitted, tmp_path):
    regions = fitted.dataset.regions
    own = written(tmp_path, {"immigration": counts(frame(5, region=regions[:1]))}, "own_")
    scenarios = {"less": {"assumptions": own}, "model": {"without": "assumptions"}}
    project = stating(
        tmp_path, {"deterministic": True}, scenarios, immigration=counts(frame(700, region=regions))
    )
    paths = [
        yearly(one, "immigration")[0] for one in mrpop.project_scenarios(fitted.dataset, fitted.fits, project)
    ]
    assert paths[0] == approx([700] * 4)
    assert paths[1] == approx([5, 700, 700, 700])
    assert paths[2] == approx(yearly(fitted.projection, "immigration")[0], rel=0.03)


def test_one_path_lies_at_the_medians(fitted, tmp_path):
    path = projected(fitted, tmp_path, {"deterministic": True}).population.sum(["sex", "age"])
    low, median, high = np.percentile(fitted.projection.population.sum(["sex", "age"]), [10, 50, 90], axis=0)
    assert (abs(path[0].values - median) <= 0.1 * (high - low) + 1e-6).all()


def test_only_what_is_stated_in_full_for_one_path_goes_unfitted(fitted, tmp_path):
    regions, one_path = fitted.dataset.regions, {"deterministic": True}
    whole = frame(0.01, region=regions, sex=["Female", "Male"], age=AGES)
    for table, projection, is_fitted in (
        (whole, one_path, False),
        (whole, {}, True),
        (whole.assign(year=2025), one_path, True),
        (whole[whole["region"] != regions[0]], one_path, True),
        (whole[whole["region"] == regions[0]].drop(columns="region"), one_path, True),
    ):
        project = stating(tmp_path, projection, mortality=table)
        assert ("mortality" in models_needed(fitted.dataset, project)) == is_fitted
    fits = {name: fit for name, fit in fitted.fits.items() if name != "mortality"}
    path = mrpop.project_population(fitted.dataset, fits, stating(tmp_path, one_path, mortality=whole))
    assert yearly(path, "deaths")[0] == approx(0.01 * fitted.dataset.base.sum(axis=(1, 2)), rel=0.02)
