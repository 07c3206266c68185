"""A project's own changes to a default model."""

from dataclasses import replace
from typing import Any, TypeVar

from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean
from mrpop.models.default.events import EventModel
from mrpop.models.default.flows import FlowModel
from mrpop.models.terms.priors import LogNormal, Process, log_normal
from mrpop.models.terms.specifications import Specification
from mrpop.models.terms.term import Term
from mrpop.settings.models import ModelSettings
from mrpop.settings.project import Project

Model = TypeVar("Model", bound=EventModel | FlowModel)

PATTERNS = ("profile", "regional_pattern", "changing_pattern")
LIMITS = {"drift": (-0.2, 0.2), "momentum": (0, 0.999), "length": (1, 1000), "sex_correlation": (0, 0.999)}
"""The range of each constant that a project may set."""


def specified(specification: Specification, model: str, settings: ModelSettings) -> Specification:
    """The specification, with any constants of its age patterns that `settings` gives."""
    for pattern in PATTERNS:
        for constant in ("length", "sex_correlation"):
            if (key := f"{pattern}_{constant}") in settings.priors:
                changed = replace(
                    getattr(specification, pattern), **{constant: _constant(key, model, settings)}
                )
                specification = replace(specification, **{pattern: changed})
    return specification


def with_priors(fitted: Model, model: str, settings: ModelSettings) -> Model:
    """The model, with the priors that `settings` gives for parameters named `<term>_<parameter>`."""
    terms, local, changes = dict(fitted.terms), {}, dict[str, Any]()
    known = {f"{name}_{part}": (name, part) for name, term in terms.items() for part in _parts(name, term)}
    others = [f"{pattern}_{part}" for pattern in PATTERNS for part in ("length", "sex_correlation")]
    others += [f"local_{part}" for part in ("innovation", "memory", "noise", "dispersion")]
    others += {"internal_migration": ["corridor_total_noise"], "fertility": ["sex_ratio"]}.get(model, [])
    for key, given in settings.priors.items():
        place = f"models.{model}.priors.{key}"
        if key in known:
            name, part = known[key]
            prior: Any = _constant(key, model, settings) if part in LIMITS else log_normal(given, place)
            if isinstance(process := terms[name].prior, Process):
                prior = replace(process, **{part: prior})
            terms[name] = replace(terms[name], prior=prior)
            if part == "drift":
                ends = fitted.periods.ends
                terms[name] = replace(terms[name], offset=prior.drift * (ends - ends.mean())[:, None])
        elif key not in others:
            names = [*known, *others]
            remedy = did_you_mean(key, names) or f"Its parameters are {', '.join(names)}."
            raise input_error(
                "unknown_setting", f"models.{model}.priors", f"the model has no `{key}`.", remedy
            )
        elif key.startswith("local_"):
            local[key.removeprefix("local_")] = log_normal(given, place)
        elif key == "corridor_total_noise":
            changes["noise"] = log_normal(given, place)
        elif key == "sex_ratio":
            log_normal(given, place)
    return replace(fitted, terms=terms, local_priors=local, **changes)


def births_by_sex_prior(project: Project, default: tuple[float, float]) -> tuple[float, float]:
    """The girls and boys whose counting would say as much as the prior on the sex ratio at birth."""
    if (given := project.models.fertility.priors.get("sex_ratio")) is None:
        return default
    prior = log_normal(given, "models.fertility.priors.sex_ratio")
    girls = (1 + 1 / prior.median) / prior.spread**2
    return girls, girls * prior.median


def adjustment_priors(project: Project) -> dict[str, LogNormal]:
    given = project.projection.adjustment_priors
    return {key: log_normal(prior, f"projection.adjustment_priors.{key}") for key, prior in given.items()}


def _parts(name: str, term: Term) -> list[str]:
    return [*term.parameters, *["momentum"] * ("trend" in term.parameters), *["drift"] * (name == "time")]


def _constant(key: str, model: str, settings: ModelSettings) -> float:
    value, place = settings.priors[key].value, f"models.{model}.priors.{key}"
    if value is None:
        raise input_error("bad_setting", place, "this is a constant.", "Give a `value`, not a `median`.")
    low, high = next(limits for part, limits in LIMITS.items() if key.endswith(part))
    if not low <= value <= high:
        raise input_error("bad_setting", place, f"is {value:g}.", f"Give a value from {low:g} to {high:g}.")
    return value
