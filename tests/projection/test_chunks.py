"""However the draws are shared out, and whether or not they are held, the release is the same."""

import pandas as pd
import pytest
import xarray as xr

import mrpop
from mrpop.core import proportion
from mrpop.core.results import COMPONENTS
from mrpop.engine.future import chunks
from mrpop.projection import whole
from mrpop.release.draw_files import write_draws
from tests.countries import quick_project

pytestmark = pytest.mark.slow

JUDGED = {
    "scenarios": {
        "Low": {"targets": [{"quantity": "tfr", "year": 2027, "median": 1.3, "interval": [1.2, 1.4]}]}
    },
    "outputs": {"areas": {"Towns": ["Capitalia", "Scholaria"]}, "age_groups": {"Young": "0-17"}},
}


def summary_under(fitted, **operations):
    project = quick_project(2024, horizon=3, draws=450, operations=operations, **JUDGED)
    principal, *others = mrpop.project_scenarios(fitted.dataset, fitted.fits, project)
    return len(chunks(project, 4)), mrpop.summarise(principal, others)


def test_chunks_workers_and_projecting_again_change_nothing(fitted, monkeypatch, tmp_path):
    count, plain = summary_under(fitted, workers=1, chunk_draws=1000)
    monkeypatch.setattr(whole, "LARGEST_POPULATION", 0)
    other_count, shelved = summary_under(fitted, workers=3, chunk_draws=1)
    assert (count, other_count) == (1, 2)
    for name in ("population", "components", "indicators", "accounts"):
        pd.testing.assert_frame_equal(getattr(plain, name), getattr(shelved, name), check_exact=True)
    assert len(plain.extra) >= 4 and all(
        table.equals(shelved.extra[name]) for name, table in plain.extra.items()
    )
    write_draws(shelved.draws.data, tmp_path / "draws.nc")
    with xr.open_dataset(tmp_path / "draws.nc", engine="h5netcdf") as saved:
        xr.testing.assert_identical(saved, plain.draws.data)


def test_single_precision_gives_the_same_projection(fitted, monkeypatch):
    project = quick_project(2024, horizon=3, draws=20, **JUDGED)
    double = list(mrpop.project_scenarios(fitted.dataset, fitted.fits, project))
    monkeypatch.setattr(proportion, "LARGE", 0)
    for exact, single in zip(
        double, mrpop.project_scenarios(fitted.dataset, fitted.fits, project), strict=True
    ):
        people = single.population.sum(["sex", "age"])
        assert not single.population.equals(exact.population)
        xr.testing.assert_allclose(people, exact.population.sum(["sex", "age"]), rtol=1e-5)
        signs = zip(COMPONENTS, (1, -1, 1, -1, 1, -1, 1), strict=True)
        change = sum(sign * single.components[name] for name, sign in signs)
        assert abs((people.diff("year") - change) / people).max() < 1e-6
