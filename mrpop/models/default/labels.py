"""The named dimensions of a default model and of each of its terms."""

from collections.abc import Mapping, Sequence

from mrpop.core.arrays import SEXES, Floats
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.terms.axes import is_constant
from mrpop.models.terms.priors import Process
from mrpop.models.terms.term import DISTURBANCE, REGIONAL_SERIES, Term

Coordinates = Mapping[str, Sequence[object]]


def coordinates(model: EventModel | FlowModel, regions: Sequence[str]) -> Coordinates:
    """The labels along each dimension. A period is labelled by the time at which it ends."""
    ends, regions = model.periods.ends, regions or list(map(str, range(model.exposure.shape[1])))
    labels: dict[str, Sequence[object]] = {
        "period": (ends if (ends % 1).any() else ends.astype(int)).tolist(),
        "region": list(regions),
        "sex": list(SEXES[: model.exposure.shape[2] // len(model.ages)]),
        "age": list(map(str, model.ages)),
    }
    if isinstance(model, FlowModel):
        labels |= {"origin": list(regions), "destination": list(regions), "end": ["origin", "destination"]}
    return labels


def estimated_terms(model: EventModel | FlowModel) -> dict[str, Term]:
    """Terms sum to zero, so one over a single region or period has nothing to estimate and is left out."""
    return {name: term for name, term in model.terms.items() if term.information.size}


def dimensions(name: str, term: Term, labels: Coordinates) -> tuple[str, ...]:
    """What a term's effect varies over."""
    if name == DISTURBANCE:
        return ("period", "end", "region") if "end" in labels else ("period", "region")
    if name == "corridor":
        return ("origin", "destination")
    rows = ("period",) if isinstance(term.prior, Process) else ("region",)
    columns = ("region",) if name in REGIONAL_SERIES else ("sex", "age")
    return (*(() if is_constant(term.rows) else rows), *(() if is_constant(term.columns) else columns))


def labelled_effect(name: str, term: Term, coefficients: Floats, labels: Coordinates) -> Floats:
    """A term's effect on the log rate, by draw and then by each of its `dimensions`."""
    rows, columns = (slice(1 if is_constant(basis) else None) for basis in (term.rows, term.columns))
    sizes = [len(labels[dimension]) for dimension in dimensions(name, term, labels)]
    return term.effect(coefficients)[:, rows, columns].reshape(-1, *sizes)
