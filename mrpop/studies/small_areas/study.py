"""Smoothing the rates of small areas, and finding where they depart from the expected level."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup, age_groups
from mrpop.core.arrays import ratio
from mrpop.core.findings import input_error
from mrpop.settings.study import SmallAreaSettings
from mrpop.studies.counts import (
    Counts,
    counts_of,
    first_cell,
    in_groups,
    in_regions,
    people_at_risk,
    warn_of_unknown,
)
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.results import by_table, summarised
from mrpop.studies.small_areas.model import AreaModel, AreaTable


def prepare(inquiry: Inquiry[SmallAreaSettings]) -> AreaTable:
    settings = inquiry.settings
    events, population = (counts_of(inquiry, name, by_age=True) for name in (settings.table, "population"))
    areas = tuple(map(str, population.values["region"].values))
    ages = _common_ages(events, population, settings.open_age)
    if len(areas) < 2 or len(ages) < 3:
        problem = (
            f"smoothing needs 2 areas and 3 age groups in both tables, not {len(areas)} and {len(ages)}."
        )
        raise input_error("too_small", events.source, problem)
    count = in_groups(in_regions(events, areas, population.source), ages)
    years = count["year"].values
    people = in_groups(people_at_risk(population, settings.table, list(years), inquiry.study), ages)
    if (impossible := (count > 0) & (people == 0)).any():
        problem = f"there are moves for {first_cell(impossible)}, but {population.source} has nobody there."
        remedy = "Merge the oldest ages with `study.small_areas.open_age`, or exclude the area."
        raise input_error("nobody_at_risk", events.source, problem, remedy)
    if not count.sum():
        raise input_error("empty_table", events.source, "there are no moves to smooth.")
    warn_of_unknown(count.values, events.source, inquiry)
    for counts in (events, population):
        if counts.values.sizes["age"] != len(ages):
            problem = f"its {counts.values.sizes['age']} age groups became {len(ages)}, up to {ages[-1]}."
            inquiry.note("merged_ages", counts.source, problem)
    arrays = (values.transpose("region", "year", "age").values for values in (count, people))
    return AreaTable(next(arrays), next(arrays), areas, years, ages)


def _common_ages(events: Counts, population: Counts, open_age: int | None) -> tuple[AgeGroup, ...]:
    """The finest groups that both tables can be summed into."""
    ours, theirs = (
        {edge for group in age_groups(counts.values["age"].values) for edge in (group.start, group.stop)}
        for counts in (events, population)
    )
    edges: list[int | None] = [*sorted(edge for edge in ours & theirs if edge is not None)]
    if open_age is not None:
        if open_age not in edges:
            problem = f"is {open_age}, but the tables do not both have an age group that starts there."
            raise input_error("bad_setting", "study.small_areas.open_age", problem)
        edges = edges[: edges.index(open_age) + 1]
    if None in ours & theirs or open_age is not None:
        edges.append(None)
    return tuple(AgeGroup(start or 0, stop) for start, stop in pairwise(edges))


def run(table: AreaTable, inquiry: Inquiry[SmallAreaSettings]) -> dict[str, pd.DataFrame]:
    parts, ages = {}, list(map(str, table.ages))
    for smoother in dict.fromkeys(inquiry.settings.smoothers):
        model = AreaModel(table, smoother, inquiry.settings)
        posterior, _ = inquiry.sample(smoother, model.build, inquiry.stream(smoother))
        schedule, level, deviation = model.effects(posterior)
        expected = np.exp(schedule[:, None] + level[..., None, None])
        cells = {"region": table.areas, "year": table.years, "age": ages}
        parts[smoother] = {
            "rates": summarised(expected * np.exp(deviation), **cells).assign(
                count=table.count.ravel(),
                population=table.people.ravel(),
                expected=np.median(expected, axis=0).ravel(),
            ),
            "departures": summarised(np.exp(deviation), **cells).assign(
                chance_above=np.mean(deviation > 0, axis=0).ravel()
            ),
            "schedule": summarised(np.exp(schedule), year=table.years, age=ages),
            "levels": summarised(np.exp(level), region=table.areas),
            "parameters": summarised(posterior["deviation_scale"].values, parameter=["scale"]),
        }
    share = inquiry.settings.thinning
    return by_table(parts, "model") | ({"thinning": thinning_scores(table, share, inquiry)} if share else {})


def thinning_scores(table: AreaTable, share: float, inquiry: Inquiry[SmallAreaSettings]) -> pd.DataFrame:
    """Fit to a random `share` of the last year's moves, and score the predictions of the rest."""
    random = inquiry.stream("thinning")
    whole, people = table.count[:, -1:].round(), table.people[:, -1:]
    known = ~np.isnan(whole)
    kept = np.where(known, random.binomial(np.nan_to_num(whole).astype(int), share), np.nan)
    thinned = replace(table, count=kept, people=people * share, years=table.years[-1:])
    rates = {"raw_rates": ratio(kept, thinned.people)}
    for smoother in dict.fromkeys(inquiry.settings.smoothers):
        model = AreaModel(thinned, smoother, inquiry.settings)
        posterior, _ = inquiry.sample(f"{smoother}, thinned", model.build, random)
        schedule, level, deviation = model.effects(posterior)
        rates[smoother] = np.exp(schedule[:, None] + level[..., None, None] + deviation).mean(axis=0)
    rest = (whole - kept)[known]
    errors = {name: (rate * people * (1 - share))[known] - rest for name, rate in rates.items()}
    rows = [(name, share, np.abs(error).mean(), np.sqrt(np.mean(error**2))) for name, error in errors.items()]
    return pd.DataFrame(rows, columns=["model", "share", "mean_absolute_error", "rms_error"])
