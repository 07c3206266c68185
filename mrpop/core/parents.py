"""A project as the models of small areas' parents see it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mrpop.core.dataset import Dataset
from mrpop.core.selection import Geography
from mrpop.settings.judgement import Break, ShockYears
from mrpop.settings.project import Project

Mark = TypeVar("Mark", ShockYears, Break)


def needs_corridors(project: Project) -> bool:
    """Whether it has chosen how moves between regions are modelled, which takes one level."""
    moves = project.models.internal_migration
    return bool(moves.specification != "default" or moves.series or moves.priors)


def as_modelled(dataset: Dataset, project: Project) -> tuple[Dataset, Project]:
    """Those that the models are given: the parents', where there are two levels."""
    return (dataset, project) if dataset.upper is None else (dataset.upper, _for_parents(dataset, project))


def _for_parents(dataset: Dataset, project: Project) -> Project:
    """Shock years and breaks apply to the parents that they cover whole."""
    assert dataset.upper is not None
    project, names = dataset.settled(project), np.array(dataset.upper.regions)
    if dataset.internal_migration is not None:
        project = as_net(project, "net_internal", ["internal_migration"])
    geography = Geography(dataset.regions, project.outputs.areas)

    def lifted(marks: tuple[Mark, ...]) -> tuple[Mark, ...]:
        found: list[Mark] = []
        for mark in marks:
            outside = np.bincount(dataset.parent_index, ~geography.select(mark.regions, "judgement"))
            if covered := tuple(map(str, names[outside == 0])):
                found.append(mark.model_copy(update={"regions": covered}) if mark.regions else mark)
        return tuple(found)

    outputs = project.outputs.model_copy(update={"areas": {}})
    return _with_marks(project, lifted).model_copy(update={"outputs": outputs})


def as_net(project: Project, net: str, models: Sequence[str]) -> Project:
    """With the marks and `since` of some `models` applied to the `net` component that stands for them. Its
    years are labelled as the first model's."""

    def widened(marks: tuple[ShockYears | Break, ...]) -> tuple[ShockYears | Break, ...]:
        found = []
        for mark in marks:
            components = (*mark.components, *[net] * (not set(models).isdisjoint(mark.components)))
            found.append(mark.model_copy(update={"components": components}))
        return tuple(found)

    since = max(getattr(project.models, name).since or 0 for name in models) or None
    model = getattr(project.models, net).model_copy(update={"since": since})
    table = project.tables.of_flow("internal_in" if models[0] == "internal_migration" else models[0])
    changes = {
        "models": project.models.model_copy(update={net: model}),
        "tables": project.tables.model_copy(update={net: table}),
    }
    return _with_marks(project, widened).model_copy(update=changes)


def _with_marks(project: Project, changed: Callable[[tuple[Any, ...]], tuple[Any, ...]]) -> Project:
    marks = {kind: changed(getattr(project.judgement, kind)) for kind in ("shock_years", "breaks")}
    return project.model_copy(update={"judgement": project.judgement.model_copy(update=marks)})
