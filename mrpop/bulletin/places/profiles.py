"""Each place's profile: a sentence, charts and a table in the page, and the figures that the picker draws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mrpop.bulletin.drawing.charts import pyramid_top
from mrpop.bulletin.drawing.palette import LINES
from mrpop.bulletin.drawing.svg import DASHES, QUARTER
from mrpop.bulletin.main_points import outlook_forms, outlooks
from mrpop.bulletin.places.components import Components
from mrpop.bulletin.report_figures import Drawing
from mrpop.bulletin.report_tables import net_components
from mrpop.bulletin.template_values import ForScript
from mrpop.core.arrays import SEXES, Floats
from mrpop.core.results import RATE_INDICATORS
from mrpop.explanation.words import main_causes
from mrpop.release.contents import Contents
from mrpop.release.numbers import MARKS, round_all_people
from mrpop.release.pages import Panel, Table
from mrpop.release.quantities import headings, label, part_of, place_name, quantity_of
from mrpop.summary.statistics import PERCENTILES, describe, statistic_names

MOST_WITH_FINER_CHANCES = 40
"""With more regions than this, chances come from the percentiles of the tables, and no draws are read."""
FINER_PERCENTILES = (1, 2.5, 5, *range(10, 91, 5), 95, 97.5, 99)


@dataclass(frozen=True)
class Profile:
    name: str
    outlook: str
    table: Table | None
    figures: ForScript
    """For `picker.js`, which says what they are."""
    panels: Sequence[Panel]
    """Its fan chart and any pyramid, for print and for a browser without JavaScript."""
    components: Panel | None
    """A chart of them, likewise."""
    cause: str
    """The main reason why its future differs from its past, if there is a past."""


def profile_quantities(contents: Contents) -> list[str]:
    names = ["population", "median_age", "share_65_plus", "births", "deaths"]
    names += [name for name in net_components(contents) if name != "natural_change"]
    of_groups = [part_of(name, group) for name in ("population", "share") for group in contents.parts(name)]
    return list(filter(contents.has, [*names, *RATE_INDICATORS, *contents.projection.derived, *of_groups]))


@dataclass(frozen=True)
class Profiles:
    """Makes the profiles of one report."""

    draw: Drawing

    @property
    def settings(self) -> ForScript:
        """What the picker needs for any place."""
        contents, palette, say = self.draw.contents, self.draw.palette, self.draw.say
        groups, marks = contents.dataset.ages, contents.project.publication.numbers
        quantities = list(map(quantity_of, self._names))
        return ForScript(
            years=list(contents.years),
            ageYears=contents.age_years,
            ages=list(map(str, groups)),
            edges=[*(group.start for group in groups), pyramid_top(groups)],
            sexes=list(map(say, SEXES)),
            median=palette.median,
            bands=[palette.bands[interval] for interval in sorted(contents.intervals)],
            band=palette.bands.get(contents.interval),
            fanColumns=list(headings(contents.intervals).values()),
            pyramidColumns=list(headings(contents.quoted).values()),
            thousands=MARKS[marks.thousands],
            decimal=MARKS[marks.decimal],
            measures=[[one.decimals, one.signed, "%" * one.percentage] for one in quantities],
            levels=list(map(self._levels, self._names)),
            componentYears=list(self._components.years),
            components=[[say(title), colour, DASHES[style]] for title, colour, style in self.lines],
            outlooks=list(map(say, outlook_forms(contents))),
            words={word: say(word) for word in ("n/a", "{0} to {1}", "about {0}", "over {0}", "under {0}")},
        )

    @property
    def lines(self) -> list[tuple[str, str, str]]:
        """The title, colour and style of each component."""
        return [(quantity_of(name).title, *LINES[name]) for name in self._components.names]

    def of(self, place: str, *, drawn: bool, tabled: bool) -> Profile:
        """Every profile has all its figures for the picker. Print has charts and a table only for some."""
        contents, past = self.draw.contents, self.draw.past[place]
        position, said = contents.places[place], outlooks(contents, place)
        figures = ForScript(outlooks=[[form, list(map(self._say, gaps))] for form, gaps in said])
        if is_shown := place not in contents.protection.withheld:
            figures.update(
                observed=list(
                    zip(past.index.tolist(), _whole(round_all_people(past.to_numpy())), strict=True)
                ),
                fan=_whole(self._fans[position]),
                pyramids=self._pyramids(position) if contents.has_pyramids else [],
                components=_whole(round_all_people(self._components.people[position])),
                estimates=_whole(self._estimates[:, position]),
                percentiles=[_whole(measure[position]) for measure in self._percentiles],
            )
        form, gaps = said[-1]
        return Profile(
            place_name(place),
            outlook_forms(contents)[form].format(*gaps),
            self._table(place) if tabled and is_shown else None,
            figures,
            self.draw.small(place) if drawn and is_shown else (),
            self._components.panel(place, QUARTER) if drawn and is_shown else None,
            self._causes.get(place, "") if is_shown else "",
        )

    def _table(self, place: str) -> Table:
        contents = self.draw.contents
        shown = sorted({contents.years[len(contents.years) // 2], contents.final_year})
        columns = [text for year in shown for text in (str(year), *map(label, contents.quoted))]
        rows = []
        for name in self._names:
            quantity, statistics = quantity_of(name), list(headings(contents.quoted))
            figures = contents.figures(name, *statistics, place=place)
            by_year = {
                year: dict(zip(statistics, row, strict=True))
                for year, row in zip(contents.years, figures.tolist(), strict=True)
            }
            base = "" if math.isnan(contents.base(name)) else quantity.format(contents.base(name, place))
            later = (text for year in shown for text in quantity.estimate(by_year[year], *contents.quoted))
            rows.append([quantity.title, base, *later])
        return Table(["Measure", str(contents.base_year), *columns], rows)

    def _pyramids(self, position: int) -> list[object]:
        """[year, statistic, sex and age]."""
        contents = self.draw.contents
        people = contents.ages[position][..., list(map(contents.statistics.index, headings(contents.quoted)))]
        return _whole(round_all_people(people.reshape(len(people), -1, people.shape[-1]).swapaxes(1, 2)))

    @cached_property
    def _say(self) -> Callable[[str], str]:
        return cache(self.draw.say)

    @cached_property
    def _names(self) -> list[str]:
        return profile_quantities(self.draw.contents)

    @cached_property
    def _components(self) -> Components:
        return Components.of(self.draw.contents)

    @cached_property
    def _causes(self) -> dict[str, str]:
        tables = self.draw.contents.summary.extra
        return main_causes(tables["explained"]) if "explained" in tables else {}

    @cached_property
    def _fans(self) -> Floats:
        contents = self.draw.contents
        return round_all_people(contents.figures("population", *headings(contents.intervals)))

    @cached_property
    def _estimates(self) -> Floats:
        """[measure, place, year, statistic]."""
        contents = self.draw.contents
        columns = headings(contents.quoted)
        return np.array([quantity_of(name).digits(contents.figures(name, *columns)) for name in self._names])

    def _levels(self, name: str) -> Sequence[float]:
        contents = self.draw.contents
        if contents.is_deterministic:
            return ()
        is_few = len(contents.compared_regions) <= MOST_WITH_FINER_CHANCES
        return FINER_PERCENTILES if is_few and contents.has_draws(name) else PERCENTILES

    @cached_property
    def _percentiles(self) -> list[Floats]:
        """For each measure, [place, projected year, level], with one more digit than is shown."""
        contents, found = self.draw.contents, []
        for name in self._names:
            if (levels := self._levels(name)) == FINER_PERCENTILES:
                draws = np.stack([contents.place_draws(name, year).T for year in contents.years[1:]], axis=1)
                is_hidden = np.isnan(contents.figures(name, "p50")[:, 1:])
                values = np.where(is_hidden, np.nan, describe(draws, levels)[..., 1:])
            else:
                values = contents.figures(name, *statistic_names(levels)[1:])[:, 1:]
            quantity = quantity_of(name)
            found.append(np.round(values * 10 ** (quantity.decimals + 2 * quantity.percentage + 1)))
        return found


def _whole(numbers: Floats) -> list[object]:
    """As nested lists of integers, with None for what is undefined."""
    is_known = np.isfinite(numbers)
    whole = np.where(is_known, numbers, 0).astype(int)
    return list(
        (whole if is_known.all() else np.where(is_known, whole.astype(object), np.array(None))).tolist()
    )
