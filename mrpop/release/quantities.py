"""What the report calls each quantity, and how it writes its values."""

from dataclasses import dataclass

import pandas as pd

from mrpop.release.numbers import number, percent


@dataclass(frozen=True)
class Quantity:
    title: str
    unit: str
    decimals: int = 0
    signed: bool = False
    percentage: bool = False

    def format(self, value: float) -> str:
        return (percent if self.percentage else number)(value, self.decimals, signed=self.signed)

    def interval(self, statistics: pd.Series, lower: str = "p10", upper: str = "p90") -> str:
        """An interval in words; the 80% interval unless told otherwise."""
        return f"{self.format(statistics[lower])} to {self.format(statistics[upper])}"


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
    "adjustment": Quantity("Adjustment", "People a year", signed=True),
    "tfr": Quantity("Total fertility rate", "Children per woman", 2),
    "life_expectancy_female": Quantity("Female life expectancy", "Years, at birth", 1),
    "life_expectancy_male": Quantity("Male life expectancy", "Years, at birth", 1),
    "median_age": Quantity("Median age", "Years", 1),
    "share_65_plus": Quantity("Aged 65 and over", "Per cent of the population", 1, percentage=True),
    "old_age_dependency_ratio": Quantity("Old-age dependency", "Aged 65+, against 15–64", 1, percentage=True),
}

NATION = "Whole country"
"""What the report calls the region `Total`."""
