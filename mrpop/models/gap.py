"""The gap between the components of change and the population estimates, as a rate of growth.

Censuses find people whom the registers of births, deaths and migration did not. Where that keeps
happening, a projection from the components alone is biased. The gap is split into a level for each
region and a pattern by age and sex, each with a national and a regional part. Each part is a stationary
series about zero, so only as much is carried forward as has proved to last, and it fades.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mrpop.core.ages import ages_passed, bands, blend, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.dataset import Dataset
from mrpop.engine.step import entries_by_cohort
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.priors import LogNormal, Process
from mrpop.models.terms.residuals import Outlook, outlook
from mrpop.settings.projection import ProjectionSettings

PROCESS = Process(innovation=LogNormal(0.0007, 1.2), memory=LogNormal(3, 0.4), noise=LogNormal(0.0007, 1.2))
UNSEEN = replace(PROCESS, innovation=LogNormal(0.001, 1.2), memory=LogNormal(8, 0.6))
"""With no past gap to go by: an error of about 1.7% in a region's total, ten years after a census."""
WINDOW = 5
"""The gap is measured over this many years at a time. Offices spread a census's surprise evenly over the
years since the last, so single years would make it look far steadier than it is. Five-year age groups
also line up at both ends of a window."""
TURNOVER = 0.1
"""Events a year for each person, roughly. It sets the chance error in a small population's gap."""


@dataclass(frozen=True)
class Gap:
    parts: Mapping[str, Outlook]
    """Each is over [region, sex, band], with length one where it does not vary."""
    people: Floats
    """[region, sex, band], lately."""
    band_to_age: Floats
    unseen: int = 0
    """The years from the last census to the base year. The outlooks start with them, and what they have
    built up is found in the first projected year."""

    @property
    def mean(self) -> Floats:
        """Annual growth as [year, region, sex, band]."""
        return np.asarray(self._together({name: part.mean[None] for name, part in self.parts.items()})[0])

    def draw(self, draws: int, random: np.random.Generator) -> Floats:
        """Annual growth as [draw, year, region, sex, band]."""
        return self._together({name: part.draw(draws, random) for name, part in self.parts.items()})

    def _together(self, paths: Mapping[str, Floats]) -> Floats:
        """Regional parts add nothing to the nation, and patterns nothing to a region's total."""
        total = np.zeros(())
        for name, path in paths.items():
            for axes in [(-2, -1)] * name.endswith("pattern") + [(-3,)] * name.startswith("regional"):
                alike = tuple(axis for axis in (-3, -2, -1) if path.shape[axis] == 1)
                people = self.people.sum(axis=alike, keepdims=True) + 1e-9
                path = path - np.sum(path * (people / people.sum(axes, keepdims=True)), axes, keepdims=True)
            total = total + path
        total[:, self.unseen] += total[:, : self.unseen].sum(axis=1)
        return total[:, self.unseen :]


def future_gap(
    dataset: Dataset,
    accounts: tuple[Floats, Floats] | None,
    settings: ProjectionSettings,
    priors: Mapping[str, LogNormal],
) -> Gap | None:
    """From the `accounts` that `measure_gap` takes, or else from the gap beside net migration.

    Estimates since the last census were rolled forward from the components, so their lack of a gap is no
    evidence. If that leaves none, the gap's priors stand alone.
    """
    census = min(settings.last_census or dataset.base_year, dataset.base_year)
    unseen, carried, ages = dataset.base_year - census, settings.adjustment == "carry", dataset.base.shape[-1]
    years, gap = np.arange(census + 1.0, dataset.base_year + settings.horizon + 1), None
    if accounts is not None and (kept := len(accounts[1]) - unseen) > 0:
        window = max(WINDOW, int(np.diff(dataset.population["year"].values)[-1]))
        gap = measure_gap(
            accounts[0][: kept + 1], accounts[1][:kept], years, carried, priors, dataset.open_age, window
        )
    elif dataset.gap is not None and (before := dataset.gap.sel(period=slice(census))).sizes["period"]:
        gap = _level_gap(before, ages, years, carried, priors)
    if gap is None and unseen:
        people = dataset.base.sum(axis=(1, 2), keepdims=True)
        blind = {"national level": np.zeros((1, 1, 1)), "regional level": 0 * people}
        parts = {
            name: outlook(
                nothing[None], nothing, Periods(np.array([float(census)])), years, UNSEEN, True, priors
            )
            for name, nothing in blind.items()
        }
        gap = Gap(parts, people, np.ones((1, ages)))
    return gap and replace(gap, unseen=unseen)


def measure_gap(
    population: Floats,
    net_events: Floats,
    years: Floats,
    carried: bool,
    priors: Mapping[str, LogNormal] | None = None,
    open_age: int | None = None,
    window: int = WINDOW,
) -> Gap | None:
    """The outlook for the gap, or None if the accounts of every region and year balance to a person.

    `population` [year, region, sex, age] is by single age, for each year to the base year. `net_events`
    [year, region, sex, cohort] is what the components added to each cohort in the years between.
    Single ages from the input's `open_age` on were not counted, and are taken together. The `window` is
    longer where censuses are further apart, since the years between them do not follow cohorts.
    """
    unexplained = population[1:] - _age(population[:-1], net_events)
    if np.all(np.abs(unexplained.sum(axis=(2, 3))) < 1):
        return None
    people = (population[1:] + population[:-1]) / 2
    past = years[0] - np.arange(len(unexplained), 0, -1)
    oldest, window = population.shape[-1] - 1, min(window, len(past))
    groups = bands((open_age or oldest) // WINDOW * WINDOW, WINDOW)
    member = membership(groups, oldest)
    ends = np.arange(len(past), window - 1, -window)[::-1]
    periods = Periods(past[ends - 1], window)
    gained, lived = (
        np.array([_along_cohorts(values[end - window : end]) @ member for end in ends])
        for values in (unexplained, people)
    )
    in_all, size = (values.sum(axis=(2, 3), keepdims=True) for values in (gained, lived))
    parts = _national_and_regional("level", in_all, size, periods, years, priors)
    parts |= _national_and_regional(
        "pattern", gained - lived * ratio(in_all, size), lived, periods, years, priors
    )
    # The national pattern by age swings with the migration cycle, and carrying it made backtests worse.
    for name in ["national pattern"] if carried else parts:
        parts[name] = replace(parts[name], mean=np.zeros_like(parts[name].mean))
    return Gap(parts, lived[-1], blend(ages_passed(groups, oldest, window - 1 or 1)).T)


def _level_gap(
    gap: xr.Dataset, ages: int, years: Floats, carried: bool, priors: Mapping[str, LogNormal] | None = None
) -> Gap:
    """The outlook for `Dataset.gap`, which has no pattern by age: net migration has taken that up."""
    length = int(gap["length"][0])
    gained, lived = (length * gap[name].values[..., None, None] for name in ("count", "exposure"))
    parts = _national_and_regional(
        "level", gained, lived, Periods(gap["period"].values, length), years, priors
    )
    return Gap(
        {name: replace(part, mean=part.mean * carried) for name, part in parts.items()},
        lived[-1],
        np.ones((1, ages)),
    )


def _national_and_regional(
    name: str,
    gained: Floats,
    lived: Floats,
    periods: Periods,
    years: Floats,
    priors: Mapping[str, LogNormal] | None,
) -> dict[str, Outlook]:
    """Outlooks for the rate `gained / lived`, both [period, region, sex, band]."""
    national = ratio(gained.sum(axis=1, keepdims=True), lived.sum(axis=1, keepdims=True))
    precision = lived.mean(axis=0) / TURNOVER
    parts = {f"national {name}": (national, precision.sum(axis=0))}
    if gained.shape[1] > 1:
        parts[f"regional {name}"] = (ratio(gained - national * lived, lived), precision)
    return {
        key: outlook(*part, periods, years, PROCESS, anchored=True, overrides=priors)
        for key, part in parts.items()
    }


def net_by_cohort(births: Floats, net_by_age: Floats) -> Floats:
    """Births [..., sex] and all other events [..., sex, age] as additions to each cohort."""
    cohorts = entries_by_cohort(net_by_age)
    cohorts[..., 0] += births
    return cohorts


def _age(population: Floats, added: Floats | float = 0.0) -> Floats:
    """Move everyone on a year, after additions by cohort."""
    cohorts = np.insert(population, 0, 0, axis=-1) + added
    cohorts[..., -2] += cohorts[..., -1]
    return np.asarray(cohorts[..., :-1])


def _along_cohorts(by_year: Floats) -> Floats:
    """Sum [year, ..., age] along cohorts, by their age in the last year."""
    total = np.zeros_like(by_year[0])
    for values in by_year:
        total = _age(total) + values
    return np.asarray(total)
