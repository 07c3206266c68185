"""A table cell by cell. The published models give every cell its own noise, so margins are not enough."""

from dataclasses import dataclass

import numpy as np

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import Floats, Integers
from mrpop.core.dataset import Events, Flows
from mrpop.core.proportional_fitting import factor_margins
from mrpop.models.terms.axes import Periods

SUPPRESSED, UNKNOWN = -1.0, -2.0


@dataclass(frozen=True)
class Counts:
    """Arrays are [period, row, cell]. A row is a region, or a corridor between two."""

    count: Floats
    """NaN where it is unpublished."""
    suppressed: np.ndarray
    limit: int
    """What a suppressed count is below."""
    exposure: Floats
    origins: Integers
    """[row]: the region at risk."""
    destinations: Integers
    periods: Periods
    ages: tuple[AgeGroup, ...]

    @property
    def regions(self) -> int:
        return int(self.origins.max()) + 1

    @property
    def known(self) -> np.ndarray:
        """The cells that say something about their rate."""
        return np.asarray((self.exposure > 0) & (self.suppressed | ~np.isnan(self.count)))

    @property
    def coded(self) -> Floats:
        """The counts, with `SUPPRESSED` and `UNKNOWN` in place of those that are not given."""
        return np.where(self.known, np.where(self.suppressed, SUPPRESSED, self.count), UNKNOWN)

    @property
    def guessed(self) -> Floats:
        """The counts with a guess at the suppressed ones. It only steers the sampler."""
        return np.where(self.known, np.where(self.suppressed, self.limit / 3, np.nan_to_num(self.count)), 0.0)

    @property
    def log_exposure(self) -> Floats:
        return np.log(np.where(self.exposure > 0, self.exposure, 1))


def event_counts(events: Events) -> Counts:
    shape = (*events.count.shape[:2], -1)
    regions = np.arange(shape[1])
    return Counts(
        events.count.values.reshape(shape).astype(float),
        events.suppressed.values.reshape(shape),
        events.suppressed_below or 0,
        events.exposure.values.reshape(shape).astype(float),
        regions,
        regions,
        Periods(events.count["period"].values.astype(float)),
        age_groups(events.count["age"].values),
    )


def flow_cells(flows: Flows) -> tuple[Floats, np.ndarray]:
    """The counts [period, origin, destination, sex, age], NaN if unpublished, and which are suppressed.

    Where only totals in and out were given, the counts are estimated from them.
    """
    keys, ends = ["origin", "destination", "sex", "age"], flows.corridors["period"].values
    count = np.zeros((*flows.corridors.shape, *flows.departures.shape[2:]))
    if flows.cells is None:
        leaving, entering = (
            end.values.reshape(*end.shape[:2], -1) for end in (flows.departures, flows.arrivals)
        )
        factors = factor_margins(leaving, flows.corridors.values, entering)
        count = np.einsum("toc,tod,tdc->todc", *factors).reshape(count.shape)
    else:
        cells = flows.cells[flows.cells["period"].isin(ends)]
        place = (np.searchsorted(ends, cells["period"]), *cells[keys].to_numpy(int).T)
        np.add.at(count, place, cells["count"].to_numpy(float))
    hidden = tuple(flows.hidden[["period", *keys]].to_numpy(int).T)
    suppressed = np.zeros(count.shape, dtype=bool)
    count[hidden], suppressed[hidden] = np.nan, flows.hidden["suppressed"].to_numpy(bool)
    return count, suppressed


def flow_counts(flows: Flows) -> Counts:
    periods, regions, _ = flows.corridors.shape
    origins, destinations = np.nonzero(~np.eye(regions, dtype=bool))
    count, suppressed = (
        cells[:, origins, destinations].reshape(periods, len(origins), -1) for cells in flow_cells(flows)
    )
    return Counts(
        count,
        suppressed,
        flows.suppressed_below or 0,
        flows.exposure.values.reshape(periods, regions, -1)[:, origins].astype(float),
        origins,
        destinations,
        Periods(flows.corridors["period"].values.astype(float), flows.interval),
        age_groups(flows.departures["age"].values),
    )
