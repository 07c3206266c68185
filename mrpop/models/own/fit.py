"""An office's own JAGS model or R function, as a source of a component's future rates."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Events, Flows
from mrpop.core.findings import InputError, input_error
from mrpop.core.messages import did_you_mean
from mrpop.core.proportional_fitting import factor_margins
from mrpop.core.results import Diagnostics, Say
from mrpop.machine.random_streams import stream
from mrpop.models.rates.component import Component
from mrpop.models.rates.counts import flow_cells
from mrpop.models.rates.grouped import GroupedEvents, GroupedFlows, grouped_forecast
from mrpop.models.rates.interface import Factors, Kind
from mrpop.r.bridge import call_r, require_r
from mrpop.r.jags import run_jags
from mrpop.read.cells.text import decode, read_bytes
from mrpop.sampling.convergence import diagnose
from mrpop.sampling.sampler import KEPT_DRAWS
from mrpop.settings.own_models import OwnModel, split_array
from mrpop.settings.project import Project

MOST_DIAGNOSED = 300
"""How many of a JAGS model's forecast rates, evenly spaced, the convergence gate looks at."""


@dataclass(frozen=True)
class OwnFit:
    """Forecast rates in the table's own measure and age groups."""

    rates: xr.DataArray
    """[draw, year, region, sex, age], or with origin and destination for region. A dimension that the model
    leaves out has length one. Draws take the chains in turn."""
    exposure: Floats
    """[region, sex, age] in the latest period."""
    ages: tuple[AgeGroup, ...]
    chains: int
    diagnostics: Diagnostics | None
    """None for an R function, whose draws are taken as they come."""

    @property
    def kept(self) -> int:
        return self.rates.sizes["draw"]

    def past(self) -> None:
        """An office's model gives only a forecast."""

    def forecast(self, component: Component) -> GroupedEvents | GroupedFlows:
        return grouped_forecast(self, component)

    def central_rates(self, years: Floats) -> Floats:
        """[year, region, cell]. The model gives no past, so its first year stands for earlier ones."""
        return self._by_cell(self._central(years))

    def future_rates(self, draws: Integers, years: Floats, random: np.random.Generator) -> Floats:
        return self._by_cell(self.rates.values[draws % self.kept, : len(years)])

    def central_factors(self, years: Floats) -> Factors:
        return self._factored(self._central(years))

    def future_factors(self, draws: Integers, years: Floats, random: np.random.Generator) -> Factors:
        by_year = [self._factored(self.rates.values[draws % self.kept, year]) for year in range(len(years))]
        push, corridor, pull = (np.stack(part, axis=1) for part in zip(*by_year, strict=True))
        return push, corridor, pull

    def _central(self, years: Floats) -> Floats:
        return np.asarray(self.rates.mean("draw").sel(year=years, method="nearest").values)

    def _by_cell(self, rates: Floats) -> Floats:
        whole = np.broadcast_to(rates, (*rates.shape[:-3], *self.exposure.shape))
        return whole.reshape(*whole.shape[:-2], -1)

    def _factored(self, rates: Floats) -> Factors:
        """Factors that give the latest population the same departures, arrivals and flow in each corridor."""
        people = self.exposure.reshape(len(self.exposure), -1) + 1e-9
        flows = self._by_cell(rates) * (people[:, None] * (1 - np.eye(len(people)))[..., None])
        leaving, corridor, pull = factor_margins(flows.sum(axis=-2), flows.sum(axis=-1), flows.sum(axis=-3))
        return leaving / people, corridor, pull


def require_own_model(name: str, table: Events | Flows, project: Project) -> None:
    """Raise `InputError` for all that can be known to be wrong before R starts."""
    settings = project.own_models[name]
    _text(settings)
    _arguments(name, table, project)
    _forecast_dimensions(name, table, settings)
    require_r(f"own_models.{name}", jags=settings.jags is not None)


def fit_own_model(name: str, table: Events | Flows, project: Project) -> OwnFit:
    require_own_model(name, table, project)
    settings, started = project.own_models[name], time.perf_counter()
    node, dimensions = _forecast_dimensions(name, table, settings)
    seed, chains = int(stream(project, "own", name).integers(2**31)), project.sampling.chains
    arguments = _arguments(name, table, project)
    common: dict[str, Any] = {"seed": seed, "seconds": settings.time_limit, "place": settings.file.name}
    values: Any
    if settings.jags:
        lengths = {"chains": chains, "tune": settings.tune, "draws": project.sampling.draws}
        common |= lengths | {"thin": settings.thin, "glm": settings.glm}
        sampled = run_jags(_text(settings), arguments, [node], **common).draws[node]
        values = np.swapaxes(sampled, 0, 1).reshape(-1, *sampled.shape[2:])
    else:
        values, chains = call_r(settings.file, settings.function or "", arguments, **common), 1
        values = values.get(node) if isinstance(values, dict) else values
    rates = _checked(values, node, dimensions, table, settings, project)

    diagnostics = None
    if settings.jags:
        flat = np.swapaxes(rates.values.reshape(project.sampling.draws, chains, -1), 0, 1)
        if (varying := np.flatnonzero(np.ptp(flat, axis=(0, 1)))).size:
            looked_at = varying[:: -(-len(varying) // MOST_DIAGNOSED)]
            diagnostics = diagnose(settings.component, flat[..., looked_at], 0, started)
        rounds = np.unique(np.linspace(0, project.sampling.draws - 1, KEPT_DRAWS // chains).astype(int))
        rates = rates[(rounds[:, None] * chains + np.arange(chains)).ravel()]
    return OwnFit(
        rates, table.exposure.values[-1], age_groups(table.exposure["age"].values), chains, diagnostics
    )


def _check(component: Component) -> None:
    require_own_model(component.settings.specification, component.table, component.project)


def _fit(component: Component, say: Say) -> OwnFit:
    say("running in R")
    return fit_own_model(component.settings.specification, component.table, component.project)


OWN = Kind(_fit, _check)


def _text(settings: OwnModel) -> str:
    return decode(read_bytes(settings.file, str(settings.file)), str(settings.file))[0]


def _labels(table: Events | Flows) -> dict[str, np.ndarray]:
    """Along each dimension of one period's table."""
    places = ("origin", "destination") if isinstance(table, Flows) else ("region",)
    regions = dict.fromkeys(places, table.exposure["region"].values)
    return regions | {name: table.exposure[name].values for name in ("sex", "age")}


def _arguments(name: str, table: Events | Flows, project: Project) -> dict[str, Any]:
    settings, labels = project.own_models[name], _labels(table)
    arrays = {"exposure": table.exposure}
    if isinstance(table, Events):
        arrays["count"] = table.count
    else:
        arrays["exposure"] = table.exposure.rename(region="origin")
        if table.cells is not None:
            periods = {"period": table.exposure["period"].values}
            arrays["count"] = xr.DataArray(flow_cells(table)[0], periods | labels)
    if "count" in arrays:
        arrays["whole_count"] = arrays["count"].round()
    sizes = {
        "periods": table.exposure.sizes["period"],
        "regions": table.exposure.sizes["region"],
        "sexes": table.exposure.sizes["sex"],
        "ages": table.exposure.sizes["age"],
        "horizon": project.projection.horizon,
        "draws": project.projection.model_draws,
        "base_year": project.projection.base_year,
        "period_ends": table.exposure["period"].values,
        "age_starts": [group.start for group in age_groups(labels["age"])],
    }
    arguments: dict[str, Any] = dict(settings.constants)
    for key, text in settings.data.items():
        (source, dimensions), place = split_array(text), f"own_models.{name}.data.{key}"
        if source in arrays:
            array = arrays[source]
            wanted = array.dims if dimensions is None else dimensions
            _require_among(wanted, array.dims, place)
            others = [dimension for dimension in array.dims if dimension not in wanted]
            arguments[key] = array.sum(others, skipna=False).transpose(*wanted)
        elif source in sizes and dimensions is None:
            arguments[key] = sizes[source]
        else:
            known = [*arrays, *sizes]
            remedy = f"{did_you_mean(source, known)} It can give {', '.join(known)}.".strip()
            raise input_error("bad_setting", place, f"mrpop has no `{text}` to give.", remedy)
    return arguments


def _forecast_dimensions(name: str, table: Events | Flows, settings: OwnModel) -> tuple[str, tuple[str, ...]]:
    (node, given), place = split_array(settings.forecast), f"own_models.{name}.forecast"
    possible = ("year", *_labels(table))
    dimensions = possible if given is None else given
    _require_among(dimensions, possible, place)
    if "year" not in dimensions:
        raise input_error("bad_setting", place, "has no dimension `year`.", f"Write it as {node}[..., year].")
    if settings.component == "immigration" and set(dimensions) != set(possible):
        problem = "leaves out a dimension, but immigration is a count, and cannot be the same along it."
        raise input_error("bad_setting", place, problem, f"Give all of {', '.join(possible)}.")
    return node, dimensions


def _require_among(given: Sequence[object], possible: Sequence[object], place: str) -> None:
    if not set(given) <= set(possible) or len(set(given)) < len(given):
        remedy = f"Choose from {', '.join(map(str, possible))}, each at most once."
        raise input_error("bad_setting", place, f"has the dimensions {', '.join(map(str, given))}.", remedy)


def _checked(
    values: object,
    node: str,
    dimensions: Sequence[str],
    table: Events | Flows,
    settings: OwnModel,
    project: Project,
) -> xr.DataArray:
    """The model's answer [draw, *dimensions], laid out as `OwnFit.rates`."""

    def refusal(problem: str, remedy: str = "") -> InputError:
        return input_error("own_model", settings.file.name, problem, remedy)

    if not isinstance(values, np.ndarray):
        raise refusal(f"the result is neither an array of numbers nor a list with one called {node}.")
    years = project.projection.base_year + np.arange(1.0, project.projection.horizon + 1)
    labels = {"year": years, **_labels(table)}
    shape = tuple(len(labels[dimension]) for dimension in dimensions)
    if [n for n in values.shape[1:] if n != 1] != [n for n in shape if n != 1] or not len(values):
        expected = ", ".join(f"{name} {size}" for name, size in zip(dimensions, shape, strict=True))
        raise refusal(
            f"{node} has the dimensions {' x '.join(map(str, values.shape))}, "
            f"but should have draws and then {expected}.",
            "Check the order of the dimensions in `forecast`, and that the model forecasts `horizon` years.",
        )
    with np.errstate(over="ignore"):
        shaped = (np.exp(values) if settings.log else values).reshape(-1, *shape)
    rates = xr.DataArray(shaped, {name: labels[name] for name in dimensions}, ("draw", *dimensions))
    if {"origin", "destination"} <= set(dimensions):
        rates = rates.where(rates["origin"] != rates["destination"], 0.0)
    lowest = np.finfo(float).tiny if settings.component == "mortality" else 0
    if (wrong := np.argwhere(~(np.isfinite(rates.values) & (rates.values >= lowest)))).size:
        cell = rates[tuple(wrong[0])]
        where = ", ".join(f"{name} {str(cell[name].item()).removesuffix('.0')}" for name in dimensions)
        raise refusal(
            f"{node} gives a rate of {cell.item():g} for {where}, in draw {wrong[0][0] + 1}.",
            "Rates must be finite and not negative, and death rates not zero. "
            "For logarithms, set `log: true`.",
        )
    return rates.expand_dims([name for name in labels if name not in dimensions]).transpose("draw", *labels)
