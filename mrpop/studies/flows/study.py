"""Fitting, checking and forecasting the models of a table of flows."""

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import input_error
from mrpop.core.messages import amount
from mrpop.settings.study import FlowsSettings
from mrpop.studies.counts import counts_of, warn_of_unknown
from mrpop.studies.flows.model import SCALES, TRENDS, FlowModel, FlowTable
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.multiplicative import multiplicative_components
from mrpop.studies.results import by_table, stacked, summarised

LEVELS = (50, 80, 95)
MOST_PARAMETERS = 5000
CLEAR_LEAD = 7.0
"""A mode this far below the highest, in log density, is a thousandth as high."""


def prepare(inquiry: Inquiry[FlowsSettings]) -> FlowTable:
    counts = counts_of(inquiry, "internal_migration", by_age=True)
    values, settings = counts.values, inquiry.settings
    periods, regions, _, ages = values.shape
    if min(periods, regions) < 3 or ages < 2:
        problem = f"the models need 3 years, 3 regions and 2 age groups, not {periods}, {regions} and {ages}."
        raise input_error("too_small", counts.source, problem)
    if (parameters := 2 * regions * (ages + regions)) > MOST_PARAMETERS:
        problem = f"the models would have about {parameters:,} parameters; the limit is {MOST_PARAMETERS:,}."
        raise input_error("too_large", counts.source, problem, "Merge regions or ages.")
    origins, destinations = np.nonzero(settings.within_regions | ~np.eye(regions, dtype=bool))
    count = values.values[:, origins, destinations]
    if empty := [
        year for year, part in zip(values["year"].values, count, strict=True) if not (part > 0).any()
    ]:
        raise input_error("empty_table", counts.source, f"there are no moves between regions in {empty[0]}.")
    within = np.nansum(np.diagonal(values.values, axis1=1, axis2=2))
    if settings.within_regions and not within:
        problem = "`study.flows.within_regions` is true, but the diagonal holds no moves."
        raise input_error("bad_setting", counts.source, problem, "Remove the setting.")
    if within and not settings.within_regions:
        problem = f"the diagonal, with a count of {amount(within)}, was left out."
        remedy = "If it holds moves within regions, set `study.flows.within_regions`."
        inquiry.note("diagonal", counts.source, problem, remedy)
    names, groups = (tuple(map(str, values[name].values)) for name in ("origin", "age"))
    warn_of_unknown(count, counts.source, inquiry)
    return FlowTable(count, origins, destinations, names, groups, values["year"].values)


def run(table: FlowTable, inquiry: Inquiry[FlowsSettings]) -> dict[str, pd.DataFrame]:
    parts = {name: _fitted(name, table, inquiry) for name in dict.fromkeys(inquiry.settings.models)}
    return by_table(parts, "model") | {
        "observed": _observed(table).to_series().dropna().rename("count").reset_index(),
        "components": _components(table),
    }


def _fitted(name: str, table: FlowTable, inquiry: Inquiry[FlowsSettings]) -> dict[str, pd.DataFrame]:
    model, random = FlowModel(table, TRENDS[name]), inquiry.stream(name)
    posterior, _ = inquiry.sample(name, model.build, random)
    if model.whitening.lead < CLEAR_LEAD:
        problem = (
            "the two trends can share the overall change in another way that fits almost as well "
            f"({model.whitening.lead:.1f} lower in log density). The chains started at the higher mode."
        )
        remedy = "Do not interpret the tempos and time effects singly; forecast intervals may be too narrow."
        inquiry.warn("rival_mode", name, problem, remedy)
    return {
        "coverage": _coverage(model, posterior, random),
        "forecasts": _forecasts(model, posterior, inquiry.settings.horizon, random),
        "parameters": _parameters(model, posterior),
    }


def _coverage(model: FlowModel, posterior: xr.Dataset, random: np.random.Generator) -> pd.DataFrame:
    """The share of the counts that lie in their central posterior predictive intervals, ends included."""
    tails = (1 - np.array(LEVELS) / 100) / 2
    inside = np.zeros(len(LEVELS))
    for period, count in enumerate(model.table.count):
        predicted = model.predict(posterior, posterior["time"].values[..., period], random)
        low, high = np.quantile(predicted, [tails, 1 - tails], axis=0)
        inside += ((low <= count) & (count <= high)).sum(axis=(1, 2))
    return pd.DataFrame({"interval": LEVELS, "coverage": inside / np.sum(~np.isnan(model.table.count))})


def _forecasts(
    model: FlowModel, posterior: xr.Dataset, horizon: int, random: np.random.Generator
) -> pd.DataFrame:
    table, parts = model.table, {}
    names = np.array(table.regions)
    ends = pd.DataFrame({"origin": names[table.origins], "destination": names[table.destinations]})
    ends.loc[len(ends)] = TOTAL
    time = model.walk(posterior, -(-horizon // table.step), random)
    for step in range(time.shape[1]):
        counts = model.predict(posterior, time[:, step], random)
        for axis in (1, 2):
            counts = np.concatenate([counts, counts.sum(axis=axis, keepdims=True)], axis=axis)
        rows = summarised(counts, corridor=ends.index, age=[*table.ages, TOTAL])
        year = table.years[-1] + (step + 1) * table.step
        parts[year] = ends.join(rows.set_index("corridor").rename_axis(None))
    return stacked(parts, "year")


def _parameters(model: FlowModel, posterior: xr.Dataset) -> pd.DataFrame:
    parts = {
        "scale": summarised(posterior["scales"].values, label=SCALES),
        "time_scale": summarised(posterior["time_scales"].values, label=model.trends),
        "tempo_scale": summarised(posterior["tempo_scales"].values, label=model.trends),
    }
    for index, trend in enumerate(model.trends):
        tempo = posterior["tempo"].values[:, model.trend_of[:, index] > 0]
        parts[f"{trend}_tempo"] = summarised(tempo, label=model.table.units(trend))
        parts[f"{trend}_time"] = summarised(posterior["time"].values[:, index], label=model.table.years)
    return stacked(parts, "parameter")


def _observed(table: FlowTable, otherwise: float = np.nan) -> xr.DataArray:
    regions = list(table.regions)
    square = np.full((len(table.years), len(regions), len(regions), len(table.ages)), otherwise)
    square[:, table.origins, table.destinations] = table.count
    labels = {"year": table.years, "origin": regions, "destination": regions, "age": list(table.ages)}
    return xr.DataArray(square, list(labels.items()))


def _components(table: FlowTable) -> pd.DataFrame:
    """Of the published counts."""
    components = multiplicative_components(_observed(table, 0.0).fillna(0.0))
    parts = {
        "_".join(dimensions) or "total": values.to_series().rename("value").reset_index()
        for dimensions, values in components.items()
    }
    return stacked(parts, "component")[["component", "year", "origin", "destination", "age", "value"]]
