"""The model of net migration, behind the interface that every kind has."""

from dataclasses import dataclass

import xarray as xr

from mrpop.core.findings import input_error
from mrpop.core.results import Diagnostics, Say
from mrpop.machine.random_streams import stream
from mrpop.models.net.model import NetModel, net_model
from mrpop.models.rates.component import Component
from mrpop.models.rates.interface import Kind
from mrpop.models.terms.specifications import specification_of
from mrpop.sampling.sampler import sampled


@dataclass(frozen=True)
class NetFit:
    model: NetModel
    posterior: xr.Dataset
    """Each parameter, under `<series>_<parameter>`."""
    diagnostics: Diagnostics

    def past(self) -> None:
        """Net migration has no age profile of counts to show."""

    def __str__(self) -> str:
        medians = self.posterior.median()
        rows = [
            f"  {name}_{key:<16} prior {prior.median:<8g} posterior {medians[f'{name}_{key}']:.2g}"
            for name, series in self.model.series.items()
            for key, prior in series.priors.items()
        ]
        fit = self.diagnostics
        gate = f"R-hat {fit.max_rhat:.3f}, ESS {fit.min_ess_bulk:.0f}: {'passed' if fit.passed else 'failed'}"
        return "\n".join([f"{fit.model}: rate = {' + '.join(self.model.series)}", *rows, gate])


def _model(component: Component) -> NetModel:
    if component.settings.series:
        place = f"models.{component.name}.series"
        raise input_error("bad_setting", place, "needs gross flows.", "Remove the setting.")
    return net_model(component.net.totals, specification_of(component.name, component.project))


def _fit(component: Component, say: Say) -> NetFit:
    name, project, model = component.name, component.project, _model(component)
    return NetFit(model, *sampled(name, model.build, project.sampling, stream(project, name), say))


NET = Kind(_fit, _model)
