"""The record of what went into a release and what came out."""

import hashlib
import json
import math
import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

import numpy as np

from mrpop.release.contents import Contents
from mrpop.results import MAX_RHAT, MIN_ESS
from mrpop.settings import Project
from mrpop.settings.study import Study

FORMAT_VERSION = 1

PACKAGES = (
    "mrpop",
    "arviz",
    "duckdb",
    "great-expectations",
    "h5netcdf",
    "jinja2",
    "matplotlib",
    "numba",
    "numpy",
    "nutpie",
    "pandas",
    "pyarrow",
    "pymc",
    "pytensor",
    "scipy",
    "weasyprint",
    "xarray",
)


def release_checks(contents: Contents) -> dict[str, object]:
    checks: dict[str, object] = {
        "convergence": {
            "passed": not contents.failed_models,
            "gate": {"max_rhat": MAX_RHAT, "min_ess": MIN_ESS, "divergences": 0},
            "models": [asdict(fit) | {"passed": fit.passed} for fit in contents.summary.fits],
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
    """Write `manifest.json`, with the hash of every file that is already in the folder."""
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "status": "passed" if passed else "failed",
        "title": project.title,
        "synthetic": project.synthetic,
        "seed": project.study.seed if isinstance(project, Study) else project.projection.seed,
        "settings": project.model_dump(mode="json"),
        "inputs": inputs,
        "outputs": _outputs(folder),
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in PACKAGES},
        "checks": checks,
        **(fields or {}),
    }
    text = json.dumps(_strict(manifest), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "manifest.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def _outputs(folder: Path) -> dict[str, dict[str, str | int]]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): {"sha256": _sha256(path), "bytes": path.stat().st_size}
        for path in files
    }


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _strict(value: object) -> object:
    """The value in JSON's own types, with `null` for a number that is not finite."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
