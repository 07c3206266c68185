"""Net migration, behind the interface that every kind of model has. Nothing is sampled: what the past says of
the future was learnt from many countries."""

from dataclasses import dataclass, replace

import numpy as np

from mrpop.core.dataset import Net
from mrpop.core.findings import input_error
from mrpop.core.results import Say
from mrpop.models.default.disturbances import net_marks
from mrpop.models.net.record import set_aside
from mrpop.models.rates.component import Component
from mrpop.models.rates.interface import Kind


@dataclass(frozen=True)
class NetFit:
    name: str
    net: Net
    diagnostics: None = None

    def past(self) -> None:
        """Net migration has no age profile of counts to show."""

    def __str__(self) -> str:
        first, last = self.net.totals["period"].values[[0, -1]]
        return f"{self.name}: periods ending {first:g} to {last:g}, continued by the learnt rule"


def counted_past(component: Component) -> Net:
    """From `since` on, without shock years or what came before a break."""
    if component.settings.series:
        place = f"models.{component.name}.series"
        raise input_error("bad_setting", place, "needs gross flows.", "Remove the setting.")
    net, marked = component.net, net_marks(component)
    if np.any(marked.all(axis=0)):
        problem = f"they cover every period of {component.name.replace('_', ' ')}, which leaves no past."
        raise input_error("impossible_judgement", "shock_years", problem, "Mark fewer years.")
    return replace(net, totals=set_aside(net.totals, marked))


def _fit(component: Component, say: Say) -> NetFit:
    return NetFit(component.name, counted_past(component))


NET = Kind(_fit, counted_past)
