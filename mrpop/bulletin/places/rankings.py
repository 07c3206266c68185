"""The regions in order, by each headline measure and by its change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from mrpop.bulletin.template_values import ForScript
from mrpop.release.contents import Contents
from mrpop.release.quantities import GROWTH, Quantity, headings, quantity_of
from mrpop.release.wording import Wording

MOST_ROWS = 400
"""Of a longer ranking, a page has only the two ends."""


@dataclass(frozen=True)
class Ranking:
    title: str
    quantity: Quantity
    statistics: pd.DataFrame
    """By region, from the highest median to the lowest. A region without a figure is left out."""

    def data(self, contents: Contents) -> pd.DataFrame:
        """Rounded, to download."""
        columns = headings(contents.intervals)
        rounded = self.statistics[list(columns)].rename(columns=columns).map(self.quantity.rounded)
        return rounded.reset_index(names="Region")


def level(contents: Contents, name: str, regions: Sequence[str]) -> Ranking:
    quantity, year = quantity_of(name), contents.final_year
    return _ranked(f"{quantity.title} in {year}", quantity, contents.in_year(name, year, regions))


def change(contents: Contents, name: str, regions: Sequence[str]) -> Ranking:
    """Since the base year: in per cent for a count, and otherwise as a difference.

    The statistics of a change follow from those of the final year only where the base year's figure is exact.
    """
    first, final = (
        contents.in_year(name, year, regions) for year in (contents.base_year, contents.final_year)
    )
    lower, upper = contents.interval.columns
    quantity, base = quantity_of(name), first["p50"].where(first[lower] == first[upper])
    title = f"{quantity.title}: change from {contents.base_year} to {contents.final_year}"
    if not quantity.decimals:
        return _ranked(title, GROWTH, final.div(base.where(base != 0), axis=0) - 1)
    if quantity.percentage:
        points = Quantity("Change", "Percentage points", quantity.decimals, signed=True)
        return _ranked(title, points, 100 * final.sub(base, axis=0))
    return _ranked(title, replace(quantity, signed=True), final.sub(base, axis=0))


def rankings(contents: Contents, names: Sequence[str], regions: Sequence[str]) -> list[Ranking]:
    """Those that have any region. A flow or a rate has no figure for the base year, and so no change."""
    every = (rank(contents, name, regions) for name in names for rank in (change, level))
    return [ranking for ranking in every if len(ranking.statistics)]


def for_script(contents: Contents, every: Sequence[Ranking], say: Wording) -> ForScript:
    """Each ranking's unit, and its rows of rank, region, figure and interval."""

    def rows(ranking: Ranking) -> Iterator[list[object]]:
        table = ranking.statistics.assign(rank=ranking.statistics["p50"].rank(method="min", ascending=False))
        for region, row in ends(table, MOST_ROWS).to_dict("index").items():
            yield [int(row["rank"]), region, *map(say, ranking.quantity.estimate(row, *contents.quoted))]

    return ForScript(units=[say(one.quantity.unit) for one in every], rows=[list(rows(one)) for one in every])


def ends(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """All the rows, or else as many of the first and the last as make up the `most`."""
    return table if len(table) <= most else pd.concat([table.head(most // 2), table.tail(most // 2)])


def _ranked(title: str, quantity: Quantity, statistics: pd.DataFrame) -> Ranking:
    return Ranking(title, quantity, statistics.dropna().sort_values("p50", ascending=False, kind="stable"))
