import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.studies.specifications.forecasts import fit_group, main_effects
from mrpop.studies.specifications.projection import SPECIFICATIONS, project_totals
from tests.studies.made_up import REGIONS, regional_accounts, study_of


def test_the_fixed_rate_results_of_raymer_abel_and_rogers():
    """From the matrices in their sections 2.2 and 2.3, in thousands."""
    people = np.array([14664.0, 9844.0, 26938.0])
    closed = np.array([[0.99311, 0.00504, 0.00304], [0.00350, 0.98845, 0.00360], [0.00586, 0.00969, 0.99817]])
    with_rates, with_counts = np.array([0.99672, 0.98977, 1.00073]), np.array([0.98847, 0.98368, 0.98841])
    base_year = {
        "growth": np.array([0.00208, 0.00351, 0.00490]),
        "births": closed.sum(axis=0) - 1,
        "deaths": np.zeros(3),
        "corridors": closed.T * (1 - np.eye(3)),
        "net_international": with_rates - np.diag(closed),
        "immigration": with_rates - with_counts,
        "emigration": np.diag(closed) - with_counts,
        "immigrants": np.array([121.0, 60.0, 332.0]),
    }
    held = {name: np.stack([rates] * 13) for name, rates in base_year.items()}
    known = {
        "growth": [-23, -5, 29],
        "open_net": [707, 196, 963],
        "open_rates": [707, 196, 963],
        "open_counts": [652, 171, 772],
    }
    for name, difference in known.items():
        found = project_totals(name, people, held)[-1] - project_totals("multiregional", people, held)[-1]
        assert found == pytest.approx(difference, abs=1.5), name


def run(frames, **settings):
    study = study_of(specifications=settings)
    return mrpop.run_study(mrpop.read_study_tables(study, frames), study)


def test_with_fixed_rates_every_specification_takes_the_same_first_step():
    frames = regional_accounts(years=2)
    last = {name: rows[rows["year"] == 2002] for name, rows in frames.items()}
    by_region = {name: rows.set_index("region")["count"] for name, rows in last.items() if "region" in rows}
    start = frames["population"].query("year == 2001").set_index("region")["count"]
    moves = last["internal_migration"]
    growth = by_region["population"] / start
    flows = moves["count"] * moves["origin"].map(growth)
    closed = by_region["population"] + growth * (by_region["births"] - by_region["deaths"])
    closed += flows.groupby(moves["destination"]).sum() - flows.groupby(moves["origin"]).sum()

    fixed = run(frames, rates="fixed").tables["fixed_rates"].query("year == 2003 and region != 'Total'")
    found = fixed.pivot(index="region", columns="specification", values="population").loc[closed.index]
    assert set(found) == set(SPECIFICATIONS)
    assert found["multiregional"].to_numpy() == pytest.approx(closed.to_numpy())
    for name in ("net_migration", "in_and_out"):
        assert found[name].to_numpy() == pytest.approx(found["growth"].to_numpy())
    opened = closed + growth * (by_region["immigration"] - by_region["emigration"])
    assert found["open_rates"].to_numpy() == pytest.approx(opened.to_numpy())
    counted = closed + by_region["immigration"] - growth * by_region["emigration"]
    assert found["open_counts"].to_numpy() == pytest.approx(counted.to_numpy())


def test_the_tables_agree_with_scipy():
    from scipy.stats import linregress, pearsonr

    tables = run(regional_accounts(years=7), draws=50, trends=[]).tables
    rates = tables["observed_rates"].pivot(index="year", columns=["component", "series"], values="value")
    row = tables["correlations"].query("specification == 'in_and_out'").iloc[7]
    pair = rates[row.component, row.series], rates[row.other_component, row.other_series]
    assert (row.correlation, row.p_value) == pytest.approx(tuple(pearsonr(*pair)))

    row = tables["coefficients"].query("model == 'births'").iloc[0]
    logs = np.log(rates["births", REGIONS[0]].to_numpy())
    line = linregress(logs[:-1], logs[1:])
    assert row.structure == "by series"
    assert (row.estimate, row.standard_error, row.p_value) == pytest.approx(
        (line.slope, line.stderr, line.pvalue)
    )
    assert row.adjusted_r2 == pytest.approx(1 - (1 - line.rvalue**2) * 5 / 4)


def test_only_the_multiregional_model_keeps_the_nation_s_total():
    frames = regional_accounts(years=30)
    frames["deaths"] = frames["births"]
    fixed = run(frames, rates="fixed", horizon=50).tables["fixed_rates"].query("region == 'Total'")
    ranges = fixed.groupby("specification")["population"].agg(np.ptp)
    assert ranges["multiregional"] < 1e-6
    assert ranges["net_migration"] > 100


def corridor_rates(regions, years):
    """Rates with a fixed interaction, and effects of origins and destinations that move together."""
    random = np.random.default_rng(1)
    origins, destinations = np.nonzero(1 - np.eye(regions))
    push, pull = 0.1 * random.normal(size=(2, years, regions)) + 0.1 * random.normal(size=(years, 1))
    logs = random.normal(-6, 1, len(origins)) + push[:, origins] + pull[:, destinations]
    return pd.DataFrame(np.exp(logs)), push


def test_too_many_flows_are_forecast_by_their_multiplicative_components():
    rates, push = corridor_rates(regions=6, years=20)
    names = list("abcdef")
    found = main_effects(rates, names, "")[1].to_numpy() - (push[:, :-1] - push[:, -1:])
    assert found.std(axis=0) == pytest.approx(0, abs=1e-8)

    group = fit_group("corridors", {"corridors": rates}, names, trend=False)
    assert group.structure == "multiplicative, by component"
    assert sum(block.series.shape[1] for block in group.blocks) == 11
    logs = np.log(group.simulate(20, 2000, np.random.default_rng(2))["corridors"][:, -1])
    past = np.log(rates.to_numpy())
    assert logs.mean(axis=0) == pytest.approx(past.mean(axis=0), abs=0.08)
    assert logs.std(axis=0).mean() == pytest.approx(past.std(axis=0).mean(), rel=0.2)


def test_separate_equations_keep_the_correlation_of_their_shocks():
    rates, _ = corridor_rates(regions=3, years=7)
    group = fit_group("growth", {"growth": rates}, [], trend=False)
    residuals = np.hstack([block.residuals for block in group.blocks])
    first = group.simulate(1, 20_000, np.random.default_rng(3))["growth"][:, 0]
    assert np.corrcoef(first.T) == pytest.approx(np.corrcoef(residuals.T), abs=0.03)


def test_too_few_years_point_to_fixed_rates():
    with pytest.raises(mrpop.InputError, match=r"needs 7 years, but there are 4.*`fixed`"):
        run(regional_accounts(years=4))


def test_the_vars_agree_with_r(r):
    study = study_of(specifications={})
    frames = regional_accounts(years=20)
    del frames["immigration"], frames["emigration"]
    checked = mrpop.crosscheck_study(mrpop.read_study_tables(study, frames), study)
    assert checked.rows["model"].nunique() == 6
    assert checked.passed
