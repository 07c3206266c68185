"""What each stage's result depends on.

Settings are left out by name, so that a new one invalidates the cache until it is known not to matter.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from mrpop.audit.inputs import InputFile, Settings
from mrpop.core.dataset import Dataset
from mrpop.judgement.layers import as_fitted
from mrpop.machine.digests import digest
from mrpop.machine.provenance import computer
from mrpop.models.rates.component import Component
from mrpop.settings.judgement import PRINCIPAL, Break, ShockYears
from mrpop.settings.project import Project

Files = Sequence[InputFile]

PLACES = {"data", "warehouse", "operations"}
"""Where and when a project runs. These change nothing in a release."""
WORDING = {"title", "publication", "rationale", "text"}
"""Settings, at any depth, that only the report uses."""
READING = {"regions", "geography", "tables", "covariates", "checks"}
"""These act on later stages through the data."""
MODELLING = {"projection", "models", "sampling", "judgement", "scenarios", "outputs", "own_models"}
CHECKING = {"backtest", "crosscheck"}

FIT = "fit "
FITTING_CODE = ("core", "machine", "models", "r", "sampling", "settings")
"""The subpackages that a fit runs. Reading and preparing act on it only through its table."""
FORECASTING_CODE = {
    "age_profiles",
    "continuation",
    "country_size",
    "doubt",
    "drift",
    "effects",
    "forecast",
    "future",
    "gap",
    "graduation",
    "grouped",
    "history",
    "outlook",
    "pattern",
    "pool",
    "residuals",
    "settling",
    "shares",
    "slowing",
    "transitions",
}
"""The modules of `models` that no fit runs."""


def with_code(key: str, elsewhere: Sequence[str] = ()) -> str:
    """A stage's key, for this machine, any `elsewhere`, and the code that the stage runs."""
    return digest(key, elsewhere, computer() | ({"code": _fitting_code()} if key.startswith(FIT) else {}))


def fitting_files() -> list[Path]:
    root = Path(__file__).parents[1]
    found = ((folder, path) for folder in FITTING_CODE for path in sorted((root / folder).rglob("*.py")))
    return [path for folder, path in found if folder != "models" or path.stem not in FORECASTING_CODE]


@cache
def _fitting_code() -> str:
    return digest([path.read_text(encoding="utf-8") for path in fitting_files()])


def content(value: object, files: Files, without: set[str] = WORDING) -> object:
    """Settings as plain values, with the hashes of files in place of their paths."""
    match value:
        case BaseModel():
            return {name: content(item, files, without) for name, item in value if name not in without}
        case Mapping():
            return {name: content(item, files, without) for name, item in value.items()}
        case tuple() | list():
            return [content(item, files, without) for item in value]
        case Path():
            found = {file.archived: file.sha256 for file in files if file.stated == value}
            return [(Path(name).name, sha256) for name, sha256 in found.items()]
    return value


def _sections(settings: Settings, files: Files, without: set[str]) -> object:
    kept = {name: item for name, item in settings if name not in without | WORDING | PLACES}
    if isinstance(settings, Project) and "projection" not in without:
        kept["threshold"] = settings.publication.hidden_below  # a projection starts from stand-ins below it
    return content(kept, files)


def load_key(settings: Settings, files: Files) -> str:
    scope = (
        (settings.projection.base_year, settings.projection.closed) if isinstance(settings, Project) else None
    )
    spelt = settings.model_dump_json(include=READING)  # findings quote the paths
    without = MODELLING | CHECKING if isinstance(settings, Project) else set()
    return digest("load", _sections(settings, files, without), scope, spelt)


def fit_key(name: str, dataset: Dataset, project: Project, files: Files) -> str:
    """A fit depends on its own table alone, and on nothing about the future unless it forecasts too."""
    model, outlook = getattr(project.models, name), project.projection
    component = Component(name, dataset, project)
    parts = [
        component.net if name in dataset.net else component.table,
        content([model, project.sampling], files),
        outlook.seed,
    ]
    if name == "immigration":
        parts.append(dataset.population[-1])
    every: list[ShockYears | Break] = [*project.judgement.shock_years, *project.judgement.breaks]
    if marks := [mark for mark in every if name in mark.components]:
        areas = [project.outputs.areas.get(region) for mark in marks for region in mark.regions]
        dating = [(getattr(table, "year_label", None), table.path is None) for _, table in project.tables]
        parts += [content(marks, files, WORDING | {"components"}), areas, dating]
    if own := project.own_models.get(model.specification):
        parts += [content(own, files), outlook.base_year, outlook.horizon, outlook.draws]
    return FIT + digest(name, parts)


def projection_key(scenario: str, data: str, fits: object, project: Project, files: Files) -> str:
    """`data` is the digest of the data set, and `fits` names the fits that the scenario uses."""
    own = (
        None if scenario == PRINCIPAL else [project.scenarios[scenario], as_fitted(project, scenario).models]
    )
    shared = _sections(project, files, READING | CHECKING | {"scenarios", "own_models"})
    return digest("projection", scenario, data, fits, shared, content(own, files))


def check_key(purpose: object, settings: Settings, files: Files) -> str:
    """For scoring, cross-checks and studies, which are taken to depend on all but wording and scenarios."""
    return digest(purpose, _sections(settings, files, {"scenarios"}))


def fingerprint(settings: Settings, files: Files, code: object) -> str:
    """Two runs with the same fingerprint make the same release."""
    stated = {name: item for name, item in settings if name not in PLACES}
    # What a scenario or a backtest leaves unstated is as in the project, and not the default.
    unstated = settings.model_dump_json(
        include={"backtest": True, "scenarios": {"__all__": {"models"}}}, exclude_unset=True
    )
    return digest(content(stated, files, set()), unstated, code)
