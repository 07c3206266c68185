"""Known events, special populations and national constraints, alone and with everything else."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mrpop
from tests.countries import assert_accounts_balance
from tests.judgement.judged import YEARS, judged, national, run

pytestmark = pytest.mark.slow


def constraint(folder, table):
    table.to_csv(folder / "national.csv", index=False)
    return {"path": folder / "national.csv"}


def test_known_counts_replace_the_forecast_ones(fitted):
    free = fitted.projection
    births = 1.2 * national(free, "births", 2025).mean()
    known = [
        {"component": "births", "year": 2025, "count": births},
        {"component": "births", "year": 2025, "by_region": {"Minuscula": 3}},
        {"component": "deaths", "year": 2026, "by_region": {"Minuscula": 0}},
        {"component": "net_international", "year": 2025, "count": -500},
    ]
    closed = {"changes": [{"components": ["immigration", "emigration"], "factor": 0}]}
    for projection in run(
        fitted, draws=20, horizon=3, judgement={"known": known}, scenarios={"closed": closed}
    ).values():
        tiny = projection.components.sel(region="Minuscula")
        np.testing.assert_allclose(national(projection, "births", 2025), births, rtol=1e-6)
        np.testing.assert_allclose(tiny["births"].sel(year=2025), 3, rtol=1e-6)
        np.testing.assert_allclose(tiny["deaths"].sel(year=2026), 0, atol=1e-6)
        net = national(projection, "immigration", 2025) - national(projection, "emigration", 2025)
        np.testing.assert_allclose(net, -500, rtol=1e-6)
        tfr = [each.indicators["tfr"].sel(year=2025, region="Total").mean() for each in (projection, free)]
        assert float(tfr[0] / tfr[1]) == pytest.approx(1.2, rel=0.02)


def test_a_special_population_keeps_its_ages_and_the_first_years_events(fitted):
    region = fitted.dataset.regions[2]
    prison = {"regions": region, "ages": "30-34", "sex": "Male", "share": 0.6}
    settings = {
        "judgement": {
            "changes": [{"components": ["internal_migration", "immigration", "emigration"], "factor": 0}]
        },
        "scenarios": {"prison": {"special_populations": [prison]}},
        "projection": {"chance": False},
    }
    free, held = run(fitted, draws=4, horizon=5, **settings).values()
    men = (held.population - free.population).sel(region=region, sex="Male", year=2029).mean("draw").values
    inmates = 0.6 * fitted.dataset.population[-1].sel(region=region, sex="Male").values[30:35]
    np.testing.assert_allclose(men[30:35], inmates, rtol=0.02)
    np.testing.assert_allclose(men[35:40], -inmates, rtol=0.02)
    np.testing.assert_allclose(national(held, "deaths", 2025), national(free, "deaths", 2025), rtol=1e-4)


def test_one_national_path_of_the_population_and_births(fitted, tmp_path):
    people = fitted.dataset.population.values[-1].sum() * 0.99 ** np.arange(1, 5)
    births = 0.9 * national(fitted.projection, "births", 2025).mean()
    table = pd.concat(
        [
            pd.DataFrame({"year": YEARS[:4], "component": "population", "count": people}),
            pd.DataFrame({"year": YEARS[:4], "component": "births", "count": births}),
        ]
    )
    projection = run(fitted, draws=20, judgement={"constraint": constraint(tmp_path, table)})["principal"]
    totals = projection.population.sum(["region", "sex", "age"])
    np.testing.assert_allclose(totals[:, 1:5], np.tile(people, (20, 1)), rtol=1e-6)
    np.testing.assert_allclose(projection.components["births"].sum("region")[:, :4], births, rtol=1e-6)
    assert totals[:, 5].std() > 100 and not projection.components["adjustment"].any()


def test_everything_at_once_under_national_draws_by_age_and_sex(fitted, tmp_path):
    capital, students, retirement, tiny = fitted.dataset.regions
    other = mrpop.project_population(fitted.dataset, fitted.fits, judged(draws=7, projection={"seed": 9}))
    wanted = other.population[:, 1:].sum("region")
    judgement = {
        "constraint": constraint(tmp_path, wanted.to_dataframe("count").reset_index()),
        "targets": [
            {"quantity": "tfr", "year": 2030, "median": 1.5, "interval": [1.4, 1.6], "regions": students},
            {"quantity": "life_expectancy_male", "year": 2029, "median": 80, "regions": tiny},
            {
                "quantity": "net_international",
                "year": 2028,
                "median": 0,
                "interval": [-5, 5],
                "regions": tiny,
            },
        ],
        "changes": [
            {"components": "mortality", "factor": 1.2, "ages": "65+", "last_year": 2026, "probability": 0.5},
            {"components": "internal_migration", "factor": 0.5, "destinations": capital, "ages": "young"},
        ],
        "known": [{"component": "deaths", "year": 2025, "by_region": {tiny: 20}}],
        "special_populations": [{"regions": retirement, "ages": "20-24", "count": 300}],
    }
    outputs = {
        "areas": {"Outside": [students, retirement, tiny]},
        "age_groups": {"young": "18-29"},
        "questions": [{"text": "Smaller?", "regions": "Outside", "below": {"year": 2024}}],
    }
    scenarios = {
        "empty": {},
        "corridor": {"changes": [{"components": "internal_migration", "factor": 0, "origins": tiny}]},
    }
    principal, empty, corridor = run(
        fitted, draws=20, judgement=judgement, scenarios=scenarios, outputs=outputs
    ).values()

    assert_accounts_balance(mrpop.summarise(principal, [empty, corridor]).accounts)
    xr.testing.assert_identical(empty.population, principal.population)
    for projection in (principal, corridor):
        assert projection.population.min() >= 0
        np.testing.assert_allclose(
            projection.population[:, 1:].sum("region"), wanted[np.arange(20) % 7], rtol=1e-6
        )
        assert projection.indicators["tfr"].sel(year=2030, region=students).median() == pytest.approx(
            1.5, rel=1e-3
        )
        np.testing.assert_allclose(projection.components["deaths"].sel(year=2025, region=tiny), 20, rtol=1e-6)


def test_a_population_that_no_events_can_give_is_refused(fitted, tmp_path):
    base = fitted.dataset.population.values[-1]
    ages = pd.DataFrame(
        {"year": 2025, "age": ["0-49", "50+"], "count": [base[..., :50].sum(), 1.2 * base[..., 50:].sum()]}
    )
    judgement = {
        "constraint": constraint(tmp_path, ages),
        "changes": [{"components": "immigration", "factor": 0}],
    }
    with pytest.raises(mrpop.InputError, match=r"judgement\.constraint: in some draws.* 2025"):
        run(fitted, draws=2, judgement=judgement)
