"""Central intervals, and the percentiles that bound them."""

from collections.abc import Sequence
from dataclasses import dataclass

from mrpop.summary.statistics import PERCENTILES


@dataclass(frozen=True, order=True)
class Interval:
    level: float
    """In per cent."""

    @property
    def percentiles(self) -> tuple[float, float]:
        return round((100 - self.level) / 2, 4), round((100 + self.level) / 2, 4)

    @property
    def columns(self) -> list[str]:
        """The names of its lower and upper bounds in a table."""
        return [f"p{percentile:g}" for percentile in self.percentiles]


def percentiles_for(levels: Sequence[float]) -> tuple[float, ...]:
    """The standard percentiles, and then any others that intervals at these levels need."""
    needed = {bound for level in levels for bound in Interval(level).percentiles}
    return (*PERCENTILES, *sorted(needed - set(PERCENTILES)))
