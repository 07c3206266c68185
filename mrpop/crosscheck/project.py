"""All the cross-checks of a project."""

from typing import Literal

from mrpop.core.dataset import Dataset
from mrpop.core.parents import as_modelled
from mrpop.core.results import Crosscheck, Say, silent
from mrpop.crosscheck.components import IN_JAGS, component_twin
from mrpop.crosscheck.own_models import check_own_model, require_own_check
from mrpop.crosscheck.programs import check_twin
from mrpop.crosscheck.var import check_crude_rates
from mrpop.models.kinds import require_models
from mrpop.models.rates.component import model_names
from mrpop.r.bridge import require_r
from mrpop.settings.project import Project

Check = tuple[Literal["component", "var", "own"], str]
"""What kind of model, and its name."""


def plan_crosscheck(dataset: Dataset, project: Project) -> list[Check]:
    """The checks to run, slowest first. Raises `InputError` now if any of them could not be."""
    require_r("The cross-check", jags=True)
    require_models(dataset, project)
    dataset, project = as_modelled(dataset, project)
    own_models = dict.fromkeys(project.crosscheck.own_models)
    for name in own_models:
        require_own_check(name, dataset, project)
    checks: list[Check] = [("own", name) for name in own_models]
    sampled = [name for name in model_names(dataset) if name not in dataset.net]
    return [*checks, *(("component", name) for name in sampled), ("var", "crude rates")]


def run_check(check: Check, dataset: Dataset, project: Project, say: Say = silent) -> Crosscheck:
    (kind, name), (dataset, project) = check, as_modelled(dataset, project)
    if kind == "var":
        return check_crude_rates(dataset, project.crosscheck.time_limit)
    component = project.own_models[name].component if kind == "own" else name
    settings, notes = getattr(project.models, component), []
    if kind == "component" and settings.series:  # the subset may have too few years to fit one
        notes = [f"The autoregression that forecasts the national level of {component} was not checked."]
        settings = settings.model_copy(update={"series": None})
    if settings.specification not in IN_JAGS:
        notes = [f"The projection takes {component} from the office's model. mrpop's default was checked."]
        settings = settings.model_copy(update={"specification": "default"})
    project = project.model_copy(update={"models": project.models.model_copy(update={component: settings})})
    if kind == "own":
        result = check_own_model(name, dataset, project, say)
    else:
        result = check_twin(component_twin(name, dataset, project, say), project, say)
    return Crosscheck(result.rows, (*result.notes, *notes))
