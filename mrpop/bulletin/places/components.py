"""Each place's components of change, past and future."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mrpop.bulletin.drawing.charts import components_chart
from mrpop.bulletin.drawing.svg import Size
from mrpop.bulletin.report_tables import net_components
from mrpop.core.arrays import Floats
from mrpop.release.contents import Contents, fill
from mrpop.release.pages import Panel
from mrpop.release.quantities import place_name, quantity_of

MOST_PAST_YEARS = 25


@dataclass(frozen=True)
class Components:
    contents: Contents
    names: list[str]
    years: range
    people: Floats
    """[place, component, year]: the history up to the base year, and then the medians."""

    @classmethod
    def of(cls, contents: Contents) -> Self:
        balances = [name for name in net_components(contents) if name != "natural_change"]
        names = [*filter(contents.has, ("births", "deaths")), *balances]
        history = contents.summary.extra.get(
            "history", pd.DataFrame(columns=["region", "component", "year", "value"])
        )
        history = history[history["year"] > contents.base_year - MOST_PAST_YEARS]
        years = range(min([contents.base_year, *history["year"].unique().tolist()]), contents.final_year + 1)
        people = np.full((len(contents.places), len(names), len(years)), np.nan)
        for position, name in enumerate(names):
            people[:, position, -len(contents.years) :] = contents.figures(name, "p50")[..., 0]
        fill(people, {"region": list(contents.places), "component": names, "year": years}, history, "value")
        return cls(contents, names, years, people)

    def panel(self, place: str, size: Size) -> Panel:
        contents = self.contents
        table = pd.DataFrame(self.people[contents.places[place]].T, self.years, self.names)
        last = ", ".join(
            f"{quantity_of(name).title} {quantity_of(name).format(value)}"
            for name, value in table.iloc[-1].items()
        )
        alternative = (
            f"Line chart. Components of change, {place_name(place)}. In {contents.final_year}: {last}."
        )
        return Panel(
            place_name(place), "People a year", components_chart(table, contents.base_year, size), alternative
        )
