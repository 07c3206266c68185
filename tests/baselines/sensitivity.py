"""Whether changing a constant changes any baseline. Short runs suffice, since their draws are seeded."""

from functools import cache

import numpy as np

import mrpop
from mrpop.machine.digests import digest
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import model_names
from mrpop.settings.constants import PRIORS, Constants, Forecasting
from tests.baselines.forecasts import CASES, inputs

SHORT = {"chains": 2, "tune": 10, "draws": 10, "attempts": 1}


def other_values(name):
    """Half and twice the default; then the ends of its range, for a bound that seldom binds."""
    field = Constants.model_fields[name]
    low, high = map(float, field.json_schema_extra["range"].removeprefix("above ").split(" to "))
    values = np.clip([field.default / 2, field.default * 2, low + (high - low) / 1e6, high], low, high)
    return [value for value in map(field.annotation, values) if value != field.default]


def outcome(case, changed, refitted=None):
    """The data set, the fits and a digest of the draws. Only `refitted` models are fitted, or else all."""
    tables, project = stated(case)
    project = project.model_copy(update={"constants": Constants(**changed)})
    dataset, fits = (mrpop.prepare_dataset(tables, project), {}) if refitted is None else default(case)[:2]
    names = [name for name in model_names(dataset) if refitted is None or name in refitted]
    fits = fits | {name: fit_model(name, dataset, project) for name in names}
    return dataset, fits, digest(mrpop.project_population(dataset, fits, project).population.values)


@cache
def stated(case):
    frames, project = inputs(case)
    project = project.model_copy(update={"sampling": project.sampling.model_copy(update=SHORT)})
    return mrpop.from_frames(frames, project), project.projecting(horizon=3, draws=2)


@cache
def default(case):
    return outcome(case, {})


def moved_by(name):
    """The first baseline that another value of this constant changes, or None."""
    models = [model for model, keys in PRIORS.items() if name.removeprefix(f"{model}_") in keys]
    refitted = models if models or name in Forecasting.model_fields else None
    for value in other_values(name):
        for case in CASES:
            is_used = not models or models[0] in (*default(case)[1], "adjustment")
            if is_used and outcome(case, {name: value}, refitted)[2] != default(case)[2]:
                return case
    return None
