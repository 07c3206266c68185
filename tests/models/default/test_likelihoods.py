"""The sampled densities against sums over every cell, written out with SciPy."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from mrpop.core.dataset import Events, Flows
from mrpop.models.default.disturbances import with_disturbances
from mrpop.models.default.events import event_model
from mrpop.models.default.flows import flow_model
from mrpop.models.default.in_pymc import in_pymc
from mrpop.models.terms import kernels, regions
from mrpop.models.terms.priors import Process
from mrpop.models.terms.specifications import specification_of
from mrpop.sampling.density import centre, compile_density
from tests.countries import ANY_PROJECT, quick_project

pytestmark = pytest.mark.slow

LABELS = {
    "period": [2001.0, 2002.0, 2004.0, 2005.0],
    "region": ["a", "b", "c"],
    "sex": ["Female", "Male"],
    "age": ["0-14", "15-19", "20-39", "40+"],
}
EXPOSURE = xr.DataArray(np.random.default_rng(0).uniform(50, 400, (4, 3, 2, 4)), LABELS)


def censored(count, mean, suppressed, missing):
    cells = np.where(suppressed, stats.poisson.logcdf(3, mean), stats.poisson.logpmf(count, mean))
    return cells[~missing].sum()


def plain_variance(name, term, values, periods):
    if not isinstance(term.prior, Process):
        return values[f"{name}_scale"] ** 2
    years = (periods.ends - periods.ends[0]).astype(int)
    lags, persistence = np.abs(years[:, None] - years), np.exp(-1 / values[f"{name}_memory"])
    covariance = values[f"{name}_innovation"] ** 2 * persistence**lags / (1 - persistence**2)
    covariance += values[f"{name}_noise"] ** 2 * (lags == 0)
    if term.prior.trend:
        steps = np.arange(years[-1])
        summed = (steps < years[:, None]).astype(float)
        slopes = term.prior.momentum ** np.abs(steps[:, None] - steps)
        covariance += values[f"{name}_trend"] ** 2 * summed @ slopes @ summed.T
    return np.diag(term.rows.T @ covariance @ term.rows)[:, None]


def check(model, likelihood):
    """The density is the priors times the `likelihood`, times a Jacobian that is here found numerically."""
    built = in_pymc("any", model)
    built.unkept -= {variable.name for variable in built.free_RVs}
    density, mode = centre(compile_density(built))
    random, differences = np.random.default_rng(2), []

    def flat(position):
        return np.concatenate([value.ravel() for value in density.quantities(position).values()])

    for _ in range(3):
        position = mode + random.normal(size=density.size)
        values = density.quantities(position)
        jacobian = [flat(position + step) - flat(position - step) for step in 1e-4 * np.eye(density.size)]
        plain, effects = np.linalg.slogdet(jacobian)[1], {}
        priors = {"corridor_total_noise": model.noise} if hasattr(model, "noise") else {}
        for name, term in model.terms.items():
            priors |= {f"{name}_{key}": prior for key, prior in term.parameters.items()}
            spread = np.sqrt(plain_variance(name, term, values, model.periods))
            plain += stats.norm.logpdf(values[f"{name}_coefficients"], 0, spread).sum()
            effects[name] = term.offset + term.rows @ values[f"{name}_coefficients"] @ term.columns.T
        plain += sum(stats.lognorm.logpdf(values[key], p.spread, scale=p.median) for key, p in priors.items())
        differences.append(density(position)[0] - plain - likelihood(effects, values))
    assert np.ptp(differences) < 1e-6

    for direction in random.normal(size=(5, density.size)):
        slope = (density(position + 1e-5 * direction)[0] - density(position - 1e-5 * direction)[0]) / 2e-5
        assert density(position)[1] @ direction == pytest.approx(slope, rel=1e-5, abs=1e-4)


def disturbed(model, table, name):
    """With a national break and a regional shock."""
    judgement = {
        "breaks": [{"components": [name], "year": 2004}],
        "shock_years": [{"components": [name], "years": [2002], "regions": "b"}],
    }
    model = with_disturbances(model, table, name, quick_project(2005, judgement=judgement))
    assert model.terms["disturbance"].information.size >= 2
    return model


def made_up_events():
    random = np.random.default_rng(1)
    count = random.poisson(0.03 * EXPOSURE.values).astype(float)
    suppressed = count < 4
    missing = ~suppressed & (random.random(count.shape) < 0.1)
    published = EXPOSURE.copy(data=np.where(suppressed | missing, np.nan, count))
    events = Events(published, EXPOSURE.copy(data=suppressed), EXPOSURE, 4)
    model = disturbed(event_model(events, specification_of("mortality", ANY_PROJECT)), events, "mortality")
    return model, count, suppressed, missing


@pytest.mark.parametrize("most_dense", [150, 0])
def test_events_with_suppressed_and_missing_counts(most_dense, monkeypatch):
    monkeypatch.setattr(regions, "MOST_DENSE_REGIONS", most_dense)
    model, count, suppressed, missing = made_up_events()

    def likelihood(effects, *_):
        lasting = sum(effects[name] for name in ("level", "profile", "region", "region_by_age"))
        by_region = effects["time"] + effects["time_by_region"] + effects["disturbance"].reshape(4, 3)
        rate = np.exp(
            lasting + (effects["time_by_age"] + effects["time_by_sex"])[:, None] + by_region[..., None]
        )
        return censored(count, EXPOSURE.values * rate.reshape(count.shape), suppressed, missing)

    assert suppressed.any()
    check(model, likelihood)


def made_up_flows(hide):
    random = np.random.default_rng(1)
    elsewhere = np.broadcast_to((1 - np.eye(3))[..., None, None], (4, 3, 3, 2, 4)) > 0
    count = random.poisson(0.03 * EXPOSURE.values[:, :, None] * elsewhere)
    suppressed = hide & elsewhere & (count < 4)
    missing = hide & elsewhere & ~suppressed & (random.random(count.shape) < 0.1)
    shown = count * ~(suppressed | missing)
    hidden = pd.DataFrame(
        np.argwhere(suppressed | missing), columns=["period", "origin", "destination", "sex", "age"]
    )
    hidden["suppressed"] = suppressed[suppressed | missing]
    labels = {"period": LABELS["period"], "origin": LABELS["region"], "destination": LABELS["region"]}
    margins = [EXPOSURE.copy(data=shown.sum(axis=axis)) for axis in (2, 1)]
    flows = Flows("moves", 1, xr.DataArray(shown.sum(axis=(3, 4)), labels), *margins, EXPOSURE, hidden, 4)
    model = flow_model(flows, specification_of("internal_migration", ANY_PROJECT))
    return disturbed(model, flows, "internal_migration"), count, suppressed, missing


@pytest.mark.parametrize("hide", [False, True])
def test_flows(hide, monkeypatch):
    model, count, suppressed, missing = made_up_flows(hide)

    def likelihood(e, values):
        shape, total = values["corridor_total_noise"] ** -2, 0
        ends = e["disturbance"].reshape(4, 2, 3)
        for t, o, d in itertools.product(range(4), range(3), range(3)):
            log_rate = (
                e["profile"][o]
                + e["time_by_age"][t]
                + e["time_by_sex"][t]
                + e["corridor"][o, d]
                + e["time"][t, o]
                + ends[t, 0, o]
                + ends[t, 1, d]
            )
            for suffix, index in (("_by_age", ()), ("", (t,))):
                turnover, attraction = e[f"turnover{suffix}"][index], e[f"attraction{suffix}"][index]
                log_rate = log_rate + turnover[o] + turnover[d] + attraction[d] - attraction[o]
            mean = EXPOSURE.values[t, o] * np.exp(log_rate).reshape(2, 4) * (o != d)
            cell = (t, o, d)
            if hide:
                noise = values["noise"][cell]
                total += stats.gamma.logpdf(noise, shape, scale=1 / shape)
                total += censored(count[cell], mean * noise, suppressed[cell], missing[cell])
            elif o != d:
                total += stats.nbinom.logpmf(count[cell].sum(), shape, shape / (shape + mean.sum()))
                total += np.sum(count[cell] * np.log(mean / mean.sum()))
        return total

    check(model, likelihood)
    density = compile_density(in_pymc("any", model))
    position = np.random.default_rng(2).normal(size=density.size)
    value, gradient = density(position)
    monkeypatch.setattr(kernels, "MOST_REGIONS_IN_DOUBLE", 0)
    single = density(position)
    assert 0 < abs(single[0] - value) < 1e-3
    np.testing.assert_allclose(single[1], gradient, atol=1e-4)
