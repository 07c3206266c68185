"""From tables to the series that each model follows."""

from collections.abc import Mapping

import pandas as pd

from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.core.tables import TABLE_NAMES, Table
from mrpop.models.series.model import SeriesModel, logarithms, series_model
from mrpop.settings.series import SeriesModelSettings
from mrpop.settings.study import SeriesSettings
from mrpop.studies.counts import counts_of, in_regions, people_at_risk
from mrpop.studies.inquiry import Inquiry

AVERAGE, EXPERT = "Average", "Expert"
MOST_SERIES = 30

Models = Mapping[str, Mapping[str, SeriesModel]]
"""By series, then by name."""


def prepare(inquiry: Inquiry[SeriesSettings]) -> Models:
    settings, tables = inquiry.settings, inquiry.tables
    counts = counts_of(inquiry, settings.table)
    values = counts.values
    if "population" in tables:
        population = counts_of(inquiry, "population")
        values = in_regions(counts, list(population.values["region"].values), population.source)
        people = people_at_risk(population, settings.table, list(values["year"].values), inquiry.study)
        values = 1000 * values / people.rename(region=values.dims[1])
    if settings.table == "internal_migration":
        given = set(
            tables[settings.table].frame[["origin", "destination"]].itertuples(index=False, name=None)
        )
        regions = values["origin"].values
        places = {f"{o} to {d}": (o, d) for o in regions for d in regions if o != d and (o, d) in given}
    else:
        places = {str(region): (region,) for region in values["region"].values}
    if not 0 < len(places) <= MOST_SERIES:
        problem = f"the table holds {len(places)} series, but a study takes from 1 to {MOST_SERIES}."
        raise input_error("too_large", counts.source, problem, "Merge or exclude regions.")
    _require_names(settings, list(places), tables)

    years = pd.RangeIndex(int(values["year"].min()), int(values["year"].max()) + 1)
    models = {}
    for series, ends in places.items():
        migration = logarithms(values.loc[:, *ends].to_series(), years, series, counts.source)
        models[series] = {
            name: series_model(
                pd.DataFrame({"migration": migration} | _covariates(model, ends, years, tables)),
                settings.dummies,
                model,
                f"{series}: {name}",
            )
            for name, model in settings.models.items()
        }
    for name, on in settings.dummies.items():
        if not years[1:].isin(on).any():
            problem = f"{quoted(name)} is in none of the fitted years."
            inquiry.warn(
                "idle_dummy", "study.series.dummies", problem, "Its effect comes from its prior alone."
            )
    return models


def _covariates(
    model: SeriesModelSettings, ends: tuple[str, ...], years: pd.Index, tables: Mapping[str, Table]
) -> dict[str, pd.Series]:
    def of(table: Table, region: str) -> pd.Series:
        rows = table.frame[table.frame["region"] == region]
        if rows["year"].duplicated().any():
            problem = f"a covariate has one value for each region and year, but {region} has more."
            raise input_error("duplicate_row", table.source, problem)
        return logarithms(rows.set_index("year")["count"], years, f"{table.name} of {region}", table.source)

    series = {}
    for name, where in model.covariates.items():
        table = tables[name]
        if where == "ratio":
            series[f"{name} ratio"] = of(table, ends[-1]) - of(table, ends[0])
        else:
            region = ends[0 if where == "origin" else -1]
            series[f"{name} in {region}"] = of(table, region)
    return series


def _require_names(settings: SeriesSettings, series: list[str], tables: Mapping[str, Table]) -> None:
    for name, model in settings.models.items():
        place = f"study.series.models.{name}"
        if name in (AVERAGE, EXPERT):
            raise input_error(
                "bad_setting", place, "this name is kept for a forecast of mrpop's.", "Rename it."
            )
        for covariate, where in model.covariates.items():
            if covariate not in tables or covariate in TABLE_NAMES:
                remedy = did_you_mean(covariate, tables) or "Name its file under `covariates`."
                raise input_error("bad_setting", place, f"there is no covariate {quoted(covariate)}.", remedy)
            if where == "ratio" and settings.table != "internal_migration":
                problem = f"a `ratio` needs two regions, but `{settings.table}` has one in each series."
                raise input_error("bad_setting", place, problem, "Write `origin` or `destination`.")
    for name in settings.trajectories:
        if name not in series:
            remedy = did_you_mean(name, series) or f"The series are {listed(series)}."
            problem = f"there is no series {quoted(name)}."
            raise input_error("bad_setting", "study.series.trajectories", problem, remedy)
