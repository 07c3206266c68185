"""A made-up country with a plausible past and future, built without fitting anything."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.ages import bands
from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.dataset import Dataset, Events, Flows
from mrpop.core.findings import Finding
from mrpop.core.results import COMPONENTS, Diagnostics, Projection
from mrpop.settings.project import Project
from mrpop.summary.tables import summarise

BASE_YEAR = 2020
NAMES = ("<script>", "=1+1", "$x_1$", "../x", "Manawatū", "O'Brien; DROP")
WARNING = Finding("warning", "residual", "deaths.csv", "Too few deaths in <script>.", "Check the table.")
INPUTS = {
    "population": {"source": "population.csv", "sha256": "ab" * 32, "rows": np.int64(2508), "vintage": 1}
}
FIVE_YEAR_GROUPS = bands(90, 5)
CONVERGED = tuple(
    Diagnostics(name, 1.004, 950.0, 1200.0, 0, 4000, 12.5) for name in ("fertility", "mortality")
)


def make_dataset(regions=("North", "South"), groups=FIVE_YEAR_GROUPS, closed=False, measure="moves"):
    random = np.random.default_rng(1)
    years = np.arange(BASE_YEAR - 10, BASE_YEAR + 1)
    starts = np.array([group.start for group in groups])
    widths = np.append(np.diff(starts), 3)
    coords = {"year": years, "region": list(regions), "sex": list(SEXES), "age": list(map(str, groups))}
    sizes = 4000 * random.lognormal(0, 1, (len(regions), 1, 1)) * np.ones((2, 1))
    people = 1.01 ** (years - BASE_YEAR)[:, None, None, None] * sizes * widths * np.exp(-((starts / 78) ** 5))
    population = xr.DataArray(people.round(), coords, list(coords))
    exposure = population[1:].rename(year="period").assign_coords(period=years[1:].astype(float))

    def events(rates, exposure=exposure):
        count = exposure.copy(data=random.poisson(rates * exposure.values).astype(float))
        return Events(count, xr.zeros_like(count, dtype=bool), exposure, None)

    fertile = (starts >= 15) & (starts < 50)
    tables = {
        "births": events(0.052, exposure.isel(sex=[0], age=fertile)),
        "deaths": events(0.0003 + 0.00003 * np.exp(0.095 * starts)),
    }
    if not closed:
        tables |= {"immigration": events(0.012), "emigration": events(0.009)}
    flows = None
    if len(regions) > 1:
        moves = events(0.02).count
        shares = (1 - np.eye(len(regions))) / (len(regions) - 1)
        corridors = xr.DataArray(
            moves.sum(["sex", "age"]).values[..., None] * shares,
            {"period": moves["period"].values, "origin": list(regions), "destination": list(regions)},
        )
        hidden = pd.DataFrame(columns=["period", "origin", "destination", "sex", "age", "suppressed"])
        flows = Flows(
            measure, 1 if measure == "moves" else 5, corridors, moves, moves, exposure, hidden, None
        )
    return Dataset(population, tables, flows, None, ())


def make_projection(dataset, horizon=6, draws=40, adjustment=0.0, diagnostics=CONVERGED):
    """Random components whose accounts balance, spread over an ageing population."""
    random = np.random.default_rng(2)
    base = dataset.population[-1]
    start = base.sum(["sex", "age"]).values
    regions, years = list(dataset.regions), dataset.base_year + np.arange(horizon + 1)

    def wander(spread, width):
        steps = random.normal(0, spread, (draws, horizon, 1)) + random.normal(
            0, spread, (draws, horizon, width)
        )
        return np.exp(steps.cumsum(axis=1))

    flows = dict.fromkeys(COMPONENTS, np.zeros((draws, horizon, len(regions))))
    for name, events in dataset.events.items():
        flows[name] = events.count[-1].sum(["sex", "age"]).values * wander(0.025, len(regions))
    if len(regions) > 1:
        flows["internal_out"], pull = (
            0.02 * start * wander(0.02, len(regions)),
            start * wander(0.02, len(regions)),
        )
        flows["internal_in"] = pull * (flows["internal_out"].sum(-1) / pull.sum(-1))[..., None]
    flows["adjustment"] = adjustment * start * wander(0.1, len(regions))
    change = sum(sign * flows[name] for name, sign in zip(COMPONENTS, (1, -1, 1, -1, 1, -1, 1), strict=True))
    totals = start + change.cumsum(axis=1)
    ageing = np.linspace(-0.01, 0.02, base.sizes["age"]) * np.arange(1, horizon + 1)[:, None, None, None]
    shape = base.values * np.exp(ageing * random.normal(1, 0.3, (draws, 1, 1, 1, 1)))
    future = shape * (totals / shape.sum(axis=(-2, -1)))[..., None, None]
    people = np.concatenate([np.broadcast_to(base.values, (draws, 1, *base.shape)), future], axis=1)

    dims = ("draw", "year", "region")
    levels = {"tfr": (1.82, 0.02), "life_expectancy_female": (80, 0.002), "life_expectancy_male": (79, 0.002)}
    return Projection(
        population=xr.DataArray(
            people, {"year": years, **{name: base[name].values for name in base.dims}}, (*dims, "sex", "age")
        ),
        components=xr.Dataset(
            {name: (dims, values) for name, values in flows.items()}, {"year": years[1:], "region": regions}
        ),
        indicators=xr.Dataset(
            {
                name: (dims, level * wander(spread, len(regions) + 1))
                for name, (level, spread) in levels.items()
            },
            {"year": years[1:], "region": [*regions, TOTAL]},
        ),
        diagnostics=diagnostics,
    )


def release_arguments(dataset, projection, chance=True, **settings):
    """The arguments that `write_release` cannot do without."""
    sizes = projection.components.sizes
    outlook = {
        "base_year": dataset.base_year,
        "horizon": sizes["year"],
        "draws": sizes["draw"],
        "chance": chance,
    }
    project = Project(projection=outlook, **settings)
    areas = list(project.outputs.areas)
    rates = projection.indicators.isel(region=[-1] * len(areas)).assign_coords(region=areas)
    projection = replace(projection, outputs=project.outputs, area_indicators=rates if areas else None)
    return {
        "project": project,
        "dataset": dataset,
        "projection": projection,
        "summary": summarise(projection),
    }


def write_squares(path, names, west=178.5):
    """A map of the regions in a row, across the 180th meridian."""

    def feature(position, name):
        corners = [(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)]
        ring = [[(west + position + x + 180) % 360 - 180, y - 40] for x, y in corners]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"code": position, "label": name}, "geometry": geometry}

    features = [feature(*each) for each in enumerate(names)]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
