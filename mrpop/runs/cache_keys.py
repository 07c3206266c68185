"""What each stage's result depends on. Each setting declares what it `Affects`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from mrpop.audit.inputs import InputFile, Settings
from mrpop.core.constants import fitting_constants
from mrpop.core.dataset import Dataset
from mrpop.judgement.layers import as_fitted
from mrpop.machine.digests import digest
from mrpop.machine.provenance import computer
from mrpop.models.rates.component import Component
from mrpop.models.streams import stream_components
from mrpop.settings.judgement import PRINCIPAL, Break, ShockYears
from mrpop.settings.project import Project
from mrpop.settings.section import Affects, affected_by, affecting_only

Files = Sequence[InputFile]

NUMBERS = ~Affects.REPORT
FIT = "fit "
FITTING_CODE = ("core", "machine", "models", "r", "sampling", "settings")
"""The subpackages that a fit runs. Reading and preparing act on it only through its table."""


def with_code(key: str, elsewhere: Sequence[str] = ()) -> str:
    """A stage's key, for this machine, any `elsewhere`, and the code that the stage runs."""
    return digest(key, elsewhere, computer() | ({"code": _fitting_code()} if key.startswith(FIT) else {}))


def fitting_files() -> list[Path]:
    root = Path(__file__).parents[1]
    return [path for folder in FITTING_CODE for path in sorted((root / folder).rglob("*.py"))]


@cache
def _fitting_code() -> str:
    return digest([path.read_text(encoding="utf-8") for path in fitting_files()])


def content(settings: object, files: Files, stages: Affects = NUMBERS) -> list[object]:
    """The settings that affect any of the `stages`, by their keys, with files' hashes for their paths."""

    def leaves(value: object, key: tuple[object, ...], affects: Affects) -> Iterator[object]:
        if isinstance(value, BaseModel):
            for name, item in value:
                yield from leaves(item, (*key, name), affected_by(type(value), name, affects))
        elif isinstance(value, Mapping | tuple | list) and value:
            for place, item in value.items() if isinstance(value, Mapping) else enumerate(value):
                yield from leaves(item, (*key, place), affects)
        elif isinstance(value, Path) and affects & stages:
            found = {file.archived: file.sha256 for file in files if file.stated == value}
            yield key, [(Path(name).name, sha256) for name, sha256 in found.items()]
        elif affects & stages:
            yield key, value

    return list(leaves(settings, (), ~Affects.NOTHING))


def load_key(settings: Settings, files: Files) -> str:
    spelt = settings.model_dump_json(
        include=affecting_only(type(settings), Affects.LOADING)
    )  # findings quote the paths
    # The checks pass the jumps that are marked.
    marks = (
        (settings.judgement.shock_years, settings.judgement.breaks) if isinstance(settings, Project) else ()
    )
    return digest("load", content(settings, files, Affects.LOADING), spelt, content(marks, files))


def fit_key(name: str, dataset: Dataset, project: Project, files: Files) -> str:
    """A fit depends on its own table alone, and on nothing about the future unless it forecasts too."""
    model, outlook = getattr(project.models, name), project.projection
    component = Component(name, dataset, project)
    parts = [
        component.net if name in component.dataset.net else component.table,
        content(project, files, Affects.FITS),
        own_settings(name, project),
        {stream: own.table for stream, own in stream_components(component).items()},
    ]
    if name == "immigration":
        parts.append(dataset.population[-1])
    if marks := _marks(name, project):
        parts += [project.outputs.areas.get(region) for mark in marks for region in mark.regions]
        parts += [(getattr(table, "year_label", None), table.path is None) for _, table in project.tables]
    if own := project.own_models.get(model.specification):
        parts += [content(own, files), outlook.base_year, outlook.horizon, outlook.model_draws]
    return FIT + digest(name, parts)


def own_settings(name: str, project: Project) -> object:
    """What the project says of one model in particular."""
    marks = dict.fromkeys(
        digest(content(mark.model_copy(update={"components": ()}), ())) for mark in _marks(name, project)
    )
    model = getattr(project.models, name).model_copy(update={"priors": {}})  # they are among the constants
    return content(model, ()), fitting_constants(name, project), marks


def _marks(name: str, project: Project) -> list[ShockYears | Break]:
    every: list[ShockYears | Break] = [*project.judgement.shock_years, *project.judgement.breaks]
    names = {name, "internal_migration"} if name == "net_internal" else {name}  # as parents take their areas'
    return [mark for mark in every if names & set(mark.components)]


def projection_key(scenario: str, data: str, fits: object, project: Project, files: Files) -> str:
    """`data` is the digest of the data set, and `fits` names the fits that the scenario uses."""
    fitted = as_fitted(project, scenario)
    own = [project.scenarios[scenario], fitted.models, fitted.constants] if scenario != PRINCIPAL else []
    shared = content(project, files, Affects.FITS | Affects.PROJECTION)
    return digest("projection", scenario, data, fits, shared, content(own, files))


def check_key(purpose: object, settings: Settings, files: Files) -> str:
    """For scoring, cross-checks and studies, which are taken to depend on all but wording and scenarios."""
    return digest(purpose, content(settings, files, NUMBERS & ~Affects.SCENARIO))


def fingerprint(settings: Settings, files: Files, code: object) -> str:
    """Two runs with the same fingerprint make the same release."""
    # What a scenario or a backtest leaves unstated is as in the project, and not the default.
    unstated = settings.model_dump_json(
        include={"backtest": True, "scenarios": {"__all__": {"models", "constants"}}}, exclude_unset=True
    )
    return digest(content(settings, files, ~Affects.NOTHING), unstated, code)
