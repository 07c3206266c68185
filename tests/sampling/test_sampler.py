import numpy as np
import pymc as pm
import pytest
from scipy.special import digamma, polygamma

import mrpop
from mrpop.core.results import Diagnostics, silent
from mrpop.models.kinds import fit_model
from mrpop.sampling import hamiltonian, sampler
from mrpop.settings.models import SamplingSettings
from tests.countries import QUICK, quick_project

SHAPES = np.geomspace(2, 3000, 200)
COVARIANCE = [[1e-4, 0.0095], [0.0095, 1]]


def log_gammas(cliff=0):
    """Skewed parameters of very unequal spread, after two that are normal and closely correlated."""
    with pm.Model() as model:
        pair = pm.Flat("normal_parameters", shape=2)
        pm.Potential("normal", -pair @ np.linalg.inv(COVARIANCE) @ pair / 2 - cliff * (pair[1] > 2))
        pm.Deterministic("position", pm.math.concatenate([pair, pm.math.log(pm.Gamma("gammas", SHAPES, 1))]))
    return model


def sample(say=silent, workers=None, build=log_gammas, **settings):
    random = np.random.default_rng(1)
    posterior, diagnostics = sampler.sampled("m", build, SamplingSettings(**settings), random, say, workers)
    return posterior["position"].values, diagnostics


@pytest.mark.parametrize("acceptance", [0.85, 0.5])
def test_known_moments_are_found_however_long_the_steps(acceptance, monkeypatch):
    monkeypatch.setattr(sampler, "ACCEPTANCE", (acceptance,))
    monkeypatch.setattr(sampler, "KEPT_DRAWS", 8000)
    draws, diagnostics = sample(draws=2000, attempts=1)
    assert diagnostics.passed
    np.testing.assert_allclose(np.cov(draws[:, :2].T), COVARIANCE, rtol=0.08)
    standardised = (draws[:, 2:] - digamma(SHAPES)) / np.sqrt(polygamma(1, SHAPES))
    assert np.abs(standardised.mean(axis=0)).max() < 0.08 and abs(standardised.mean()) < 0.005
    assert standardised.std() == pytest.approx(1, abs=0.005)


def test_the_number_of_threads_changes_no_draw(fitted, monkeypatch):
    monkeypatch.setattr(hamiltonian, "LEAST_SECONDS_FOR_THREADS", -1)
    one, three = (
        fit_model("internal_migration", fitted.dataset, quick_project(2024, operations={"workers": workers}))
        for workers in (1, 3)
    )
    assert one.posterior.equals(three.posterior)
    assert one.posterior.equals(fitted.fits["internal_migration"].posterior)


def test_nuts_takes_over_from_chains_that_cannot_pass(monkeypatch):
    monkeypatch.setattr(hamiltonian, "LONGEST_STEP", 0.01)
    monkeypatch.setattr(hamiltonian, "MOST_STEPS", 2)
    said = []
    assert not sample(said.append, draws=500, attempts=1)[1].passed
    assert not any("NUTS" in status for status in said)
    assert sample(said.append, draws=500, attempts=3)[1].passed
    assert "sampling by NUTS, chain 1 of 4" in said


@pytest.mark.slow
def test_the_default_agrees_with_nuts_in_the_intervals_of_totals(fitted):
    project = quick_project(2024, draws=1000, sampling=QUICK | {"method": "nuts"})

    def bounds(fits):
        people = mrpop.project_population(fitted.dataset, fits, project).population
        totals = people.sum(["sex", "age"]).values[:, 1:]
        return np.percentile(np.dstack([totals, totals.sum(axis=-1)]), [10, 50, 90], axis=0)

    ours, exact = bounds(fitted.fits), bounds(mrpop.fit_models(fitted.dataset, project))
    assert np.abs((ours - exact) / (exact[2] - exact[0])).max() < 0.08


@pytest.mark.parametrize("figures", [(1.02, 900, 900), (1.0, 399, 900), (1.0, 900, 399), (np.nan, 900, 900)])
def test_each_limit_of_the_gate_counts(figures):
    assert not Diagnostics("m", *figures, divergences=0, draws=4000, seconds=1).passed


@pytest.mark.slow
def test_short_chains_sample_further_until_they_pass(fitted):
    project = quick_project(2024, sampling={"chains": 4, "tune": 150, "draws": 250, "attempts": 8})
    diagnostics = fit_model("fertility", fitted.dataset, project).diagnostics
    assert diagnostics.passed
    assert 1000 < diagnostics.draws < 8000


def test_divergent_chains_start_afresh_with_smaller_steps(monkeypatch):
    monkeypatch.setattr(sampler, "ACCEPTANCE", (0.02, 0.9))
    once, twice = (
        sample(method="nuts", chains=2, tune=100, draws=100, attempts=count)[1] for count in (1, 2)
    )
    assert once.divergences > 0
    assert (twice.divergences, twice.draws) == (0, 200)


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_a_cliff_in_the_density_fails_the_gate(method):
    settings = {"method": method, "chains": 2, "tune": 100, "draws": 200, "attempts": 1}
    draws, diagnostics = sample(build=lambda: log_gammas(cliff=1e4), **settings)
    assert diagnostics.divergences > 0 and not diagnostics.passed and draws[:, 1].max() <= 2
