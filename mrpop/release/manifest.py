"""The record of what went into a release and what came out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from mrpop.core.constants import constants_in_force
from mrpop.core.results import Revision
from mrpop.machine.digests import file_digest
from mrpop.machine.provenance import code, machine, now, person, versions
from mrpop.release import log
from mrpop.release.folder import is_stray
from mrpop.release.formats import FORMAT_VERSION, MANIFEST
from mrpop.settings.project import Project
from mrpop.settings.study import Study

Inputs = Mapping[str, Mapping[str, str | int]]
"""Each table's `source`, `sha256`, `rows` and `vintage`."""


@dataclass(frozen=True)
class Origin:
    """What a run knows of where its output comes from. A call from Python knows none of it."""

    identifier: str = ""
    inputs: Inputs = field(default_factory=dict)
    revision: Revision | None = None
    record: Callable[[Path], Mapping[str, object]] = lambda folder: {}
    """Is given the folder just before it is sealed. It may add files, and gives fields for the manifest."""
    sign: log.Sign | None = None
    files: Sequence[tuple[str, str, str]] = ()
    """Every file that the project names: its setting, its name and its SHA-256."""


FROM_PYTHON = Origin()


def write_manifest(
    folder: Path, kind: str, project: Project | Study, origin: Origin, *, passed: bool, **fields: object
) -> None:
    """Write `manifest.json`, with the `fields` that this kind of output has, and begin the log."""
    revision = origin.revision
    manifest: dict[str, Any] = {
        "kind": kind,
        "identifier": origin.identifier or None,
        "status": "passed" if passed else "failed",
        "title": project.title,
        "synthetic": project.synthetic,
        "seed": project.study.seed if isinstance(project, Study) else project.projection.seed,
        "draws": None if isinstance(project, Study) else project.projection.draws,
        "run": person() | {"reason": "", "trigger": "Python", "finished": now()},
        "machine": machine(),
        **method(project),
        "inputs": origin.inputs,
        "input_files": [],
        "revision": revision and asdict(revision) | {"changes": revision.changes.to_dict("list")},
        **fields,
        **origin.record(folder),
    }
    maker = {name: manifest["run"][name] for name in ("by", "login", "reason")}
    log.append(folder, "made", seal(folder, manifest), maker, origin.sign)


def method(project: Project | Study) -> dict[str, object]:
    """What a manifest says of the software and the assumptions."""
    return {
        "code": code(),
        "versions": versions(),
        "settings": project.model_dump(mode="json"),
        "constants": {} if isinstance(project, Study) else constants_in_force(project),
    }


def seal(folder: Path, manifest: Mapping[str, object]) -> str:
    """Write a manifest with the hash of every file that is already in the folder, and give its own hash.

    That must go into the first event of the log, so that no byte of the folder is left uncovered.
    """
    outputs = {
        path.relative_to(folder).as_posix(): {"sha256": file_digest(path), "bytes": path.stat().st_size}
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not is_stray(path)
    }
    whole = {"format_version": FORMAT_VERSION, **manifest, "log": log.LOG, "outputs": outputs}
    text = to_json(whole, indent=2, inf_nan_mode="null", fallback=lambda number: number.item())
    (folder / MANIFEST).write_bytes(text + b"\n")
    return file_digest(folder / MANIFEST)
