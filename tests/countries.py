"""Synthetic projects for the tests that fit models. Run as a program, it compiles the code that they need."""

from unittest.mock import patch

import mrpop
from mrpop.core.ages import bands
from mrpop.synthetic import write_country

QUICK = {"chains": 2, "tune": 120, "draws": 150, "attempts": 1}
"""Enough sampling for a forecast, though not for the convergence gate."""
ANY_PROJECT = mrpop.Project(projection={"base_year": 2024, "horizon": 5})
"""For what needs only the default constants."""


def quick_project(base_year, horizon=5, draws=300, **sections):
    projection = {"base_year": base_year, "horizon": horizon, "draws": draws} | sections.pop("projection", {})
    return mrpop.Project.model_validate({"projection": projection, "sampling": QUICK} | sections)


def tiny_project(folder):
    """Two regions closed to the world, in ten-year age groups: about the least that passes the gate."""
    country = mrpop.simulate_country(regions=2, years=5, open_age=70, size=0.2)
    groups = [str(group) for group in bands(70, 10)]
    project = write_country(country, folder)
    names = ("population", "births", "deaths", "internal_migration")
    for name in names:
        table = country.tables[name]
        ages = [groups[int(str(age).rstrip("+")) // 10] for age in table["age"]]
        keys = [column for column in table if column != "count"]
        table = table.assign(age=ages).groupby(keys, as_index=False)["count"].sum()
        table.to_csv(folder / f"{name}.csv", index=False)
    project.write_text(
        "title: A synthetic country\nsynthetic: true\ntables:\n"
        + "".join(f"  {name}: {{path: {name}.csv}}\n" for name in names)
        + "publication: {threshold: 0}\n"
        + "sampling: {chains: 2, tune: 200, draws: 800, attempts: 8}\n"
        + "projection: {base_year: 2024, horizon: 3, draws: 100, adjustment: none, closed: true}\n"
    )
    return project


def without_typesetting():
    """A context in which every PDF is a stand-in. Typesetting is half the time of a small release."""
    from mrpop.bulletin.drawing import pdf

    pdf.typesetter()  # what a manifest records of the real one
    return patch.object(pdf, "_typeset", return_value=(b"%PDF", []))


def run_stages(frames, project):
    """The dataset, fits and projection, through the public interface."""
    dataset = mrpop.prepare_dataset(mrpop.from_frames(frames, project), project)
    fits = mrpop.fit_models(dataset, project)
    return dataset, fits, mrpop.project_population(dataset, fits, project)


def assert_accounts_balance(accounts):
    gained = accounts[["births", "immigration", "internal_in", "adjustment"]].sum(axis=1)
    lost = accounts[["deaths", "emigration", "internal_out"]].sum(axis=1)
    assert (accounts["population_start"] + gained - lost - accounts["population_end"]).abs().max() < 1e-6
    moves = accounts.groupby(["scenario", "draw", "year"])[["internal_in", "internal_out"]].sum()
    assert (moves["internal_in"] - moves["internal_out"]).abs().max() < 1e-6
    assert (accounts.drop(columns="adjustment").select_dtypes("number") >= 0).all(axis=None)


if __name__ == "__main__":
    run_stages(mrpop.simulate_country(regions=2, years=5, open_age=60).tables, quick_project(2024, 1, 2))
