"""The report's fans, pyramids and age profiles, each with its title, unit, text alternative and data."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from mrpop.bulletin.age_profiles import profile_panels
from mrpop.bulletin.drawing.charts import fan_chart, pyramid
from mrpop.bulletin.drawing.figures import Figure
from mrpop.bulletin.drawing.palette import Palette
from mrpop.bulletin.drawing.svg import HALF, QUARTER, THIRD, Size
from mrpop.bulletin.observed import past_of_nation, past_populations
from mrpop.bulletin.volumes import listed_places, other_areas, ranked_places
from mrpop.core.arrays import SEXES, TOTAL
from mrpop.core.derived import CHANGE
from mrpop.release.contents import Contents
from mrpop.release.numbers import percent
from mrpop.release.pages import Panel
from mrpop.release.quantities import (
    NATION,
    PEOPLE,
    Quantity,
    headings,
    part_of,
    place_name,
    quantity_of,
)
from mrpop.release.wording import Wording

NO_HISTORY = pd.Series(dtype=float)
MOST_PANELS = 32
SMALL_PYRAMID = (QUARTER[0], 2.0)


def report_figures(draw: "Drawing") -> dict[str, Figure]:
    """Each figure that the release calls for, by its name in the page."""
    contents, people = draw.contents, draw.past
    history = past_of_nation(contents) | {"population": people[TOTAL]}

    def national(size: Size, *names: str) -> Figure:
        shown = [name for name in names if contents.has(name)]
        return Figure(
            [
                draw.fan(quantity_of(name), contents.series(name), history.get(name, NO_HISTORY), size)
                for name in shown
            ]
        )

    def parts(*names: str, kind: str = "group") -> list[str]:
        return [part_of(name, part, kind) for name in names for part in contents.parts(name, kind)]

    components = ["births", "deaths", "natural_change"]
    components += ["immigration", "emigration", "net_international", "net_migration"] * contents.is_open
    components += ["internal_in"] * (contents.dataset.internal_migration is not None)
    components += ["adjustment"] * contents.is_adjusted
    regions = contents.largest_regions(MOST_PANELS, listed_places(contents))
    some = (
        f"The {len(regions)} largest regions that can be shown." if regions != ranked_places(contents) else ""
    )
    principal = contents.population()["p50"]
    profiles = profile_panels(
        contents.projection.age_profiles, contents.dataset, THIRD, draw.palette, contents.protection.threshold
    )
    figures = {
        "nation": national(HALF, "population", "annual_growth"),
        "regions": Figure([draw.small(name)[0] for name in regions], note=some),
        "pyramid": Figure([draw.pyramid(TOTAL, (4.6, 3.3))] if contents.has_pyramids else []),
        "ageing": national(THIRD, "median_age", "share_65_plus", "old_age_dependency_ratio"),
        "pyramids": Figure([panel for name in regions for panel in draw.small(name)[1:]], note=some),
        "components": national(THIRD, *components),
        "rates": national(THIRD, "tfr", "life_expectancy_female", "life_expectancy_male"),
        "streams": national(THIRD, *parts("immigration", "emigration", kind="stream")),
        "groups": national(THIRD, *parts("population")),
        "group-shares": national(THIRD, *parts("share")),
        "scenario-fans": Figure(
            [
                draw.fan(PEOPLE, contents.population(TOTAL, name), people[TOTAL], THIRD, name, principal)
                for name in contents.summary.scenarios[1:]
            ]
        ),
        "age-profiles": Figure(list(profiles) if contents.has_pyramids else []),
    }
    for position, name in enumerate(contents.projection.derived, 1):
        figures[f"derived-{position}"] = Figure(
            [
                draw.fan(quantity_of(one), contents.series(one), NO_HISTORY, HALF)
                for one in (name, name + CHANGE)
            ]
        )
        fans = [
            draw.fan(quantity_of(name), contents.series(name, place), NO_HISTORY, QUARTER, place)
            for place in (*regions, *contents.largest_regions(MOST_PANELS, other_areas(contents)))
        ]
        figures[f"derived-{position}-regions"] = Figure(fans, note=some, unit=quantity_of(name).unit)
    return {name: figure for name, figure in figures.items() if figure.panels}


@dataclass(frozen=True)
class Drawing:
    """Draws the panels of one report."""

    contents: Contents
    palette: Palette
    say: Wording
    drawn: dict[str, tuple[Panel, ...]] = field(default_factory=dict)

    @cached_property
    def past(self) -> pd.DataFrame:
        return past_populations(self.contents)

    def small(self, place: str) -> tuple[Panel, ...]:
        """A place's fan and pyramid, which the figures and its profile share."""
        if place not in self.drawn:
            fan = self.fan(PEOPLE, self.contents.population(place), self.past[place], QUARTER, place)
            self.drawn[place] = (
                (fan, self.pyramid(place, SMALL_PYRAMID)) if self.contents.has_pyramids else (fan,)
            )
        return self.drawn[place]

    def fan(
        self,
        quantity: Quantity,
        projected: pd.DataFrame,
        observed: pd.Series,
        size: Size,
        title: str = "",
        reference: pd.Series | None = None,
    ) -> Panel:
        contents, known = self.contents, observed.dropna()
        outcome = quantity.in_words(projected.iloc[-1], *contents.quoted, within=contents.final_year)
        past = f"last observed at {quantity.format(known.iloc[-1])}, and " if len(known) else ""
        columns = {"Observed": known.rename(index=float), **self._statistics(projected.rename(index=float))}
        columns |= (
            {}
            if reference is None
            else {
                "Principal" if contents.is_deterministic else "Principal median": reference.rename(
                    index=float
                )
            }
        )
        return Panel(
            title=title or quantity.title,
            unit="" if title else quantity.unit,
            image=fan_chart(
                projected,
                observed,
                contents.base_year,
                size,
                self.palette,
                percentages=quantity.percentage,
                reference=reference,
            ),
            alternative=f"{'Line' if contents.is_deterministic else 'Fan'} chart. {quantity.title}, "
            f"{title or NATION.lower()}: {past}projected to be {outcome}.",
            data=pd.DataFrame(columns).sort_index().map(quantity.rounded).reset_index(names="Year"),
        )

    def pyramid(self, region: str, size: Size) -> Panel:
        contents = self.contents
        years = (contents.base_year, contents.final_year)
        base = {sex: contents.by_age(region, sex, years[0])["p50"] for sex in SEXES}
        final = {sex: contents.by_age(region, sex, years[1]) for sex in SEXES}
        name = place_name(region)
        alternative = f"Population pyramid, {name}, {years[0]} and {years[1]}."
        if contents.has("share_65_plus"):
            shares = contents.base("share_65_plus", region), contents.final("share_65_plus", region)["p50"]
            first, last = (percent(share, 1) for share in shares)
            alternative += f" The share aged 65 and over goes from {first} to {last}."
        data = {
            sex: pd.DataFrame({f"Observed in {years[0]}": base[sex], **self._statistics(final[sex])})
            for sex in SEXES
        }
        return Panel(
            title=name,
            unit="Age, against people per year of age" if region == TOTAL else "",
            image=pyramid(base, final, contents.dataset.ages, size, self.palette, list(map(self.say, SEXES))),
            alternative=alternative,
            data=pd.concat(data, names=["Sex", "Age"])
            .map(PEOPLE.rounded)
            .reset_index()
            .assign(Unit="People in the age group"),
        )

    def _statistics(self, table: pd.DataFrame) -> dict[str, pd.Series]:
        return {heading: table[column] for column, heading in headings(self.contents.intervals).items()}
