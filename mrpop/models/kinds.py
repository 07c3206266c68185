"""The kinds of model, and which one a project asks for."""

from threadpoolctl import threadpool_limits

from mrpop.core.dataset import Dataset
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean
from mrpop.core.parents import needs_corridors
from mrpop.core.results import Say, silent
from mrpop.models.default.in_pymc import DefaultModel
from mrpop.models.default.kind import DEFAULT, fit_default
from mrpop.models.net.kind import NET
from mrpop.models.own.fit import OWN
from mrpop.models.published.fit import PUBLISHED
from mrpop.models.rates.component import Component, model_names
from mrpop.models.rates.interface import Fit, Kind
from mrpop.models.streams import StreamFits, stream_components
from mrpop.settings.judgement import Break, ShockYears
from mrpop.settings.project import Project

KINDS = {"default": DEFAULT, "published": PUBLISHED}
"""By the name that `models.<component>.specification` gives."""


def register_model(name: str, kind: Kind) -> None:
    """Let the projects of this process name a new kind of model as their `specification`."""
    if KINDS.setdefault(name, kind) != kind:
        raise ValueError(f"there is already a kind of model called {name!r}")


def kind_of(component: Component) -> Kind:
    name, project, settings = component.name, component.project, component.settings
    place = f"models.{name}.specification"
    if taken := set(KINDS) & set(project.own_models):
        raise input_error("bad_setting", f"own_models.{min(taken)}", "is a built-in name.", "Rename it.")
    known = KINDS | {key: OWN for key, own in project.own_models.items() if own.component == name}
    known = {"default": NET} if name in component.dataset.net else known
    if settings.specification not in known:
        problem = f"is {settings.specification!r}, but should be one of {', '.join(known)}."
        raise input_error("bad_setting", place, problem, did_you_mean(settings.specification, known))
    if settings.specification != "default" and settings.series:
        raise input_error("bad_setting", place, "is not `default`, so `series` cannot be set.", "Remove one.")
    marks: list[ShockYears | Break] = [*project.judgement.shock_years, *project.judgement.breaks]
    if settings.specification != "default" and (
        settings.priors or any(name in mark.components for mark in marks)
    ):
        problem = f"is {settings.specification!r}, but only `default` takes priors, shock years and breaks."
        raise input_error("bad_setting", place, problem, "Remove those, or use the default model.")
    return known[settings.specification]


def require_models(dataset: Dataset, project: Project) -> None:
    """Raise `InputError` now, before any fitting, if the project's changes to a model cannot be made."""
    if dataset.upper and dataset.internal_migration and needs_corridors(project):
        problem = "is changed, but the project's small areas are forecast from their parents' net migration."
        remedy = "Change it for the whole project, which then has one level; or leave it as it is."
        raise input_error("bad_setting", "models.internal_migration", problem, remedy)
    for name in model_names(dataset):
        component = Component(name, dataset, project)
        with threadpool_limits(1):
            kind_of(component).check(component)


def fit_model(name: str, dataset: Dataset, project: Project, say: Say = silent) -> Fit:
    """Fit the model that the project specifies for one component."""
    component = Component(name, dataset, dataset.settled(project))
    with threadpool_limits(1):  # or the last digits would depend on the number of cores
        fit, streams = kind_of(component).fit, stream_components(component)
        return (
            StreamFits({key: fit(own, say) for key, own in streams.items()})
            if streams
            else fit(component, say)
        )


def fit_changed(name: str, model: object, dataset: Dataset, project: Project) -> Fit:
    """Fit a default model to which its user has added, in PyMC."""
    if not isinstance(model, DefaultModel) or model.component != name:
        remedy = f"Take it from `mrpop.pymc_model({name!r}, dataset, project)`, and add to it in place."
        raise input_error("bad_model", f"models[{name!r}]", "this is not that component's model.", remedy)
    if model.coords["region"] != (dataset.upper or dataset).regions or name not in model_names(dataset):
        raise input_error("bad_model", f"models[{name!r}]", "it is of another data set.", "Make it again.")
    with threadpool_limits(1):
        return fit_default(Component(name, dataset, dataset.settled(project)), model=model)
