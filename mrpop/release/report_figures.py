"""The charts of the release report, each with its title, unit and text alternative."""

from collections.abc import Mapping

import pandas as pd

from mrpop.arrays import SEXES, TOTAL
from mrpop.release.charts import fan_chart, pyramid
from mrpop.release.contents import Contents
from mrpop.release.history import national_history
from mrpop.release.numbers import percent
from mrpop.release.pages import Panel
from mrpop.release.quantities import NATION, QUANTITIES
from mrpop.release.svg import HALF, QUARTER, THIRD, Size
from mrpop.summary import PRINCIPAL

NO_HISTORY = pd.Series(dtype=float)


def report_figures(contents: Contents) -> dict[str, list[Panel]]:
    """The panels of each figure, by the name that the template knows it by."""
    people = contents.dataset.population.sum(["sex", "age"], skipna=False)
    history = national_history(contents.dataset)
    history["population"] = people.sum("region", skipna=False).to_series()
    history["adjustment"] = _annual_residual(contents.residual)

    def national(size: Size, *names: str) -> list[Panel]:
        return [
            _fan(contents, name, history.get(name, NO_HISTORY), size) for name in names if contents.has(name)
        ]

    components = ["births", "deaths", "natural_change"]
    components += ["immigration", "emigration", "net_international"] * contents.is_open
    components += ["internal_in"] * (contents.dataset.internal_migration is not None)
    components += ["adjustment"] * contents.is_adjusted
    cells = _cells_by_age(contents)
    return {
        "nation": national(HALF, "population", "annual_growth"),
        "regions": [
            _fan(contents, "population", people.sel(region=region).to_series(), QUARTER, region)
            for region in contents.compared_regions
        ],
        "pyramid": [_pyramid(contents, cells, TOTAL, (4.6, 3.3))],
        "ageing": national(THIRD, "median_age", "share_65_plus", "old_age_dependency_ratio"),
        "pyramids": [
            _pyramid(contents, cells, name, (QUARTER[0], 2.0)) for name in contents.compared_regions
        ],
        "components": national(THIRD, *components),
        "vital_rates": national(THIRD, "tfr", "life_expectancy_female", "life_expectancy_male"),
    }


def _annual_residual(residual: pd.DataFrame) -> pd.Series:
    """The nation's past residual for an average year of each period, dated by the middle one of them."""
    past = residual[residual["region"] == TOTAL].drop(columns="region").astype(float).sort_values("end")
    annual = past["residual"] / (past["end"] - past["start"])
    return annual.set_axis((past["start"] + 1 + past["end"]) / 2)


def _fan(contents: Contents, name: str, observed: pd.Series, size: Size, region: str = TOTAL) -> Panel:
    quantity, projected = QUANTITIES[name], contents.series(name, region)
    known, final = observed.dropna(), projected.iloc[-1]
    past = f"last observed at {quantity.format(known.iloc[-1])}, and " if len(known) else ""
    return Panel(
        title=quantity.title if region == TOTAL else region,
        unit=quantity.unit if region == TOTAL else "",
        image=fan_chart(projected, observed, contents.base_year, size, percentages=quantity.percentage),
        alternative=f"Fan chart. {quantity.title}, {NATION.lower() if region == TOTAL else region}: {past}"
        f"projected to be {quantity.format(final['p50'])} in {contents.final_year} "
        f"(80% interval {quantity.interval(final)}).",
    )


def _cells_by_age(contents: Contents) -> dict[tuple[str, str, int], pd.DataFrame]:
    """The statistics of each age group in the base and final years, by region, sex and year."""
    table = contents.summary.population
    ends = table["year"].isin([contents.base_year, contents.final_year])
    table = table[ends & (table["scenario"] == PRINCIPAL) & (table["age"] != TOTAL)]
    return dict(iter(table.set_index("age").groupby(["region", "sex", "year"])))


def _pyramid(
    contents: Contents, cells: Mapping[tuple[str, str, int], pd.DataFrame], region: str, size: Size
) -> Panel:
    base = {sex: cells[region, sex, contents.base_year]["p50"] for sex in SEXES}
    final = {sex: cells[region, sex, contents.final_year] for sex in SEXES}
    years = (contents.base_year, contents.final_year)
    name = NATION if region == TOTAL else region
    alternative = f"Population pyramid, {name}, {years[0]} and {years[1]}."
    if contents.has("share_65_plus"):
        first, last = (
            percent(share, 1) for share in contents.series("share_65_plus", region)["p50"].iloc[[0, -1]]
        )
        alternative += f" The share aged 65 and over goes from {first} to {last}."
    return Panel(
        title=name,
        unit="Age, against people per year of age" if region == TOTAL else "",
        image=pyramid(base, final, contents.dataset.ages, size),
        alternative=alternative,
    )
