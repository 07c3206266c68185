"""An office's own JAGS file or R function, named in a project file."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import mrpop
from mrpop.crosscheck.own_models import check_own_model
from mrpop.models.kinds import fit_model
from tests.countries import QUICK

EXAMPLE = Path(__file__).parents[2] / "examples" / "own-models"
EXAMPLES = yaml.safe_load((EXAMPLE / "mrpop.yaml").read_text())["own_models"]
LATEST = """latest <- function(count, exposure, horizon, times) {
  rate <- times * count / exposure
  list(rate = aperm(array(rate, c(dim(rate), horizon, 2)), c(length(dim(rate)) + 2:1, seq_along(dim(rate)))))
}"""


def project_with(folder, own, horizon=3, **model):
    """A project file in `folder` whose only change is to take a component from `own`."""
    for file in EXAMPLE.iterdir():
        if file.suffix in (".R", ".jags"):
            (folder / file.name).write_bytes(file.read_bytes())
    (folder / "latest.R").write_text(LATEST)
    settings = {
        "projection": {"base_year": 2024, "horizon": horizon, "draws": 50, "chance": False},
        "sampling": QUICK,
        "own_models": {"ours": own},
        "models": {own["component"]: {"specification": "ours", "since": 2020} | model},
    }
    (folder / "mrpop.yaml").write_text(yaml.safe_dump(settings))
    return mrpop.load_project(folder)


def pooled(component, dimensions, exposure=None, times=1.0):
    data = {
        "count": f"count[{dimensions}]",
        "exposure": f"exposure[{exposure or dimensions}]",
        "horizon": "horizon",
    }
    source = {"component": component, "script": "latest.R", "function": "latest"}
    return source | {"data": data, "constants": {"times": times}, "forecast": f"rate[year, {dimensions}]"}


@pytest.mark.slow
def test_an_r_function_supplies_a_projection_with_its_rates(r, fitted, tmp_path):
    project = project_with(tmp_path, EXAMPLES["pooled"] | {"constants": {"volatility": 0}})
    fits = fitted.fits | {"fertility": fit_model("fertility", fitted.dataset, project)}
    projection = mrpop.project_population(fitted.dataset, fits, project)
    births = fitted.dataset.events["births"]
    count, women = (
        array.sel(period=slice(2020, None)).sum("period") for array in (births.count, births.exposure)
    )
    expected = ((count + 0.5) / women).sum(["sex", "age"])
    np.testing.assert_allclose(projection.indicators["tfr"][7, -1, :-1], expected)
    assert "fertility" not in [fit.model for fit in projection.diagnostics]


@pytest.mark.slow
def test_migration_rates_keep_their_flows_when_factored(r, fitted, tmp_path):
    own = pooled("internal_migration", "origin, destination", exposure="origin")
    project = project_with(tmp_path, own, since=2024)
    (tmp_path / "latest.R").write_text(LATEST.replace("/ exposure", "/ c(exposure)"))
    fits = fitted.fits | {"internal_migration": fit_model("internal_migration", fitted.dataset, project)}
    rates = next(mrpop.forecast_rates(fitted.dataset, fits, project).rates(np.arange(2)))
    flows = fitted.dataset.internal_migration
    moves = np.einsum(
        "osa,od,dsa->od", rates.push[0] * flows.exposure.values[-1], rates.corridor[0], rates.pull[0]
    )
    np.testing.assert_allclose(moves, flows.corridors[-1], rtol=1e-5)


@pytest.mark.slow
def test_a_jags_file_supplies_rates_and_meets_the_gate_like_any_model(r, fitted, tmp_path):
    project = project_with(tmp_path, EXAMPLES["drift"] | {"tune": 100}, since=2022)
    fit = fit_model("mortality", fitted.dataset, project)
    projection = mrpop.project_population(fitted.dataset, fitted.fits | {"mortality": fit}, project)
    deaths = projection.components["deaths"].sel(year=2025).sum("region").median()
    assert deaths == pytest.approx(fitted.dataset.events["deaths"].count[-1].sum().item(), rel=0.08)
    assert fit.diagnostics in projection.diagnostics and not fit.diagnostics.passed


@pytest.mark.slow
@pytest.mark.parametrize(("times", "agrees"), [(1.0, True), (1.5, False)])
def test_an_own_model_as_a_crosscheck(r, fitted, tmp_path, monkeypatch, times, agrees):
    own = pooled("mortality", "sex", times=times) | {"tolerance": 0.15}
    project = project_with(tmp_path, own, specification="default", since=2024)
    (tmp_path / "latest.R").write_text(LATEST.replace("horizon, 2)", "horizon, 200)"))
    monkeypatch.setattr("mrpop.crosscheck.own_models.fit_model", lambda name, *_: fitted.fits[name])
    check = check_own_model("ours", fitted.dataset, project)
    assert check.passed == agrees and "mean of log forecast[2027, Male]" in check.rows["quantity"].values


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"script": "absent.R"}, "absent.R"),
        ({"data": {"count": "cuont[age]"}}, r"data\.count: mrpop has no `cuont\[age\]`.*Did you mean"),
        ({"data": {"count": "count[cohort]"}}, "has the dimensions cohort.*Choose from period"),
        ({"forecast": "rate[sex]"}, "has no dimension `year`"),
        ({"forecast": "rate[sex, year]"}, "2 x 3 x 2, but should have draws and then sex 2, year 3"),
        ({"constants": {"times": -1}}, "gives a rate of -0.* for year 2025, sex Female, in draw 1"),
        ({"function": None}, "needs either `jags`, or both"),
    ],
)
def test_mistakes_are_named(r, fitted, tmp_path, changes, message):
    with pytest.raises(mrpop.InputError, match=message):
        fit_model("mortality", fitted.dataset, project_with(tmp_path, pooled("mortality", "sex") | changes))
