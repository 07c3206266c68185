"""The settings class of the constants, built from their declarations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainSerializer, WithJsonSchema, create_model

from mrpop.settings.constants.declarations import BY_TERM, PARAMETERS
from mrpop.settings.constants.declarations import Fitting as Fitting
from mrpop.settings.constants.declarations import Forecasting as Forecasting
from mrpop.settings.constants.declarations import Inferring as Inferring
from mrpop.settings.constants.field import LEAGUE, declared


def _declarations(model: str) -> Iterator[tuple[str, Any]]:
    for term, priors in BY_TERM[model].items():
        for parameter, prior in priors.items():
            meaning, unit, bounds = PARAMETERS[parameter]
            key, meaning = f"{term}_{parameter}".lstrip("_"), f"{meaning}, in {f'{model} {term}'.strip()}."
            if isinstance(prior, tuple):
                yield (
                    key,
                    declared(prior[0], *bounds, unit, LEAGUE, f"The prior's median for {meaning}", True),
                )
                spread = f"The prior's standard deviation for the logarithm of {meaning}"
                yield f"{key}_spread", declared(prior[1], 0, 3, "logarithm", LEAGUE, spread, True)
            else:
                yield key, declared(prior, *bounds, unit, LEAGUE, f"The fixed value for {meaning}")


PRIORS = {model: dict(_declarations(model)) for model in BY_TERM}
"""The declarations of each model's priors. As a constant, each has the model's name before its own."""


class Rules(Inferring, Fitting, Forecasting):
    """Every constant but the priors."""


if TYPE_CHECKING:
    Constants = Rules
else:
    Constants = create_model(
        "Constants",
        __base__=Rules,
        **{f"{model}_{key}": (float, field) for model in PRIORS for key, field in PRIORS[model].items()},
    )

StatedConstants = Annotated[
    Constants,
    PlainSerializer(lambda constants: constants.model_dump(exclude_unset=True)),
    WithJsonSchema({"type": "object", "additionalProperties": {"type": "number"}}),
]
"""Saved, they hold only what was stated."""
