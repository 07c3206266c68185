"""The default models as a user has them in PyMC: to read, to predict from, and to add to."""

from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest

import mrpop
from mrpop.models.kinds import fit_changed
from mrpop.sampling import density as densities
from mrpop.sampling.density import compile_density
from tests.countries import quick_project

MODELS = ("fertility", "mortality", "immigration", "emigration", "internal_migration")
MARKS = {
    "shock_years": [
        {"components": list(MODELS), "years": [2021]},
        {"components": list(MODELS), "years": [2023], "regions": "Scholaria"},
    ],
    "breaks": [{"components": list(MODELS), "year": 2022}],
}


def country(regions=3, *, hide=False, scale=1.0, **sections):
    """A data set in ten-year age groups. With `hide`, small counts are suppressed and some others missing."""
    frames = dict(mrpop.simulate_country(regions=regions, years=5, open_age=70, size=0.05).tables)
    for name, frame in frames.items():
        first = frame["age"].str.rstrip("+").astype(int) // 10 * 10
        ages = (first.astype(str) + "-" + (first + 9).astype(str)).replace("70-79", "70+")
        keys = [key for key in frame if key != "count" and (name, key) != ("births", "sex")]
        frame = frame.assign(age=ages).groupby(keys, as_index=False, sort=False)["count"].sum()
        if hide and name != "population":
            small, missing = frame["count"] < 6, np.arange(len(frame)) % 17 == 3
            frame = frame.assign(count=frame["count"].mask(small | missing), suppressed=small * 1)
        frames[name] = frame.assign(count=scale * frame["count"])
    project = quick_project(2024, **sections)
    return mrpop.prepare_dataset(mrpop.from_frames(frames), project), project


@pytest.fixture(scope="module")
def countries():
    return {False: country(), True: country(hide=True)}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mortality", "internal_migration"])
def test_pymc_finds_the_density_that_is_sampled(name):
    """Given the same values of the variables, the likelihood and every prior are the same."""
    model = mrpop.pymc_model(name, *country(hide=name == "mortality", scale=1.37, judgement=MARKS))
    theirs = model.compile_logp(sum=False, mode="FAST_COMPILE")
    model.coordinates.clear()
    density, shapes = compile_density(model), model.eval_rv_shapes()
    position = np.random.default_rng(1).normal(0, 0.1, density.size)
    point = {block: position[place].reshape(shapes[block]) for block, place in density.blocks.items()}
    assert "disturbance_coefficients" in point
    assert density(position)[0] == pytest.approx(sum(map(np.sum, theirs(point))), rel=1e-10)


def test_components_and_countries_of_one_form_share_a_graph(countries, monkeypatch):
    monkeypatch.setattr(densities, "_GRAPHS", {})
    priors = {"emigration": {"priors": {"time_innovation": {"median": 0.3}}}}
    compile_density(mrpop.pymc_model("mortality", *countries[False]))
    compile_density(mrpop.pymc_model("emigration", *country(2, models=priors)))
    assert len(densities._GRAPHS) == 1


@pytest.mark.slow
def test_a_potential_changes_the_fit_and_the_projection(countries):
    dataset, project = countries[False]
    model = mrpop.pymc_model("fertility", dataset, project)
    usual = mrpop.fit_models(dataset, project)
    assert fit_changed("fertility", model, dataset, project).posterior.equals(usual["fertility"].posterior)

    higher = float(usual["fertility"].to_arviz().posterior["level_effect"].mean()) + 0.3
    with model:
        surveyed = model["level_effect"] + pm.Normal("bias", 0, 0.001)
        pm.Potential("survey", pm.logp(pm.Normal.dist(surveyed, 0.001), higher))
    changed = usual | {"fertility": fit_changed("fertility", model, dataset, project)}
    after = changed["fertility"].to_arviz().posterior
    assert after["level_effect"].mean() == pytest.approx(higher, abs=0.02) and after["bias"].mean() > 0
    fewer, more = (mrpop.project_population(dataset, fits, project).population for fits in (usual, changed))
    assert more.isel(year=-1, age=0).mean() > 1.05 * fewer.isel(year=-1, age=0).mean()


def test_a_large_table_has_its_likelihood_as_a_potential(countries, monkeypatch):
    whole = compile_density(mrpop.pymc_model("internal_migration", *countries[False]))
    monkeypatch.setattr("mrpop.models.default.in_pymc.MOST_CELLS", 500)
    model = mrpop.pymc_model("internal_migration", *countries[False])
    assert not model.observed_RVs and [each.name for each in model.potentials] == ["count"]
    position = np.random.default_rng(1).normal(size=whole.size)
    np.testing.assert_array_equal(np.append(*compile_density(model)(position)), np.append(*whole(position)))


def test_flows_estimated_from_totals_keep_their_margins(countries):
    dataset, project = countries[False]
    flows = replace(dataset.internal_migration, cells=None)
    model = mrpop.pymc_model("internal_migration", replace(dataset, internal_migration=flows), project)
    count = model.rvs_to_values[model["count"]].data
    np.testing.assert_allclose(count.sum(axis=1), flows.arrivals, rtol=1e-4)
    np.testing.assert_allclose(count.sum(axis=(3, 4)), flows.corridors, rtol=1e-4)


def test_it_prints_and_gives_labelled_prior_predictions(countries):
    model = mrpop.pymc_model("fertility", *countries[True])
    assert "time_innovation ~ LogNormal(-3.91, 0.5)" in str(model) and "count ~ PoissonTable(" in str(model)
    prior = pm.sample_prior_predictive(20, model, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"})
    assert prior.prior_predictive["count"].dims == ("chain", "draw", "period", "region", "sex", "age")
    assert prior.prior["region_by_age_effect"].sel(region="Scholaria", age="20-29").std() > 0
    table = countries[True][0].events["births"]
    assert prior.observed_data["count"].sum() == table.count.sum()
    assert prior.observed_data.sizes["suppressed_cell"] == table.suppressed.sum()


def test_a_single_region_with_fractional_counts():
    dataset, project = country(1, scale=1.37)
    model = mrpop.pymc_model("mortality", dataset, project)
    assert not [name for name in model.named_vars if "region" in name]
    rate, count = pm.draw([model["rate"], model["count"]], random_seed=1, mode="FAST_COMPILE")
    expected = rate * dataset.events["deaths"].exposure.values
    assert not (count % 1).any() and abs(count.sum() - expected.sum()) < 4 * np.sqrt(expected.sum())


def test_refusals(countries):
    dataset, project = countries[False]
    with pytest.raises(mrpop.InputError, match="Did you mean 'mortality'"):
        mrpop.pymc_model("mortalty", dataset, project)
    with pytest.raises(mrpop.InputError, match="only the default models"):
        published = quick_project(2024, models={"mortality": {"specification": "published"}})
        mrpop.pymc_model("mortality", dataset, published)
    model = mrpop.pymc_model("mortality", dataset, project)
    with pytest.raises(mrpop.InputError, match="not that component's model"):
        mrpop.fit_models(dataset, project, {"fertility": model})
    with pytest.raises(mrpop.InputError, match="another data set"):
        mrpop.fit_models(*country(2), {"mortality": model})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mortality", "internal_migration"])
def test_a_fit_predicts_its_own_counts_through_arviz_and_pymc(fitted, name):
    model = mrpop.pymc_model(name, fitted.dataset, fitted.project)
    draws = fitted.fits[name].to_arviz().isel(draw=slice(10))
    checked = pm.sample_posterior_predictive(
        draws, model, random_seed=1, progressbar=False, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    by_age = [dimension for dimension in checked.observed_data["count"].dims if dimension != "age"]
    observed = checked.observed_data["count"].sum(by_age)
    predicted = checked.posterior_predictive["count"].sum(by_age)
    scores = (observed - predicted.mean(["chain", "draw"])) / predicted.std(["chain", "draw"])
    assert np.abs(scores).max() < 4
    assert predicted.sum("age").std() < 0.03 * observed.sum()  # the prior's would be many times the total


@pytest.mark.slow
def test_a_fit_has_labelled_effects_by_chain(fitted):
    fit = fitted.fits["internal_migration"]
    posterior = fit.to_arviz().posterior
    assert posterior["attraction_effect"].dims == ("chain", "draw", "period", "region")
    assert posterior["corridor_effect"].dims[2:] == ("origin", "destination")
    np.testing.assert_equal(posterior["time_memory"].values[1], fit.posterior["time_memory"].values[1::2])
    young = posterior["attraction_by_age_effect"].sel(age="18").mean(["chain", "draw", "sex"])
    assert young.idxmax() == "Scholaria"
    assert len(az.summary(posterior, var_names="time_effect")) == 12


@pytest.mark.slow
def test_a_fit_prints_its_terms_priors_and_convergence(fitted):
    for name, fit in fitted.fits.items():
        lines = str(fit).splitlines()
        assert lines[0] == f"The default model of {name.replace('_', ' ')}"
        terms = {name for name, term in fit.model.terms.items() if term.information.size}
        assert len(terms) >= 6 and terms <= {line.partition(" ")[0] for line in lines}
        (time,) = (line for line in lines if line.startswith("time "))
        assert f"LogNormal({fit.model.terms['time'].prior.innovation.median:.3g}," in time
        assert f" {np.median(fit.posterior['time_innovation']):.3g} (" in time
        assert f"R-hat {fit.diagnostics.max_rhat:.3f}" in lines[-2]
        assert ("FAILED" in lines[-1]) != fit.diagnostics.passed
