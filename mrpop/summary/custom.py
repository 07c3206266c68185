"""Tables for questions and for the differences between scenarios, and the check of `outputs`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL, Floats
from mrpop.core.dataset import Dataset
from mrpop.core.derived import CHANGE, DerivedRates
from mrpop.core.findings import input_error
from mrpop.core.results import COMPONENTS, RATE_INDICATORS, Projection, Year
from mrpop.core.selection import Geography, select_ages
from mrpop.machine.parallel import Spread
from mrpop.projection.whole import outline_of
from mrpop.settings.outputs import Question
from mrpop.settings.project import Project
from mrpop.summary.draws import BETWEEN_REGIONS, Draws
from mrpop.summary.kept import Kept, kept_of
from mrpop.summary.long import by_region
from mrpop.summary.quantities import BALANCES, published
from mrpop.summary.record import recorded
from mrpop.summary.statistics import STATISTICS, describe, statistic_names


def differences(own: Kept, principal: Kept, spread: Spread) -> pd.DataFrame:
    """A scenario less the principal, in each draw: the population by custom age group, and all else."""
    series: dict[tuple[str, str], dict[int, Floats]] = {}
    for year, gaps in enumerate(spread(partial(_gaps, own, principal), range(len(own.years)))):
        for key, figures in gaps.items():
            series.setdefault(key, {})[year] = figures
    tables, columns = [], [*statistic_names(own.percentiles), "chance_higher"]
    for name, age in gaps:  # the last year has them all
        places = own.rows.names[: own.rows.regions + 1 if name in BETWEEN_REGIONS else None]
        rows = {place: row for row, place in enumerate(places)}
        tables.append(by_region("quantity", {name: series[name, age]}, rows, own.years, columns))
        tables[-1].insert(2, "age", age)
    return pd.concat(tables, ignore_index=True)


def _gaps(own: Kept, principal: Kept, year: int) -> dict[tuple[str, str], Floats]:
    """[row, statistic and then the chance of being higher], by quantity and age."""
    theirs, found = dict(_quantities(principal, year)), {}
    for key, draws in _quantities(own, year):
        if key in theirs:
            gap = draws - theirs[key]
            statistics = describe(gap, own.percentiles)
            higher = np.where(np.isnan(statistics[:, 0]), np.nan, (gap > 0).mean(axis=-1))
            found[key] = np.column_stack([statistics, higher])
    return found


def _quantities(kept: Kept, year: int) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Those of which the year has draws."""

    def each(names: Sequence[str]) -> dict[str, Floats]:
        return {name: draws for name in names if (draws := kept.shelf.get(name, year)) is not None}

    def along(name: str, labels: Sequence[str]) -> dict[str, Floats]:
        return {label: draws[..., at] for draws in each([name]).values() for at, label in enumerate(labels)}

    people = along("counts", list(kept.age_groups)) | {TOTAL: each(["total"])["total"]}
    yield from ((("population", age), draws) for age, draws in people.items())
    others = (published(each(COMPONENTS), kept.assumed) if year else {}) | each(kept.indicators)
    others |= {
        name: draws
        for name, draws in along("derived", kept.derived).items()
        if year or not name.endswith(CHANGE)
    }
    yield from (((name, TOTAL), draws) for name, draws in others.items())


def answers(questions: Sequence[Question], draws: Draws) -> pd.DataFrame:
    """Each question's probability in the one scenario of `draws`, and the statistics of its measure."""
    found = []
    for number, question in enumerate(questions, 1):
        values, probability = draws.answer(question, draws.scenarios[0], f"outputs.questions, item {number}")
        found.append([question.text, probability, *describe(values)])
    return pd.DataFrame(found, columns=["question", "probability", *STATISTICS])


def require_outputs(dataset: Dataset, project: Project, derived: Mapping[str, DerivedRates]) -> None:
    """Raise `InputError` unless the areas, age groups, measures and questions suit this data set."""
    outputs = project.outputs
    Geography(dataset.regions, outputs.areas).members()
    for name, ages in outputs.age_groups.items():
        place = f"outputs.age_groups.{name}"
        if "age" in dataset.lacks:
            raise input_error("bad_setting", place, "the population has no ages.", "Remove this age group.")
        select_ages(ages, dataset.ages, {}, place)
        if name == TOTAL or (name != ages and name in map(str, dataset.ages)):
            raise input_error("bad_setting", place, "this name already means other ages.", "Rename it.")
    if not (outputs.questions or derived):
        return

    # The surest check is to put the questions to a population that never changes.
    outline = replace(outline_of(dataset, project), derived=derived)
    record = recorded(outline, 1, [_unchanged(outline)] * (project.projection.horizon + 1), map)
    for name in derived:
        taken = ("", "population", *record.series["components"], *COMPONENTS, *BALANCES, *record.indicators)
        if name in taken or name.endswith(CHANGE):
            place = f"outputs.derived.{name}"
            raise input_error("bad_setting", place, "this name is kept for another quantity.", "Rename it.")
    answers(outputs.questions, Draws.of([kept_of(record)]))


def _unchanged(outline: Projection) -> Year:
    """One draw, with a person in each cell."""
    regions, *cells = (outline.population.sizes[name] for name in ("region", "sex", "age"))
    changes = dict.fromkeys(COMPONENTS, np.zeros((1, regions)))
    rated = dict.fromkeys(RATE_INDICATORS, np.zeros((1, regions + 1 + len(outline.outputs.areas))))
    groups = _unchanged(outline.groups) if outline.groups else None
    return Year(np.ones((1, regions, *cells)), changes, rated, groups=groups)
