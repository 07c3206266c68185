"""An office's own model against mrpop's forecast of the same component, on the whole table."""

from typing import Any

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset, Flows
from mrpop.core.findings import input_error
from mrpop.core.results import Crosscheck, Say, silent
from mrpop.crosscheck.comparison import Engine, by_chain, compare_draws
from mrpop.crosscheck.default_models import log_rates, unmirrored_future
from mrpop.forecast.rules import country_size
from mrpop.machine.random_streams import stream
from mrpop.models.default.posterior import Posterior
from mrpop.models.kinds import fit_model
from mrpop.models.own.fit import fit_own_model, require_own_model
from mrpop.models.published.fit import PublishedFit
from mrpop.models.rates.component import Component, model_names
from mrpop.models.rates.grouped import TRACE
from mrpop.settings.project import Project


def require_own_check(name: str, dataset: Dataset, project: Project) -> None:
    place = "crosscheck.own_models"
    if name not in project.own_models:
        raise input_error("bad_setting", place, f"names {name!r}, which is not under `own_models`.")
    if (component := project.own_models[name].component) not in model_names(dataset):
        raise input_error("bad_setting", place, f"{name!r} is a model of {component}, which has no table.")
    require_own_model(name, Component(component, dataset, project).table, project)


def check_own_model(name: str, dataset: Dataset, project: Project, say: Say = silent) -> Crosscheck:
    """Compare log rates in the first and last year. `project` must specify one of mrpop's own models."""
    settings = project.own_models[name]
    table = Component(settings.component, dataset, project).table
    say("running in R")
    own = fit_own_model(name, table, project)
    theirs = own.rates.isel(year=np.unique([0, own.rates.sizes["year"] - 1]))
    fit = fit_model(settings.component, dataset, project, say)
    assert isinstance(fit, Posterior | PublishedFit)
    years, regions = theirs["year"].values, len(dataset.regions)

    ends = np.nonzero(~np.eye(regions, dtype=bool)) if isinstance(table, Flows) else (np.arange(regions),)
    rates = np.zeros((fit.kept, len(years), *[regions] * len(ends), own.exposure[0].size))
    places: Any = (..., *ends, slice(None))
    rates[places] = _forecast(
        fit, Component(settings.component, dataset, project), years, ends, stream(project, "own", name)
    )
    weights = np.zeros(rates.shape[2:])
    weights[ends] = own.exposure.reshape(regions, -1)[ends[0]] + TRACE
    ours, weight = (
        xr.DataArray(
            array.reshape(*array.shape[:-1], *own.exposure.shape[1:]), dims=theirs.dims[-array.ndim - 1 :]
        )
        for array in (rates, weights)
    )
    omitted = [dimension for dimension in theirs.dims[2:] if dimension not in theirs.coords]
    ours, theirs = ours.weighted(weight).mean(omitted), theirs.squeeze(omitted)

    # Moves within a region are no part of either model.
    compared = ours.isel(draw=0).notnull().values
    if {"origin", "destination"} <= set(theirs.dims):
        compared = compared & (theirs["origin"] != theirs["destination"]).broadcast_like(theirs[0]).values
    axes = [
        [str(label).removesuffix(".0") for label in theirs[dimension].values] for dimension in theirs.dims[1:]
    ]
    names = [", ".join(axis[i] for axis, i in zip(axes, at, strict=True)) for at in np.argwhere(compared)]
    mine, other = (
        {"log forecast": by_chain(np.log(side.values[:, compared] + TRACE), chains)}
        for side, chains in ((ours, project.sampling.chains), (theirs, own.chains))
    )
    engine: Engine = "jags" if settings.jags else "r"
    note = (
        f"{name} is the office's model of {settings.component} in {settings.file.name}. Its forecast "
        f"log rates may differ from mrpop's by {settings.tolerance:g} beyond Monte Carlo error."
    )
    say("comparing")
    labels = {"log forecast": [names]}
    return compare_draws(name, mine, other, engine, labels=labels, notes=[note], allowance=settings.tolerance)


def _forecast(
    fit: Posterior | PublishedFit,
    component: Component,
    years: Floats,
    ends: tuple[np.ndarray, ...],
    random: np.random.Generator,
) -> Floats:
    """Rates [draw, year, row, cell] in the table's own measure and age groups."""
    if isinstance(fit, PublishedFit):
        return fit.future_rates(np.arange(fit.kept), years, random)
    rules = [country_size] if component.name == "immigration" else []
    return np.exp(log_rates(fit, unmirrored_future(fit, component, years, random, *rules), ends[0], ends[-1]))
