"""What the league's figures are worth, given that the league helped to choose the defaults.

    python ../shared/league/score.py WORK && python benchmarks/league.py WORK [LEAGUE_FOLDER]

Each country is scored with the choices that do best on the other seven. The choices that move a median are
tried one at a time, on the central projection, and their effects are taken to multiply. The widths of the
intervals are tried as one factor on the draws. Last, each history is replaced by its five-year moving
average, to see how much that narrows the ten-year intervals of regional totals. Exits with 1 if that is
over a fifth in any country.
"""

import importlib
import multiprocessing
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from threadpoolctl import threadpool_limits

import mrpop
from mrpop.core.tables import Table
from mrpop.models import future, gap, shares
from mrpop.models.default import settling
from mrpop.models.kinds import fit_model
from mrpop.models.net import model, pattern
from mrpop.models.terms.priors import LogNormal
from mrpop.models.terms.specifications import SPECIFICATIONS
from mrpop.runs import stages
from mrpop.runs.run import Executor, started
from mrpop.settings.models import SamplingSettings

WORK = Path(sys.argv[1])
LEAGUE = Path(sys.argv[2] if sys.argv[2:] else Path(__file__).parents[2] / "shared/league").resolve()
sys.path.insert(0, str(LEAGUE))
score = importlib.import_module("score")

SHORT = SamplingSettings(chains=2, tune=150, draws=200, attempts=1)
GROSS = ("immigration", "emigration", "internal_migration")
NET = ("net_international", "net_internal", "net_migration")
WIDTHS = (1, 0.7, 0.85, 1.2, 1.4)


def slower(name: str) -> object:
    """A model of gross migration whose national level has a longer memory, more trend and less noise."""
    time = SPECIFICATIONS[name].time
    size = time.innovation.median
    changes = {
        "memory": LogNormal(5, 0.45),
        "noise": LogNormal(size / 5, 1.1),
        "trend": LogNormal(size / 4, 0.4),
    }
    return replace(SPECIFICATIONS[name], time=replace(time, **changes))


CHOICES: dict[str, dict[object, AbstractContextManager]] = {
    "net memory": {20: patch.dict(model.PRIORS["regional"], lasting_memory=LogNormal(20, 0.2))},
    "gross memory": {5: patch.dict(SPECIFICATIONS, {name: slower(name) for name in GROSS})},
    "gap memory": {5: patch.object(gap, "PROCESS", replace(gap.PROCESS, memory=LogNormal(5, 0.6)))},
    "pattern memory": {7: patch.object(pattern, "MEMORY", 7)},
    "share memory": {10: patch.object(shares, "MEMORY", 10)},
    "boom": {size: patch.object(model, "BOOM", size) for size in (0.002, np.inf)},
    "settling": {speed: patch.object(settling, "SPEED", speed) for speed in (0, 0.04)},
    "weight": {size: patch.multiple(future, NET_WEIGHT=size, GROSS_WEIGHT=size) for size in (0, 0.3, 0.5)},
}
"""The other values that each choice might have had."""
REFITTED = {"net memory": NET, "gross memory": GROSS}


class Trial:
    """One of the league's forecasts, with its fits from the cache."""

    def __init__(self, folder: Path) -> None:
        self.project = mrpop.load_project(folder)
        with started(self.project, Executor()) as run:
            self.tables = stages.load(run, self.project).tables
            self.dataset = mrpop.prepare_dataset(self.tables, self.project)
            jobs = stages.start_fits(run, self.dataset, self.project)
            self.fits = {name: job.result() for (_, name), job in jobs.items()}

    def central(self, changed: AbstractContextManager, refitted: tuple[str, ...] = ()) -> xr.DataArray:
        years = self.dataset.base_year + np.arange(self.project.projection.horizon + 1.0)
        short = self.project.model_copy(update={"sampling": SHORT})
        with changed:  # the fits are copied, since they keep what they have worked out
            fits = {
                name: fit_model(name, self.dataset, short) if name in refitted else deepcopy(fit)
                for name, fit in self.fits.items()
            }
            made = future.forecast(self.dataset, fits, self.project)
            path = made.central_path(years[1:], made.shares)[0]
        labels = {"year": years.astype(int), "region": list(self.dataset.regions), "sex": ["F", "M"]}
        return in_groups(xr.DataArray(path, labels | {"age": np.arange(path.shape[-1])}).expand_dims(draw=1))

    def after_smoothing(self) -> xr.DataArray:
        project = self.project.projecting(draws=400).model_copy(update={"sampling": SHORT})
        dataset = mrpop.prepare_dataset(
            {name: smoothed(table) for name, table in self.tables.items()}, project
        )
        return in_groups(
            mrpop.project_population(dataset, mrpop.fit_models(dataset, project), project).population
        )


def in_groups(people: xr.DataArray) -> xr.DataArray:
    group = xr.DataArray(score.group_of(pd.Series(people.age.values).astype(str)).values, dims="age")
    return people.groupby(group.rename("group")).sum().transpose("draw", "year", "region", "sex", "group")


def widened(draws: xr.DataArray, factor: float) -> xr.DataArray:
    middle = draws.median("draw") + 1e-9
    return (middle * (draws / middle) ** factor).transpose(*draws.dims)


def smoothed(table: Table) -> Table:
    frame = table.frame.sort_values("year").reset_index(drop=True)
    if np.diff(frame["year"].unique()).max(initial=2) > 1:
        return table
    series = frame.groupby([key for key in table.label_columns if key != "year"], observed=True)["count"]
    mean = series.rolling(5, center=True, min_periods=1).mean()
    mean = mean.set_axis(mean.index.get_level_values(-1)).sort_index()
    return replace(table, frame=frame.assign(count=mean.where(frame["count"].notna())))


def width(draws: xr.DataArray) -> float:
    low, middle, high = draws.isel(year=-1).sum(["sex", "group"]).quantile([0.1, 0.5, 0.9], "draw").values
    return float(np.mean((high - low) / middle))


def trials(name: str) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """One country's scores under each choice, and under each width; and its narrowing."""
    threadpool_limits(1)
    country, data = (
        yaml.safe_load((LEAGUE / "countries.yaml").read_text())[name],
        LEAGUE.parent / "data" / name,
    )
    country.pop("official", None)
    made = {base: Trial(WORK / name / str(base)) for base in country["base_years"]}
    draws = {base: score.forecast(WORK / name / str(base), data, country, base, 10) for base in made}
    population = score.read(data / country["tables"]["population"]["path"])
    people = score.cube(population[~population.region.isin(country.get("regions", {}).get("exclude", []))])

    def scored(project_from: Callable[[int], xr.DataArray]) -> pd.Series:
        given = {"read": lambda _: population, "cube": lambda _: people}
        with patch.multiple(score, **given, forecast=lambda *arguments: project_from(arguments[3])):
            return 100 * pd.DataFrame(score.score_country(WORK, data, country, False)).mean()

    def under(changed: AbstractContextManager, refitted: tuple[str, ...] = ()) -> pd.Series:
        return scored(lambda base: made[base].central(changed, refitted))

    default, chosen = under(nullcontext()), {}
    for choice, others in CHOICES.items():
        chosen[choice, "default"] = default
        chosen |= {
            (choice, value): under(change, REFITTED.get(choice, ())) for value, change in others.items()
        }
    widths = {factor: scored(lambda base, factor=factor: widened(draws[base], factor)) for factor in WIDTHS}
    narrowing = width(made[max(made)].after_smoothing()) / width(draws[max(made)])
    print(f"{name}: done", file=sys.stderr)
    return pd.DataFrame(chosen).T, pd.DataFrame(widths).T, narrowing


def left_out(scores: dict[str, pd.DataFrame], measures: list[str]) -> pd.DataFrame:
    """Each country's row under the choice whose `measures` are least, in geometric mean, on the others."""
    loss = pd.DataFrame({name: np.log(rows[measures]).sum(axis=1) for name, rows in scores.items()})
    chosen = {name: loss.drop(columns=name).sum(axis=1).idxmin() for name in scores}
    print("  Chosen without each country:", ", ".join(map(str, chosen.values())))
    return pd.DataFrame({name: scores[name].loc[choice] for name, choice in chosen.items()}).T


def show(title: str, rows: pd.DataFrame, *figures: str) -> None:
    overall = score.summarise(rows.rename_axis("country"))[2]
    print(title, {name: value for name, value in overall.items() if name.endswith(figures)})


def main() -> bool:
    names = list(yaml.safe_load((LEAGUE / "countries.yaml").read_text()))
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        found = list(pool.imap(trials, names))
    chosen, widths, narrowing = (dict(zip(names, part, strict=True)) for part in zip(*found, strict=True))
    defaults = pd.DataFrame({name: rows.iloc[0] for name, rows in chosen.items()}).T
    held_out, errors = defaults.copy(), ["totals", "cells"]
    for choice in CHOICES:
        print(choice)
        held_out[errors] *= (left_out({name: chosen[name].loc[choice] for name in names}, errors) / defaults)[
            errors
        ]
    show("Central projections, with the defaults:", defaults, "totals_ratio", "cells_ratio")
    show("Leaving each country out:", held_out, "totals_ratio", "cells_ratio")
    print("width")
    show("Leaving each country out:", left_out(widths, ["crps"]), "crps_ratio", "_80", "_95")
    print("Width after smoothing, over width before:", pd.Series(narrowing).round(2).to_dict())
    return min(narrowing.values()) >= 0.8


if __name__ == "__main__":
    sys.exit(not main())
