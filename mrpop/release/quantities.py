"""What the report calls each quantity, and how it writes its values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.derived import CHANGE
from mrpop.release.numbers import number, people, percent, round_all_people, round_people, stated
from mrpop.summary.intervals import Interval


@dataclass(frozen=True)
class Quantity:
    title: str
    unit: str
    decimals: int = 0
    """Zero for counts of people, which take the office's rounding."""
    signed: bool = False
    percentage: bool = False

    def format(self, value: float) -> str:
        if not self.decimals:
            return people(value, signed=self.signed)
        return (percent if self.percentage else number)(value, self.decimals, signed=self.signed)

    def rounded(self, value: float) -> float:
        """The number that `format` shows."""
        if not self.decimals:
            return round_people(value)
        return round(float(100 * value if self.percentage else value), self.decimals) + 0.0

    def digits(self, values: Floats) -> Floats:
        """The numbers that `format` shows, without their decimal point."""
        if not self.decimals:
            return round_all_people(values)
        return np.asarray(np.round(values * 10 ** (self.decimals + 2 * self.percentage)))

    def interval(self, statistics: Mapping[str, float], interval: Interval) -> str:
        return " to ".join(self.format(statistics[bound]) for bound in interval.columns)

    def estimate(self, statistics: Mapping[str, float], *intervals: Interval) -> list[str]:
        """The median, and then each interval."""
        return [self.format(statistics["p50"]), *(self.interval(statistics, each) for each in intervals)]

    def bracketed(self, statistics: Mapping[str, float], *intervals: Interval, unit: str = "") -> str:
        """`2.1 children (1.9 to 2.3)`."""
        median, *bounds = self.estimate(statistics, *intervals)
        return median + unit + "".join(f" ({each})" for each in bounds)

    def in_words(self, statistics: Mapping[str, float], *intervals: Interval, within: object = "") -> str:
        """`120 in 2040 (80% interval 100 to 150)`."""
        bounds = "".join(f" ({label(each)} {self.interval(statistics, each)})" for each in intervals)
        return self.format(statistics["p50"]) + (f" in {within}" if within else "") + bounds


def label(interval: Interval) -> str:
    return f"{stated(interval.level)}% interval"


def headings(intervals: Sequence[Interval]) -> dict[str, str]:
    """What downloads call the median and each bound, by the column that holds it."""
    bounds = {
        column: f"{interval.level:g}% {end}"
        for interval in sorted(intervals)
        for column, end in zip(interval.columns, ("lower", "upper"), strict=True)
    }
    return {"p50": "Median" if intervals else "Projected", **bounds}


def estimate_columns(intervals: Sequence[Interval]) -> list[str]:
    """The headings over `Quantity.estimate`."""
    return [headings(intervals)["p50"], *map(label, intervals)]


QUANTITIES = {
    "population": Quantity("Population", "People"),
    "annual_growth": Quantity("Annual growth", "Per cent a year", 2, signed=True, percentage=True),
    "births": Quantity("Births", "People a year"),
    "deaths": Quantity("Deaths", "People a year"),
    "natural_change": Quantity("Natural change", "Births less deaths, a year", signed=True),
    "immigration": Quantity("Immigration", "People a year"),
    "emigration": Quantity("Emigration", "People a year"),
    "net_international": Quantity("Net international migration", "People a year", signed=True),
    "internal_in": Quantity("Moves between regions", "Moves a year"),
    "net_internal": Quantity("Net internal migration", "People a year", signed=True),
    "net_migration": Quantity("Net migration", "People a year", signed=True),
    "adjustment": Quantity("Adjustment", "People a year", signed=True),
    "base_correction": Quantity("Correction to the base population", "People", signed=True),
    "tfr": Quantity("Total fertility rate", "Children per woman", 2),
    "life_expectancy_female": Quantity("Female life expectancy", "Years, at birth", 1),
    "life_expectancy_male": Quantity("Male life expectancy", "Years, at birth", 1),
    "share": Quantity("Share", "Per cent of the population", 1, percentage=True),
    "median_age": Quantity("Median age", "Years", 1),
    "share_65_plus": Quantity("Aged 65 and over", "Per cent of the population", 1, percentage=True),
    **{
        f"{name}_dependency_ratio": Quantity(title, f"{ages} per 100 aged 15–64", 1, percentage=True)
        for name, title, ages in (
            ("old_age", "Old-age dependency", "Aged 65+"),
            ("child", "Child dependency", "Aged 0–14"),
            ("total", "Total dependency", "Aged 0–14 or 65+"),
        )
    },
}
IN_A_REGION = QUANTITIES | {
    "internal_in": Quantity("Arrivals from other regions", "Moves a year"),
    "internal_out": Quantity("Departures to other regions", "Moves a year"),
}
PEOPLE = QUANTITIES["population"]
GAIN = Quantity("Difference", "People", signed=True)
GROWTH = Quantity("Change", "Per cent", 1, signed=True, percentage=True)

GROWTH_EVENT, DECLINE_EVENT = "larger_than_base", "more_deaths_than_births"
EVENTS = {GROWTH_EVENT: "Larger than in the base year", DECLINE_EVENT: "More deaths than births"}
"""Those of the table `chances`."""

PART = "\x1f"
"""Joins the names in `part_of`."""

NATION = "Whole country"
"""What the report calls the region `Total`."""


def place_name(place: str) -> str:
    return NATION if place == TOTAL else place


def part_of(name: str, part: str, kind: str = "group") -> str:
    """The name under which `Contents` has a quantity for one population `group` or one `stream`."""
    return PART.join([name, kind, part])


def quantity_of(name: str) -> Quantity:
    """Any quantity of a region. One that is not mrpop's own is a derived measure, or its yearly change."""
    if name in IN_A_REGION:
        return IN_A_REGION[name]
    if PART in name:
        whole, _, part = name.split(PART, 2)
        return replace(quantity_of(whole), title=f"{quantity_of(whole).title}: {part}")
    words = name.removesuffix(CHANGE).replace("_", " ")
    title = words[:1].upper() + words[1:]
    if name.endswith(CHANGE):
        return Quantity(f"{title}, yearly change", "Number a year", signed=True)
    return Quantity(title, "Number")


_PURPOSES = {
    r"tables\.(\w+).*": "{0}",
    r"outputs\.derived\.(.+)\.set_aside\.(?:path|files.*)": "people set aside from {0}",
    r"outputs\.derived\.(.+)\.(?:path|files.*)": "rates for {0}",
    r".*\bassumptions\.(\w+).*": "assumed {0}",
    r".*\bconstraint\..*": "national figures to follow",
    r".*\bknown\..*": "known counts",
    r"regions\.parents.*": "regions and their larger areas",
    r"geography.*": "boundary changes",
    r"own_models\.(.+)\.\w+": "the office's model {0}",
    r"covariates\.(.+)\.(?:path|files.*)": "the series {0}",
    r"publication.*": "material for the report's look",
    r"([^.]*).*": "{0}",
}


def purpose_of(setting: str) -> str:
    """What the file that a setting names is for, in a reader's words."""
    matches = ((re.fullmatch(pattern, setting, re.DOTALL), words) for pattern, words in _PURPOSES.items())
    words = next(words.format(*match.groups()) for match, words in matches if match).replace("_", " ")
    scenario = re.fullmatch(r"scenarios\.(.+)\.(?:assumptions|constraint|known)\..*", setting)
    return f"{words} in the scenario {scenario[1]}" if scenario else words
