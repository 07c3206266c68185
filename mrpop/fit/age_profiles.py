"""What each model was shown by age and sex, against what it fitted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mrpop.ages import AgeGroup
from mrpop.arrays import SEXES, Floats
from mrpop.fit.components import AnyFit, Fit
from mrpop.fit.events import EventModel
from mrpop.published.fits import PublishedFit

LATEST_YEARS = 5

Surfaces = tuple[Floats, Floats, Floats]
"""Observed counts, fitted counts and exposure, as [period, region or corridor, cell]."""


def age_profiles(fits: Mapping[str, AnyFit]) -> pd.DataFrame:
    """The nation's published counts over the latest years, as `Projection.age_profiles` describes them.

    An office's own models give no fitted past, and are left out.
    """
    tables = []
    for name, fit in fits.items():
        ages: tuple[AgeGroup, ...]
        if isinstance(fit, Fit):
            periods, ages, surfaces = fit.model.periods, fit.model.ages, _default(fit)
        elif isinstance(fit, PublishedFit):
            periods, ages, surfaces = fit.model.counts.periods, fit.ages, _published(name, fit)
        else:
            continue
        latest = periods.ends > periods.ends[-1] - LATEST_YEARS
        observed, fitted, exposure = (surface[latest].sum(axis=(0, 1)) for surface in surfaces)
        cells = pd.MultiIndex.from_product([SEXES[: len(observed) // len(ages)], list(map(str, ages))])
        columns = {"observed": observed, "fitted": fitted, "exposure": exposure, "periods": latest.sum()}
        tables.append(pd.DataFrame({"model": name, **columns}, cells).reset_index(names=["sex", "age"]))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _default(fit: Fit) -> Surfaces:
    model, effects = fit.model, fit.mean_effects()
    if isinstance(model, EventModel):
        return model.count, model.published(model.rates(effects)), model.published(np.ones_like(model.count))
    return model.departures, model.margins(effects)[0], model.exposure


def _published(name: str, fit: PublishedFit) -> Surfaces:
    counts = fit.model.counts
    given, ends = ~np.isnan(counts.count), counts.periods.ends
    if name == "internal_migration":
        push, corridor, pull = fit.central_factors(ends)
        rates = push[:, counts.origins] * pull[:, counts.destinations]
        rates *= corridor[:, counts.origins, counts.destinations, None]
        exposure = counts.exposure[:, np.unique(counts.origins, return_index=True)[1]]
    else:
        rates, exposure = fit.central_rates(ends), counts.exposure * given
    return np.nan_to_num(counts.count), rates * counts.exposure * given, exposure
