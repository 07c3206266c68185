"""The default models, behind the interface that every kind has."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from arviz import InferenceData

from mrpop.core.dataset import Dataset, Flows
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed
from mrpop.core.results import Say, silent
from mrpop.core.shown import Plotted
from mrpop.machine.random_streams import stream
from mrpop.models.default.description import described, inference_data
from mrpop.models.default.disturbances import with_disturbances, without_shocks
from mrpop.models.default.events import EventModel, event_model
from mrpop.models.default.flows import FlowModel, flow_model
from mrpop.models.default.in_pymc import DefaultModel, in_pymc
from mrpop.models.default.labels import coordinates, estimated_terms
from mrpop.models.default.posterior import Posterior
from mrpop.models.rates.component import Component, model_names
from mrpop.models.rates.interface import Kind, Past
from mrpop.models.series.national import fit_national, national_model
from mrpop.models.terms.specifications import specification_of
from mrpop.sampling.sampler import sampled
from mrpop.settings.project import Project


@dataclass(frozen=True, repr=False)
class DefaultFit(Posterior, Plotted):
    chains: int = 1
    regions: tuple[str, ...] = ()
    """Their names. Without them, regions are numbered."""

    def __repr__(self) -> str:
        return described(self, coordinates(self.model, self.regions))

    def to_arviz(self) -> InferenceData:
        """Each parameter, and each term's labelled effect as `<term>_effect`, by chain and draw."""
        return inference_data(self, coordinates(self.model, self.regions), self.chains)

    def past(self) -> Past:
        model, effects = self.model, self.mean_effects()
        if isinstance(model, EventModel):
            surfaces = model.count, *map(model.published, (self.fitted_rates, np.ones_like(model.count)))
        else:
            surfaces = model.departures, model.margins(effects)[0], model.exposure
        return Past(model.periods.ends, model.ages, *surfaces)


def default_model(component: Component) -> EventModel | FlowModel:
    """The default model of a component, with the project's changes to it."""
    name, project, table = component.name, component.project, component.table
    specification = specification_of(name, project)
    model: EventModel | FlowModel
    if isinstance(table, Flows):
        flows = without_shocks(table, name, project)
        model = with_disturbances(flow_model(flows, specification), flows, name, project)
    else:
        events = without_shocks(table, name, project)
        if name == "immigration":
            # Nobody here is at risk of immigrating. The rule `country_size` says why counts are scaled to
            # the size of the country in the base year.
            size = (
                events.exposure.sum(["region", "sex", "age"]) / component.dataset.population[-1].values.sum()
            )
            events = replace(events, exposure=xr.ones_like(events.exposure) * size)
        model = with_disturbances(event_model(events, specification), events, name, project)
    return model


def pymc_model(name: str, dataset: Dataset, project: Project) -> DefaultModel:
    """The default model of one component, such as `mortality`, with the project's priors and its data."""
    if name not in (names := model_names(dataset)):
        remedy = did_you_mean(name, names) or f"Its models are {listed(names)}."
        raise input_error("unknown_model", "pymc_model", f"this data set has no model {name!r}.", remedy)
    component = Component(name, dataset, dataset.settled(project))
    if (kind := component.settings.specification) != "default" or name in component.dataset.net:
        problem = f"is {kind!r}, but only the default models of counts are given as PyMC models."
        raise input_error("bad_setting", f"models.{name}.specification", problem, "Set it to `default`.")
    regions = list(map(str, component.table.exposure["region"].values))
    return in_pymc(name, default_model(component), regions, component.table)


def sample_model(model: DefaultModel, project: Project, say: Say = silent) -> DefaultFit:
    """Fit a model from `pymc_model`, with whatever has been added to it."""
    name, workers = model.component, project.operations.workers
    random = stream(project, name)
    posterior, diagnostics = sampled(name, lambda: model, project.sampling, random, say, workers)
    posterior = posterior.rename({f"{term}_coefficients": term for term in estimated_terms(model.source)})
    regions = tuple(model.coords["region"])
    return DefaultFit(model.source, posterior, diagnostics, chains=project.sampling.chains, regions=regions)


def with_series(fit: DefaultFit, name: str, project: Project, say: Say = silent) -> DefaultFit:
    """The fit, with the autoregression of its national time effect if the project asks for one."""
    if (settings := getattr(project.models, name).series) is None:
        return fit
    model = national_model(fit.national_effect().mean(axis=0), fit.model.periods, settings, name)
    series, diagnostics = fit_national(model, name, project, fit.diagnostics, say)
    return replace(fit, series=series, diagnostics=diagnostics)


def _check(component: Component) -> None:
    model = default_model(component)
    if series := component.settings.series:
        national_model(None, model.periods, series, component.name)


def fit_default(component: Component, say: Say = silent, model: DefaultModel | None = None) -> DefaultFit:
    name, project = component.name, component.project
    model = pymc_model(name, component.dataset, project) if model is None else model
    return with_series(sample_model(model, project, say), name, project, say)


DEFAULT = Kind(fit_default, _check)
