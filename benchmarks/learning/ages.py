"""How the age pattern of net migration lasts: past patterns, and the next two of five years."""

import numpy as np
import pandas as pd

from benchmarks.learning.corpus import FIRST_BASE, SHORTEST_PAST, country_of
from mrpop.core.arrays import sum_within
from mrpop.core.dataset import Net
from mrpop.core.schedules import standard_migration, standard_net_migration
from mrpop.forecast.net.pattern import BAND, pattern, without_jumps
from mrpop.prepare.incomplete.net import with_usual

MOST_REGIONS, BANDS = 130, 16
"""Whole parents are taken, up to so many regions. Older ages mostly show errors in inferred deaths."""
UNSCALED = {"pattern_region_spread": 1, "pattern_size_power": 0, "pattern_nation_spread": 1}


def age_cases(past, constants):
    """A row for each base year, horizon, place, sex and band. The nation is a place too."""
    net = past.dataset.net["net_migration"]
    taken = past.parents % -(-len(past.parents) // MOST_REGIONS) == 0
    totals, by_age = (table.isel(region=taken) for table in (net.totals, net.by_age))
    parents, ends, lengths = (
        pd.factorize(past.parents[taken])[0],
        by_age["period"].values,
        by_age["length"].values,
    )
    member = np.arange(by_age.sizes["age"])[:, None] // BAND == np.arange(BANDS)
    unscaled = constants.model_copy(update=UNSCALED)
    for base in np.intersect1d(ends, np.arange(ends[-1] - BAND, FIRST_BASE, -BAND)):
        if base < ends[0] - lengths[0] + SHORTEST_PAST:
            continue
        known = Net(with_usual(totals.sel(period=slice(base)), constants), by_age.sel(period=slice(base)))
        found = pattern(without_jumps(known), True, True, unscaled, parents)
        for horizon in (horizon for horizon in (BAND, 2 * BAND) if base + horizon in ends):
            years = lengths * ((ends > base + horizon - BAND) & (ends <= base + horizon))
            moves, lived = (np.tensordot(years, by_age[name].values, 1) for name in ("count", "exposure"))
            usual = lived * standard_net_migration(lived.shape[-1] - 1)
            moves = moves - usual * moves.sum((1, 2), keepdims=True) / usual.sum((1, 2), keepdims=True)
            own = moves - lived * sum_within(moves, parents, 0) / sum_within(lived, parents, 0)
            places = {
                "nation": (moves.sum(0)[None], lived.sum(0)[None], found.national, found.national_error),
                "region": (own, lived, found.regional, found.regional_error),
            }
            for subject, (moved, people, mean, error) in places.items():
                banded = people @ member + 1
                columns = {
                    "outcome": moved @ member / banded,
                    "past": mean * people @ member / banded,
                    "error": error[..., :BANDS],
                    "people": people.sum((1, 2), keepdims=True) / BAND + 1,
                    "lived": banded,
                    "chance": constants.net_moves
                    * (people * (1 + standard_migration(people.shape[-1] - 1)))
                    @ member
                    / banded**2,
                }
                rows = pd.DataFrame(
                    {name: np.broadcast_to(values, banded.shape).ravel() for name, values in columns.items()}
                )
                yield rows.assign(
                    subject=subject, set=past.name, country=country_of(past.name), base=base, horizon=horizon
                )
