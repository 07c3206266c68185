"""A scenario as the principal's settings with its own on top."""

from collections.abc import Iterator
from typing import Any

from mrpop.core.constants import priors_as_constants
from mrpop.settings.judgement import PRINCIPAL, Judgement, Kind
from mrpop.settings.project import Project

Layers = dict[str, Judgement]
"""Judgement by its place in the project file, the principal's first."""


def layers(project: Project, name: str) -> Layers:
    if name == PRINCIPAL:
        return {"judgement": project.judgement}
    scenario = project.scenarios[name]
    dropped: dict[str, Any] = {kind: getattr(Judgement(), kind) for kind in scenario.without}
    return {"judgement": project.judgement.model_copy(update=dropped), f"scenarios.{name}": scenario}


def items(stack: Layers, kind: Kind) -> Iterator[tuple[str, Any]]:
    """Each item of one kind, with its place."""
    for section, judgement in stack.items():
        for number, item in enumerate(getattr(judgement, kind), 1):
            yield f"{section}.{kind}, item {number}", item


def as_fitted(project: Project, name: str) -> Project:
    """The project with the models, constants, shock years and breaks of one scenario."""
    if name == PRINCIPAL:
        return project
    stack, scenario = layers(project, name), project.scenarios[name]
    project = priors_as_constants(project)  # so that the scenario's own constants prevail over them
    marks = {kind: tuple(item for _, item in items(stack, kind)) for kind in ("shock_years", "breaks")}
    return project.model_copy(
        update={
            "models": project.models.changed_by(scenario.models),
            "constants": project.constants.model_copy(
                update=scenario.constants.model_dump(exclude_unset=True)
            ),
            "judgement": project.judgement.model_copy(update=marks),
        }
    )
