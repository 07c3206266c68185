"""The constants that are in force in a project: those under `constants`, and its `priors` over them."""

from pydantic import ValidationError

from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean
from mrpop.settings.constants import PRIORS, Constants, Fitting
from mrpop.settings.priors import PriorSettings
from mrpop.settings.project import Project

GAP = "adjustment"


def priors_of(model: str, project: Project) -> dict[str, float]:
    """The numbers of one model's priors: a median or fixed value under each name, and any `<name>_spread`."""
    numbers = {key: float(getattr(project.constants, f"{model}_{key}")) for key in PRIORS.get(model, ())}
    if model == GAP:
        section, stated = "projection.adjustment_priors", dict(project.projection.adjustment_priors.items())
    else:
        section, stated = f"models.{model}.priors", getattr(project.models, model).priors
    names = [key for key in numbers if not key.endswith("_spread")]
    if stated and not names:
        remedy = "Remove them. The constants named `persistence_` and `spread_` shape net migration."
        raise input_error("bad_setting", section, "net migration has no priors.", remedy)
    for key, given in stated.items():
        if key not in names:
            remedy = did_you_mean(key, names) or f"Its parameters are {', '.join(names)}."
            raise input_error("unknown_setting", section, f"the model has no `{key}`.", remedy)
        numbers |= _stated(model, key, given, f"{section}.{key}")
    return numbers


def _stated(model: str, key: str, given: PriorSettings, place: str) -> dict[str, float]:
    if f"{key}_spread" in PRIORS[model]:
        if given.median is None:
            raise input_error("bad_setting", place, "this is estimated.", "Give a `median`, not a `value`.")
        return {key: given.median} | ({f"{key}_spread": given.spread} if given.spread else {})
    if given.value is None:
        raise input_error("bad_setting", place, "this is a constant.", "Give a `value`, not a `median`.")
    try:
        Constants.model_validate({f"{model}_{key}": given.value})
    except ValidationError:
        remedy = f"Give a value from {PRIORS[model][key].json_schema_extra['range']}."
        raise input_error("bad_setting", place, f"is {given.value:g}.", remedy) from None
    return {key: given.value}


def fitting_constants(model: str, project: Project) -> dict[str, float]:
    """All that the fit of one model can depend on."""
    return priors_of(model, project) | {
        name: float(getattr(project.constants, name)) for name in Fitting.model_fields
    }


def priors_as_constants(project: Project) -> Project:
    """The same project, with its `priors` stated under `constants` instead."""
    names = [*dict(project.models), GAP]
    priors = {f"{model}_{key}": value for model in names for key, value in priors_of(model, project).items()}
    models = {name: model.model_copy(update={"priors": {}}) for name, model in project.models}
    return project.model_copy(
        update={
            "constants": project.constants.model_copy(update=priors),
            "models": project.models.model_copy(update=models),
            "projection": project.projection.model_copy(update={"adjustment_priors": {}}),
        }
    )


def constants_in_force(project: Project) -> dict[str, float]:
    return {name: float(value) for name, value in priors_as_constants(project).constants}
