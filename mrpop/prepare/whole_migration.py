"""A data set's migration as one net series, whichever tables it came from."""

import numpy as np
import xarray as xr

from mrpop.core.ages import age_groups, membership
from mrpop.core.arrays import SEXES, Floats, ratio
from mrpop.core.dataset import Dataset, Net, is_given
from mrpop.prepare.incomplete.net import with_usual
from mrpop.prepare.incomplete.windows import Spans, Windows, spans_of
from mrpop.prepare.population import Population
from mrpop.prepare.small_counts import known_events
from mrpop.settings.project import Project

SIGNS = {"births": 1, "deaths": -1, "immigration": 1, "emigration": -1}


def net_of_moves(dataset: Dataset, project: Project) -> Net:
    """Arrivals from other regions, less departures to them."""
    flows = dataset.internal_migration
    assert flows is not None
    net = _as_net(flows.arrivals.values - flows.departures.values, flows.exposure, _windows(dataset, project))
    totals = net.totals.assign(given=("period", is_given(flows, "region")))
    return Net(with_usual(totals, project.constants), net.by_age)


def all_migration(dataset: Dataset, project: Project) -> Net:
    """Over the periods of migration between regions. Any other side takes its nearest where it has none, and
    a gap in the accounts that the project carries forward counts as migration."""
    windows, parts = _windows(dataset, project), list(dataset.net.values())[::-1]
    if dataset.internal_migration is not None:
        parts.insert(0, net_of_moves(dataset, project))
    for name in [name for name in ("immigration", "emigration") if name in dataset.events]:
        parts.append(_as_net(SIGNS[name] * _whole(name, dataset), dataset.events[name].exposure, windows))

    def added(series: list[xr.Dataset]) -> xr.Dataset:
        spans = spans_of(series[0])
        more = sum(spans.from_(spans_of(other), other["count"].values) for other in series[1:])
        return series[0].assign(count=series[0]["count"] + more)

    totals = added([part.totals for part in parts])
    if project.projection.adjustment == "carry" and (gap := unexplained(dataset, project)) is not None:
        totals["count"] = totals["count"] + spans_of(totals).overlap(spans_of(gap)) @ gap["count"].values
    return Net(with_usual(totals, project.constants), added([part.by_age for part in parts]))


def unexplained(dataset: Dataset, project: Project) -> xr.Dataset | None:
    """As `Dataset.gap`, also where all migration is known gross."""
    flows, windows = dataset.internal_migration, _windows(dataset, project)
    if dataset.net or flows is None or len(windows.population.years) < 2:
        return dataset.gap
    spans = windows.at_least(project.constants.gap_window)
    first, last, middle = (_sizes(windows, times) for times in (spans.first, spans.last, spans.middle))
    gains = [(flows.exposure, flows.arrivals.values - flows.departures.values)]
    gains += [(table.exposure, SIGNS[name] * _whole(name, dataset)) for name, table in dataset.events.items()]
    left, usable = (last - first) / spans.length[:, None], spans.length == spans.length[-1]
    for exposure, gained in gains:
        years = _years(exposure)
        left -= spans.from_(years, gained.sum(axis=(2, 3)))
        usable &= spans.overlap(years).sum(axis=1) > 0.5
    if not (usable.any() and np.abs(left[usable]).max() >= 1):
        return None
    return _series(spans[usable], left[usable], middle[usable], dataset.regions)


def _whole(name: str, dataset: Dataset) -> Floats:
    """A table's counts. A missing one is at its cell's rate in the other periods, or else the country's."""
    count, known = known_events(name, dataset.events[name])
    national = ratio(count.sum(axis=(0, 1)), known.sum(axis=(0, 1)))
    rates = np.where(known.any(axis=0), ratio(count.sum(axis=0), known.sum(axis=0)), national)
    return np.asarray(count + rates * (dataset.events[name].exposure.values - known))


def _as_net(count: Floats, exposure: xr.DataArray, windows: Windows) -> Net:
    """From yearly counts by age group, which are spread over single ages as the people are."""
    years, regions = _years(exposure), windows.population.regions
    people, member = (
        windows.people(years.middle),
        membership(age_groups(exposure["age"].values), windows.oldest),
    )
    singles = people * (count / (people @ member) @ member.T)
    totals = _series(years, count.sum(axis=(2, 3)), people.sum(axis=(2, 3)), regions)
    return Net(totals, _series(years, singles, people, regions))


def _series(spans: Spans, count: Floats, exposure: Floats, regions: tuple[str, ...]) -> xr.Dataset:
    labels = {"period": spans.last, "region": list(regions)}
    if count.ndim > len(labels):
        labels |= {"sex": list(SEXES), "age": np.arange(count.shape[-1])}
    variables = {"count": (tuple(labels), count), "exposure": (tuple(labels), exposure)}
    return xr.Dataset(variables | {"length": ("period", spans.length)}, labels)


def _years(table: xr.DataArray) -> Spans:
    ends = table["period"].values.astype(float)
    return Spans(ends - 1, ends)


def _sizes(windows: Windows, times: Floats) -> Floats:
    return np.asarray(windows.people(times).sum(axis=(2, 3)))


def _windows(dataset: Dataset, project: Project) -> Windows:
    people = dataset.population
    population = Population(people.values, people["year"].values, dataset.regions, dataset.ages, ())
    return Windows(population, project.constants)
