"""Net migration as a source of future rates by single year of age."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from mrpop.core.arrays import Floats, Integers, sum_within
from mrpop.core.dataset import Net
from mrpop.core.schedules import standard_net_migration
from mrpop.forecast.net.pattern import Pattern, pattern, without_jumps
from mrpop.forecast.net.persistence import Persistence, persistence, with_regional_limit
from mrpop.forecast.net.pool import leakage
from mrpop.models.net.kind import NetFit
from mrpop.models.net.record import Record
from mrpop.models.rates.component import Component
from mrpop.settings.constants import Constants

CAUSES = {"recent": "recent migration", "usual": "usual migration", "size": "size", "young": "young adults"}
"""What a reader is told of each sign of a region."""


@dataclass(frozen=True)
class NetForecast:
    national: Persistence | None
    regional: Persistence | None
    pattern: Pattern | None
    """None where there are no ages."""
    people: Floats
    """[region], in the base year."""
    leakage: Floats
    """[year, region]: factors on the regions' errors."""
    latest: dict[object, tuple[Floats, Floats]] = field(default_factory=dict, init=False, repr=False)
    """Of `_by_age`, which every block of draws asks for in turn."""

    @property
    def parts(self) -> dict[str, Floats]:
        """People a year [year, region] that add up to the central net migration, at the base year's sizes."""
        parts = {CAUSES[name]: part for name, part in self.regional.parts.items()} if self.regional else {}
        parts |= {"national migration": self.national.mean} if self.national else {}
        return {name: part * self.people for name, part in parts.items()}

    def draw(
        self, draws: Integers | None, random: np.random.Generator | None
    ) -> Callable[[int, Floats], Floats]:
        """A function of a future year and of that year's reference population [region, sex, age], which
        gives [draw, region, sex, age] in the same precision. Call it once for each year, in order. With no
        `draws` it gives the central path, in any order."""
        if draws is None or random is None:
            means = [source.mean if source else None for source in (self.national, self.regional)]
            return lambda year, reference: self._rates(
                year, reference, *(None if mean is None else mean[None, year] for mean in means)
            )
        sources: list[Iterator[Floats | None]] = [
            self.national.draw(len(draws), random) if self.national else repeat(None),
            self.regional.draw(len(draws), random, self.leakage) if self.regional else repeat(None),
            self.pattern.draw(len(draws), random, self.leakage) if self.pattern else repeat(None),
        ]
        return lambda year, reference: self._rates(year, reference, *map(next, sources))

    def _rates(
        self,
        year: int,
        reference: Floats,
        national: Floats | None,
        regional: Floats | None,
        errors: Floats | None = None,
    ) -> Floats:
        """From one year's rates [draw, place], and the errors of the pattern [draw, region, sex, band]."""
        size = np.einsum("rsa->r", reference)
        schedule = standard_net_migration(reference.shape[-1] - 1).astype(reference.dtype)
        total = even = np.zeros((1, len(size)))
        if regional is not None and self.regional:
            parents = self.regional.record.parents

            def gained(rate: Floats) -> Floats:
                people = rate * np.minimum(self.people, size)
                return np.asarray(people - size * sum_within(people, parents) / sum_within(size, parents))

            error, constants = regional - self.regional.mean[year], self.regional.record.constants
            total, even = gained(regional), gained(constants.pattern_even_share * error)
        if national is not None:
            total = total + national * size * min(self.people.sum() / size.sum(), 1)
        rates, real = np.zeros((len(total), *reference.shape), reference.dtype), reference.dtype
        if self.pattern:
            mean, replaced = self._by_age(self.pattern, year, reference, size)
            if errors is not None:
                by_band = errors.reshape(-1, errors.shape[-1])
                rates = (by_band @ self.pattern.band_to_age.astype(real)).reshape(*errors.shape[:-1], -1)
            rates += mean
            rates *= self.pattern.kept(total / size).astype(real)[..., None, None]
        movers = np.einsum("rsa,a->r", reference, schedule)
        level = (total - even - np.einsum("nrsa,rsa->nr", rates, reference)) / movers
        level, even = (part.astype(real)[..., None, None] for part in (level, even / size))
        rates += level * schedule + even
        if self.pattern:
            rates += replaced
        return rates

    def _by_age(self, pattern: Pattern, year: int, reference: Floats, size: Floats) -> tuple[Floats, Floats]:
        """The pattern's mean, and what the replacement of cohorts adds. Both are the same in every draw."""
        if (found := self.latest.get(key := (year, size.tobytes()))) is None:
            replaced = pattern.replacement.rates(reference) if pattern.replacement else np.zeros(1)
            found = pattern.mean(year).astype(reference.dtype), replaced.astype(reference.dtype)
            self.latest.clear()
            self.latest[key] = found
        return found


def net_forecast(
    net: Net,
    base: Floats,
    horizon: int,
    constants: Constants,
    *,
    national: bool = False,
    parents: Integers | None = None,
    has_ages: bool = True,
    is_whole: bool = True,
) -> NetForecast:
    """The future of the regions' net migration relative to their `parents`, and perhaps the `national` too.

    `base` is [region, sex, age]. Without ages the rule is that of a region's whole growth, since its natural
    change cannot be told from its migration. `is_whole` is as for `persistence`.
    """
    if not has_ages:  # a nation's whole growth is often faster than any nation's migration
        constants = with_regional_limit(constants)
    nation = persistence(Record.of("nation", net.totals, constants), horizon) if national else None
    regions, ages = None, None
    if len(base) > 1:
        record = Record.of("region" if has_ages else "growth", net.totals, constants, parents)
        regions = persistence(record, horizon, base if has_ages else None, is_whole)
    if has_ages:
        ages = pattern(without_jumps(net), national, len(base) > 1 and is_whole, constants, parents)
    return NetForecast(nation, regions, ages, base.sum(axis=(1, 2)) + 1, leakage(base, horizon, constants))


def component_forecast(fit: NetFit, component: Component) -> NetForecast:
    name, project = component.name, component.project
    return net_forecast(
        fit.net,
        component.population,
        project.projection.horizon,
        project.constants,
        national=name != "net_internal",
        has_ages="age" not in component.dataset.lacks,
        is_whole=name != "net_international" or "net_internal" not in component.dataset.net,
    )
