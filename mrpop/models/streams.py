"""Immigration or emigration in streams, each with a fit of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mrpop.core.results import Diagnostics
from mrpop.models.rates.component import Component
from mrpop.models.rates.interface import Fit, Past


def stream_components(component: Component) -> dict[str, Component]:
    """By stream: the component as it would be if that were all of it."""
    name, dataset = component.name, component.dataset
    return {
        stream: Component(
            name, replace(dataset, events={**dataset.events, name: own}, streams={}), component.project
        )
        for stream, own in dataset.streams.get(name, {}).items()
    }


@dataclass(frozen=True)
class StreamFits:
    fits: Mapping[str, Fit]

    @property
    def diagnostics(self) -> Diagnostics | None:
        """The worst of the streams'."""
        if not (each := [fit.diagnostics for fit in self.fits.values() if fit.diagnostics]):
            return None
        return replace(
            each[0],
            max_rhat=max(one.max_rhat if one.max_rhat == one.max_rhat else float("inf") for one in each),
            min_ess_bulk=min(one.min_ess_bulk for one in each),
            min_ess_tail=min(one.min_ess_tail for one in each),
            divergences=sum(one.divergences for one in each),
            seconds=sum(one.seconds for one in each),
        )

    def past(self) -> Past | None:
        """Of the streams together."""
        first, *others = each = [fit.past() for fit in self.fits.values()]
        for other in others if all(each) else ():
            assert first and other
            first = replace(
                first, observed=first.observed + other.observed, fitted=first.fitted + other.fitted
            )
        return first if all(each) else None

    def __str__(self) -> str:
        return "\n\n".join(f"Stream: {stream}\n{fit}" for stream, fit in self.fits.items())
