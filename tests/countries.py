"""Synthetic projects for the tests that fit models."""

import mrpop

QUICK = {"chains": 2, "tune": 120, "draws": 150, "attempts": 1}
"""Enough sampling for a forecast, though not for the convergence gate."""


def quick_project(base_year, horizon=5, draws=300, **sections):
    projection = {"base_year": base_year, "horizon": horizon, "draws": draws} | sections.pop("projection", {})
    return mrpop.Project.model_validate({"projection": projection, "sampling": QUICK} | sections)


def run_stages(frames, project):
    """The dataset, fits and projection, through the public interface."""
    dataset = mrpop.prepare_dataset(mrpop.from_frames(frames), project)
    fits = mrpop.fit_models(dataset, project)
    return dataset, fits, mrpop.project_population(dataset, fits, project)


def assert_accounts_balance(accounts):
    gained = accounts[["births", "immigration", "internal_in", "adjustment"]].sum(axis=1)
    lost = accounts[["deaths", "emigration", "internal_out"]].sum(axis=1)
    assert (accounts["population_start"] + gained - lost - accounts["population_end"]).abs().max() < 1e-6
    moves = accounts.groupby(["scenario", "draw", "year"])[["internal_in", "internal_out"]].sum()
    assert (moves["internal_in"] - moves["internal_out"]).abs().max() < 1e-6
    assert (accounts.drop(columns="adjustment").select_dtypes("number") >= 0).all(axis=None)
