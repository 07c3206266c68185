"""The gap between the components of change and the population estimates, as a rate of growth.

Censuses find people whom the registers of births, deaths and migration did not. Where that keeps
happening, a projection from the components alone is biased. The gap is split into a level for each
region and a pattern by age and sex, each with a national and a regional part. Each part is a stationary
series about zero, so only as much is carried forward as has proved to last, and it fades.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.ages import ages_passed, bands, blend, membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.constants import GAP
from mrpop.core.dataset import Dataset
from mrpop.engine.step import entries_by_cohort
from mrpop.forecast.remainders import Remainder, remainder
from mrpop.models.terms.axes import Periods
from mrpop.models.terms.specifications import Specification, specification_of
from mrpop.settings.project import Project

BAND = 5


@dataclass(frozen=True)
class Gap:
    parts: Mapping[str, Remainder]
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
        years = self._together({name: part.mean for name, part in self.parts.items()})
        years[self.unseen] += years[: self.unseen].sum(axis=0)
        return years[self.unseen :]

    def draw(self, draws: int, random: np.random.Generator) -> Callable[[int], tuple[Floats, Floats | None]]:
        """A function of a future year. It gives the growth [draw, region, sex, band], and in the first year
        any part of it that corrects the base population."""
        walks = {name: part.draw(draws, random) for name, part in self.parts.items()}

        def since_census(year: int) -> Floats:
            return self._together({name: walk[year] for name, walk in walks.items()})

        def growth(year: int) -> tuple[Floats, Floats | None]:
            if year or not self.unseen:
                return since_census(self.unseen + year), None
            correction = np.sum([since_census(past) for past in range(self.unseen)], axis=0)
            return since_census(self.unseen) + correction, correction

        return growth

    def _together(self, paths: Mapping[str, Floats]) -> Floats:
        """Regional parts add nothing to the nation, and patterns nothing to a region's total."""
        total = np.zeros(())
        for name, path in paths.items():
            for axes in [(-2, -1)] * name.endswith("pattern") + [(-3,)] * name.startswith("regional"):
                alike = tuple(axis for axis in (-3, -2, -1) if path.shape[axis] == 1)
                people = self.people.sum(axis=alike, keepdims=True) + 1e-9
                path = path - np.sum(path * (people / people.sum(axes, keepdims=True)), axes, keepdims=True)
            total = total + path
        return total


def gap(dataset: Dataset, accounts: tuple[Floats, Floats] | None, project: Project) -> Gap | None:
    """What past components left unexplained is carried forward as far as it has proved to last.

    It comes from the `accounts` that `measure_gap` takes, or else from the gap beside net migration.
    Estimates since the last census were rolled forward from the components, so their lack of a gap is no
    evidence. If that leaves none, the gap's priors stand alone.
    """
    settings, specification, found = project.projection, specification_of(GAP, project), None
    census = min(settings.last_census or dataset.base_year, dataset.base_year)
    unseen, ages = dataset.base_year - census, dataset.base.shape[-1]
    years = np.arange(census + 1.0, dataset.base_year + settings.horizon + 1)
    if accounts is not None and (kept := len(accounts[1]) - unseen) > 0:
        window = max(project.constants.gap_window, int(np.diff(dataset.population["year"].values)[-1]))
        found = measure_gap(
            accounts[0][: kept + 1], accounts[1][:kept], years, specification, window, dataset.open_age
        )
    elif dataset.gap is not None and (before := dataset.gap.sel(period=slice(census))).sizes["period"]:
        length = int(before["length"][0])  # it has no pattern by age: net migration has taken that up
        gained, lived = (length * before[name].values[..., None, None] for name in ("count", "exposure"))
        periods = Periods(before["period"].values, length)
        found = Gap(
            _parts("level", gained, lived, periods, years, specification), lived[-1], np.ones((1, ages))
        )
    if found is None and unseen:
        people = dataset.base.sum(axis=(1, 2), keepdims=True)
        nobody, periods = 0 * people[None], Periods(np.array([float(census)]))
        parts = _parts("level", nobody, nobody, periods, years, _uncounted(specification))
        found = Gap(parts, people, np.ones((1, ages)))
    if found is None:
        return None
    # The national pattern by age swings with the migration cycle, and carrying it made backtests worse.
    parts = {
        name: replace(part, mean=part.mean * (settings.adjustment == "carry" and name != "national pattern"))
        for name, part in found.parts.items()
    }
    return replace(found, parts=parts, unseen=unseen)


def _uncounted(specification: Specification) -> Specification:
    """With no past gap to go by, the priors allow a larger and more lasting one."""
    numbers, constants = dict(specification.numbers), specification.constants
    numbers["innovation"] *= constants.gap_uncounted_size
    numbers["memory"] *= constants.gap_uncounted_memory
    return replace(specification, numbers=numbers)


def measure_gap(
    population: Floats,
    net_events: Floats,
    years: Floats,
    specification: Specification,
    window: int,
    open_age: int,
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
    groups = bands(open_age // BAND * BAND, BAND)
    member = membership(groups, oldest)
    ends = np.arange(len(past), window - 1, -window)[::-1]
    periods = Periods(past[ends - 1], window)
    gained, lived = (
        np.array([_along_cohorts(values[end - window : end]) @ member for end in ends])
        for values in (unexplained, people)
    )
    in_all, size = (values.sum(axis=(2, 3), keepdims=True) for values in (gained, lived))
    parts = _parts("level", in_all, size, periods, years, specification)
    parts |= _parts("pattern", gained - lived * ratio(in_all, size), lived, periods, years, specification)
    return Gap(parts, lived[-1], blend(ages_passed(groups, oldest, window - 1 or 1)).T)


def _parts(
    name: str, gained: Floats, lived: Floats, periods: Periods, years: Floats, specification: Specification
) -> dict[str, Remainder]:
    """The national and regional parts of the rate `gained / lived`, both [period, region, sex, band]."""
    national = ratio(gained.sum(axis=1, keepdims=True), lived.sum(axis=1, keepdims=True))
    precision = lived.mean(axis=0) / specification.constants.gap_turnover
    parts = {f"national {name}": (national, precision.sum(axis=0))}
    if gained.shape[1] > 1:
        parts[f"regional {name}"] = (ratio(gained - national * lived, lived), precision)
    return {
        key: remainder(*part, periods, years, specification, anchored=True) for key, part in parts.items()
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
