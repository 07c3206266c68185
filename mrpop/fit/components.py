"""Fitting the model of each component to a data set."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from mrpop.arrays import Floats
from mrpop.dataset import Dataset, Events, Flows
from mrpop.findings import input_error
from mrpop.fit.disturbances import with_disturbances, without_shocks
from mrpop.fit.events import EventModel, event_model
from mrpop.fit.flows import FlowModel, flow_model
from mrpop.fit.overrides import recent, specified, with_priors
from mrpop.fit.sampling import sample
from mrpop.fit.specifications import SPECIFICATIONS
from mrpop.published.fits import PublishedFit, PublishedModel, published_model
from mrpop.r.own_model import OwnFit, fit_own_model, require_own_model
from mrpop.read.messages import did_you_mean
from mrpop.results import Diagnostics
from mrpop.settings import Project
from mrpop.settings.judgement import Break, ShockYears
from mrpop.streams import stream
from mrpop.studies.series.model import SeriesFit
from mrpop.studies.series.national import fit_national, national_model

TABLES = {
    "fertility": "births",
    "mortality": "deaths",
    "immigration": "immigration",
    "emigration": "emigration",
}
MOST_REGIONS_FOR_NUTS = 25


@dataclass(frozen=True)
class Fit:
    """A model with draws from its posterior."""

    model: EventModel | FlowModel
    posterior: xr.Dataset
    """Each term's coefficients under its name, and its parameters under `<term>_<parameter>`."""
    diagnostics: Diagnostics
    series: SeriesFit | None = None
    """An autoregression that forecasts the national time effect, in place of that term's own process."""

    @property
    def kept(self) -> int:
        return self.posterior.sizes["draw"]

    def coefficients(self, term: str) -> Floats:
        """[draw, row shape, column shape]."""
        if term in self.posterior:
            return np.asarray(self.posterior[term].values)
        return np.zeros((self.posterior.sizes["draw"], *self.model.terms[term].information.shape))

    def parameter(self, term: str, name: str) -> Floats:
        """[draw]. A term over a single period or region is not sampled, and keeps its prior."""
        if f"{term}_{name}" in self.posterior:
            return np.asarray(self.posterior[f"{term}_{name}"].values)
        prior, draws = self.model.terms[term].parameters[name], self.posterior.sizes["draw"]
        random = np.random.default_rng(list(f"{term}_{name}".encode()))
        return random.lognormal(np.log(prior.median), prior.spread, draws)

    def national_effect(self) -> Floats:
        """[draw, period]: the time effect, with what changes in the age profile add to the total."""
        time, shape = (
            self.model.terms[name].effect(self.coefficients(name)) for name in ("time", "time_by_age")
        )
        return np.asarray(time[..., 0] + self.model.terms["time_by_age"].change_in_total(shape)[..., 0])

    def mean_effects(self) -> dict[str, Floats]:
        """The posterior mean of each term."""
        terms = self.model.terms
        return {name: term.effect(self.coefficients(name).mean(axis=0)) for name, term in terms.items()}


AnyFit = Fit | PublishedFit | OwnFit
"""Of a default model, a published one, or an office's own."""


def model_names(dataset: Dataset) -> list[str]:
    """The models that a data set calls for, slowest first."""
    flows = dataset.internal_migration is not None
    return [name for name in SPECIFICATIONS if (TABLES[name] in dataset.events if name in TABLES else flows)]


def component_model(name: str, dataset: Dataset, project: Project) -> EventModel | FlowModel:
    """The default model of a component, with the project's changes to it."""
    settings = getattr(project.models, name)
    specification = specified(SPECIFICATIONS[name], name, settings)
    model: EventModel | FlowModel
    if name == "internal_migration" and dataset.internal_migration is not None:
        flows = without_shocks(recent(dataset.internal_migration, name, settings), name, project)
        model = with_disturbances(flow_model(flows, specification), flows, name, project)
    else:
        events = without_shocks(recent(dataset.events[TABLES[name]], name, settings), name, project)
        if name == "immigration":
            # Nobody here is at risk of immigrating. See `mrpop.forecast.country_size` for why
            # counts are scaled to the size of the country in the base year.
            size = events.exposure.sum(["region", "sex", "age"]) / dataset.population[-1].values.sum()
            events = replace(events, exposure=xr.ones_like(events.exposure) * size)
        model = with_disturbances(event_model(events, specification), events, name, project)
    return with_priors(model, name, settings)


def component_table(name: str, dataset: Dataset, project: Project) -> Events | Flows:
    """The periods of a component's table that its model is fitted to."""
    settings = getattr(project.models, name)
    if name == "internal_migration" and dataset.internal_migration is not None:
        return recent(dataset.internal_migration, name, settings)
    return recent(dataset.events[TABLES[name]], name, settings)


def _specification(name: str, project: Project) -> str:
    settings, place = getattr(project.models, name), f"models.{name}.specification"
    if taken := {"default", "published"} & set(project.own_models):
        raise input_error("bad_setting", f"own_models.{min(taken)}", "is a built-in name.", "Rename it.")
    known = [
        "default",
        "published",
        *(key for key, own in project.own_models.items() if own.component == name),
    ]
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
    return str(settings.specification)


def require_models(dataset: Dataset, project: Project) -> None:
    """Raise `InputError` now, before any fitting, if the project's changes to a model cannot be made."""
    for name in model_names(dataset):
        match _specification(name, project):
            case "default":
                model = component_model(name, dataset, project)
                if series := getattr(project.models, name).series:
                    national_model(None, model.periods, series, name)
            case "published":
                published_model(name, component_table(name, dataset, project))
            case own:
                require_own_model(own, component_table(name, dataset, project), project)


def fit_model(
    name: str, dataset: Dataset, project: Project, say: Callable[[str], None] = lambda _: None
) -> AnyFit:
    """Fit the model that the project specifies for one component. `say` is told of each step."""
    match _specification(name, project):
        case "default":
            fit = sample_model(name, component_model(name, dataset, project), project, say)
            return with_series(fit, name, project, say)
        case "published":
            model = published_model(name, component_table(name, dataset, project))
            return PublishedFit(model, *_sampled(name, model, project, say))
        case own:
            say("running in R")
            return fit_own_model(own, component_table(name, dataset, project), project)


def sample_model(
    name: str, model: EventModel | FlowModel, project: Project, say: Callable[[str], None] = lambda _: None
) -> Fit:
    method, regions = project.sampling.method, model.exposure.shape[1]
    approximate = method == "langevin" or (method == "auto" and regions > MOST_REGIONS_FOR_NUTS)
    return Fit(model, *_sampled(name, model, project, say, approximate))


def with_series(fit: Fit, name: str, project: Project, say: Callable[[str], None] = lambda _: None) -> Fit:
    """The fit, with the autoregression of its national time effect if the project asks for one."""
    if (settings := getattr(project.models, name).series) is None:
        return fit
    model = national_model(fit.national_effect().mean(axis=0), fit.model.periods, settings, name)
    series, diagnostics = fit_national(model, name, project, fit.diagnostics, say)
    return replace(fit, series=series, diagnostics=diagnostics)


def _sampled(
    name: str,
    model: EventModel | FlowModel | PublishedModel,
    project: Project,
    say: Callable[[str], None],
    approximate: bool = False,
) -> tuple[xr.Dataset, Diagnostics]:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sample(name, model.build(), project.sampling, stream(project, name), say, approximate)


def fit_models(dataset: Dataset, project: Project) -> dict[str, AnyFit]:
    """Fit every component's model, one after another."""
    from mrpop.judgement.scenarios import require_judgement  # which itself fits models

    require_judgement(dataset, project)
    return {name: fit_model(name, dataset, project) for name in model_names(dataset)}
