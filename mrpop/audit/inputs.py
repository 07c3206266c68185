"""Every file that a project names: finding, hashing and archiving them, and reading the archive back.

The archive has `data/` for files under the project's `data`, `other/<number>/` for the rest, and
`settings.json` for the settings as they were stated, with paths into the archive.
"""

import itertools
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mrpop.core.findings import InputError, input_error
from mrpop.machine.digests import file_digest
from mrpop.machine.faults import is_passing
from mrpop.read.sources import expanded
from mrpop.release.folder import is_stray
from mrpop.release.formats import ARCHIVE, SETTINGS, read_settings
from mrpop.settings.project import Project
from mrpop.settings.section import Affects, affecting_only
from mrpop.settings.study import Study

DATA_SECTIONS = ("tables", "covariates", "geography", "regions")
"""The settings that say what the data are."""
PLACES = affecting_only(Project, Affects.NOTHING)
"""Where and when a project runs."""

Settings = Project | Study
Kind = TypeVar("Kind", bound=Settings)


@dataclass(frozen=True)
class InputFile:
    setting: str
    """The key that names it, such as `tables.deaths.path`."""
    stated: Path
    path: Path
    archived: str
    """Its place in a release."""
    sha256: str
    stamp: tuple[int, int]
    """Its size and time of change when it was hashed."""


def with_paths(settings: Kind, change: Callable[[str, Path], Path]) -> Kind:
    """The settings with `change` applied to the key and path of every input. None can be overlooked."""

    def walk(value: Any, key: str) -> Any:
        if isinstance(value, Path):
            return value if key[1:] in PLACES else change(key[1:], value)
        if isinstance(value, BaseModel):
            walked = {name: new for name, old in value if (new := walk(old, f"{key}.{name}")) != old}
            return value.model_copy(update=walked)
        if isinstance(value, dict):
            return {name: walk(item, f"{key}.{name}") for name, item in value.items()}
        if isinstance(value, tuple):
            return tuple(walk(item, f"{key}.{index}") for index, item in enumerate(value))
        return value

    changed: Kind = walk(settings, "")
    return changed


def input_files(settings: Settings) -> tuple[InputFile, ...]:
    """Those that can be read. Whatever needs one of the others will say what is wrong with it."""
    found = []
    for key, stated, base, home in _places(settings):
        try:
            paths = [settings.data / path for path in expanded(stated, settings.data)]
            if paths[0].is_dir() and not key.startswith(DATA_SECTIONS):
                paths = sorted(path for path in paths[0].rglob("*") if not is_stray(path))
            for path in filter(Path.is_file, paths):
                archived = Path(ARCHIVE, home, path.relative_to(settings.data / base)).as_posix()
                stamp = _stamp(path)
                found.append(InputFile(key, stated, path, archived, file_digest(path), stamp))
        except (InputError, OSError) as error:
            if is_passing(error):
                raise
    return tuple(found)


def require_unchanged(files: Iterable[InputFile]) -> None:
    for file in files:
        if not file.path.exists() or (
            _stamp(file.path) != file.stamp and file_digest(file.path) != file.sha256
        ):
            raise _changed(file)


def archive(folder: Path, settings: Settings, files: Sequence[InputFile]) -> list[dict[str, object]]:
    """Copy the inputs into a release, and give what its manifest records of them."""
    for file in {file.archived: file for file in files}.values():
        require_unchanged([file])
        (folder / file.archived).parent.mkdir(parents=True, exist_ok=True)
        if file_digest(shutil.copyfile(file.path, folder / file.archived)) != file.sha256:
            raise _changed(file)
    moved: dict[str, Any] = {  # as text that every system reads alike
        key: (home / stated.relative_to(base)).as_posix() for key, stated, base, home in _places(settings)
    }
    stated = with_paths(settings, lambda key, _: moved[key]).model_dump_json(
        exclude=PLACES, exclude_unset=True, indent=2
    )
    (folder / ARCHIVE).mkdir(exist_ok=True)
    (folder / SETTINGS).write_text(stated + "\n", encoding="utf-8", newline="\n")
    return [
        {"setting": file.setting, "path": str(file.path), "archived": file.archived, "sha256": file.sha256}
        for file in files
    ]


def archived_settings(release: Path) -> Settings:
    """The settings that a release was made with, reading from its archive. They name no warehouse."""
    folder = (release / ARCHIVE).resolve()
    if not (release / SETTINGS).is_file():
        problem = "it has no archived inputs. Public copies and releases written from Python lack them."
        raise input_error("no_archive", release, problem, "Name a folder that `mrpop run` wrote.")
    values = read_settings(release)
    try:
        settings = (Study if "study" in values else Project).model_validate(
            values, context={"folder": folder}
        )
    except ValidationError as error:
        problem = f"this mrpop does not know its setting `{'.'.join(map(str, error.errors()[0]['loc']))}`."
        raise input_error("release_format", release, problem, "Upgrade mrpop.") from None

    def placed(key: str, path: Path) -> Path:
        if not path.parts or not Path(os.path.normpath(folder / path)).is_relative_to(folder):
            problem = f"its setting `{key}` names {path}, which is outside its archive."
            raise input_error("release_format", release, problem, "mrpop did not write these settings.")
        under_data = path.parts[0] == "data" and key.startswith(DATA_SECTIONS)
        return path.relative_to("data") if under_data else folder / path

    return with_paths(settings, placed).model_copy(update={"data": folder / "data"})


def own_code(release: Path, *, allowed: bool) -> list[str]:
    """The R and JAGS files in a release's archive, which are all that reproducing it may run as code."""
    models = getattr(archived_settings(release), "own_models", {}).values()
    files = sorted({model.file.relative_to(release.resolve()).as_posix() for model in models})
    if files and not allowed:
        problem = f"reproducing it would run the code in {', '.join(files)}."
        raise input_error(
            "own_code", release, problem, "Read that code, and if you trust it give --run-code."
        )
    return files


def as_of(settings: Settings, release: Path) -> Settings:
    """The settings, but with the tables of an earlier release, read as they were then."""
    earlier = archived_settings(release)
    data = {name: value for name, value in earlier if name in DATA_SECTIONS and hasattr(settings, name)}
    anchored = with_paths(settings, lambda _, path: settings.data / path)
    return anchored.model_copy(update=data | {"data": earlier.data})


def _places(settings: Settings) -> list[tuple[str, Path, Path, Path]]:
    """Each input's key, its stated path, the start of that path, and what the archive has for that start."""
    places, homes = [], dict[Path, Path]()

    def note(key: str, path: Path) -> Path:
        if path.is_absolute() or ".." in path.parts:
            base = Path(*itertools.takewhile(lambda part: "*" not in part, path.parent.parts))
            places.append((key, path, base, homes.setdefault(base, Path("other", str(len(homes) + 1)))))
        else:
            places.append((key, path, Path(), Path("data")))
        return path

    with_paths(settings, note)
    return places


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _changed(file: InputFile) -> InputError:
    remedy = "Run again. The fits that it does not affect are kept."
    return input_error("input_changed", file.path, "the file changed during the run.", remedy)
