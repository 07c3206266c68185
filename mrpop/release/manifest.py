"""The record of what went into a release and what came out."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mrpop.core.constants import constants_in_force
from mrpop.core.results import MAX_RHAT, MIN_ESS
from mrpop.machine.digests import file_digest
from mrpop.machine.provenance import code, machine, now, person, versions
from mrpop.release import log
from mrpop.release.contents import Contents
from mrpop.release.folder import is_stray
from mrpop.release.formats import FORMAT_VERSION, MANIFEST
from mrpop.settings.project import Project
from mrpop.settings.study import Study
from mrpop.summary.plausibility import CHECK

_OF_MAKER = ("by", "login", "reason")


def release_checks(contents: Contents) -> dict[str, object]:
    checks: dict[str, object] = {
        "convergence": {
            "passed": not contents.failed_models,
            "gate": {"max_rhat": MAX_RHAT, "min_ess": MIN_ESS, "divergences": 0},
            "models": [fit.record for fit in contents.summary.fits],
        },
        "plausibility": {
            "passed": not contents.absurdities,
            "doubts": [f"{one.place}: {one.problem}" for one in contents.findings if one.check == CHECK],
        },
        "findings": [asdict(finding) for finding in contents.findings],
    }
    if contents.backtest is not None:
        checks["backtest"] = {
            "converged": contents.backtest.passed,
            "base_years": contents.backtest.base_years,
        }
    if contents.crosscheck is not None:
        checks["crosscheck"] = {
            "passed": contents.crosscheck.passed,
            "disagreeing": list(contents.crosscheck.disagreeing),
            "notes": list(contents.crosscheck.notes),
        }
    return checks


def write_manifest(
    folder: Path,
    kind: str,
    project: Project | Study,
    inputs: object,
    checks: object,
    *,
    passed: bool,
    fields: Mapping[str, object] | None = None,
) -> None:
    """Write `manifest.json` and begin the log. `fields` are added to it, and may say more of the `run`.

    The field `sign` is not written: it is a function that signs the log's first event.
    """
    manifest: dict[str, Any] = {
        "kind": kind,
        "identifier": None,
        "status": "passed" if passed else "failed",
        "title": project.title,
        "synthetic": project.synthetic,
        "seed": project.study.seed if isinstance(project, Study) else project.projection.seed,
        "draws": None if isinstance(project, Study) else project.projection.draws,
        "run": person() | {"reason": "", "trigger": "Python", "finished": now()},
        "code": code(),
        "versions": versions(),
        "machine": machine(),
        "settings": project.model_dump(mode="json"),
        "constants": {} if isinstance(project, Study) else constants_in_force(project),
        "inputs": inputs,
        "input_files": [],
        "checks": checks,
        **(fields or {}),
    }
    sign, maker = manifest.pop("sign", None), manifest["run"]
    log.append(folder, "made", seal(folder, manifest), {name: maker.get(name) for name in _OF_MAKER}, sign)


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
    text = json.dumps(_strict(whole), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", newline="\n")
    return file_digest(folder / MANIFEST)


def _strict(value: object) -> object:
    """The value in JSON's own types, with `null` for a number that is not finite."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
