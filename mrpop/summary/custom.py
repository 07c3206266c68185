"""Tables for questions and for the differences between scenarios, and the check of `outputs`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.arrays import TOTAL
from mrpop.core.dataset import Dataset
from mrpop.core.derived import CHANGE, DerivedRates
from mrpop.core.findings import input_error
from mrpop.core.results import COMPONENTS, RATE_INDICATORS, Projection
from mrpop.core.selection import Geography, select_ages
from mrpop.settings.outputs import Question
from mrpop.settings.project import Project
from mrpop.summary.draws import BETWEEN_REGIONS, Draws, keep_draws
from mrpop.summary.intervals import percentiles_for
from mrpop.summary.long import by_region
from mrpop.summary.quantities import Quantities, quantities
from mrpop.summary.statistics import STATISTICS, describe
from mrpop.summary.survey import survey


def differences(projection: Projection, own: Quantities, principal: Quantities) -> pd.DataFrame:
    """A scenario less the principal, in each draw: the population by custom age group, and all else."""
    pairs = {("population", age): (draws, principal.population[age]) for age, draws in own.population.items()}
    ours, theirs = (each.components | each.indicators | each.derived for each in (own, principal))
    pairs |= {(name, TOTAL): (draws, theirs[name]) for name, draws in ours.items()}
    tables = []
    for (name, age), (draws, baseline) in pairs.items():
        gap = draws - baseline
        if name in BETWEEN_REGIONS:
            gap = gap.drop_sel(region=list(projection.outputs.areas))
        table = by_region("quantity", {name: gap}, percentiles_for(projection.outputs.intervals))
        table.insert(2, "age", age)
        higher = (gap.values > 0).mean(axis=-1).ravel()
        tables.append(table.assign(chance_higher=np.where(table["mean"].isna(), np.nan, higher)))
    return pd.concat(tables, ignore_index=True)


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
        select_ages(ages, dataset.ages, {}, place)
        if name == TOTAL or (name != ages and name in map(str, dataset.ages)):
            raise input_error("bad_setting", place, "this name already means other ages.", "Rename it.")
    if not (outputs.questions or derived):
        return

    # The surest check is to put the questions to a population that never changes.
    years = dataset.base_year + np.arange(project.projection.horizon + 1)
    still = dataset.population.isel(year=-1, drop=True).expand_dims(draw=[0], year=years)

    def zeros(names: Sequence[str], places: Sequence[str]) -> xr.Dataset:
        labels = {"draw": [0], "year": years[1:], "region": list(places)}
        return xr.Dataset(dict.fromkeys(names, xr.DataArray(0.0, labels, tuple(labels))))

    rated = zeros(RATE_INDICATORS, [*dataset.regions, TOTAL, *outputs.areas])
    trial = Projection(
        still,
        zeros(COMPONENTS, dataset.regions),
        rated,
        (),
        outputs=outputs,
        derived=derived,
        assumed=dataset.assumed,
    )
    surveyed = survey(trial)
    found = quantities(trial, surveyed)
    for name in derived:
        if name in ("", "population", *found.components, *found.indicators) or name.endswith(CHANGE):
            place = f"outputs.derived.{name}"
            raise input_error("bad_setting", place, "this name is kept for another quantity.", "Rename it.")
    answers(outputs.questions, keep_draws(trial, surveyed, found))
