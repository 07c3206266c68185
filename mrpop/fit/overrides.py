"""A project's own changes to a default model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from mrpop.dataset import Events, Flows
from mrpop.findings import input_error
from mrpop.fit.priors import LogNormal, Process
from mrpop.fit.terms import Term
from mrpop.read.messages import did_you_mean
from mrpop.settings import ModelSettings

Counts = TypeVar("Counts", Events, Flows)


def recent(table: Counts, model: str, settings: ModelSettings) -> Counts:
    """The table from `settings.since` on."""
    if settings.since is None:
        return table
    ends = table.exposure["period"].values
    first = int(np.searchsorted(ends, settings.since))
    if first == len(ends):
        problem = f"is {settings.since}, but the last period that can be used ends in {ends[-1]:g}."
        raise input_error("bad_setting", f"models.{model}.since", problem, "Give an earlier year.")
    arrays = {name: value for name, value in vars(table).items() if isinstance(value, xr.DataArray)}
    changes: dict[str, Any] = {name: array.isel(period=slice(first, None)) for name, array in arrays.items()}
    if isinstance(table, Flows):
        hidden = table.hidden[table.hidden["period"] >= first]
        changes["hidden"] = hidden.assign(period=hidden["period"] - first)
    return replace(table, **changes)


def with_priors(terms: Mapping[str, Term], model: str, settings: ModelSettings) -> dict[str, Term]:
    """The terms, with the priors that `settings` gives for parameters named `<term>_<parameter>`."""
    known = {
        f"{name}_{parameter}": (name, parameter)
        for name, term in terms.items()
        for parameter in term.parameters
    }
    changed = dict(terms)
    for key, given in settings.priors.items():
        if key not in known:
            remedy = did_you_mean(key, list(known)) or f"Its parameters are {', '.join(known)}."
            raise input_error(
                "unknown_setting", f"models.{model}.priors", f"the model has no `{key}`.", remedy
            )
        name, parameter = known[key]
        prior: Any = LogNormal(given.median, given.spread)
        if isinstance(process := changed[name].prior, Process):
            prior = replace(process, **{parameter: prior})
        changed[name] = replace(changed[name], prior=prior)
    return changed
