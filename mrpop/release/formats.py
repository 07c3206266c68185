"""The versions of the release format. A release is never rewritten, so it is migrated as it is read."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from mrpop.core.findings import input_error
from mrpop.settings.checks import ADJUSTABLE_ERRORS

MANIFEST = "manifest.json"
ARCHIVE = "inputs"
SETTINGS = Path(ARCHIVE, "settings.json")
OLDEST_FORMAT, FORMAT_VERSION = 2, 4

Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    """The manifest as mrpop writes it today. Raises `ValueError` if the file is not one."""
    archived = {}
    with suppress(OSError, ValueError):  # there may be no archive, and `verify` names a damaged one
        archived = json.loads((folder / SETTINGS).read_bytes())
    return _migrated(folder, archived)[0]


def read_settings(folder: Path) -> dict[str, Any]:
    """The archived settings, stated so that they mean today what they meant then."""
    return _migrated(folder, json.loads((folder / SETTINGS).read_bytes()))[1]


def _migrated(folder: Path, archived: dict[str, Any]) -> tuple[Manifest, dict[str, Any]]:
    """The manifest and the `archived` settings, in today's form.

    A manifest without `draws`, of format 2 or 3, was written under other defaults.
    """
    manifest = _stored_manifest(folder)
    if "draws" in manifest or manifest["kind"] == "publication":
        return manifest, archived
    settings = manifest["settings"]

    # Format 2 recorded no revision or typesetter, and projected from the true counts, however small.
    manifest = {"revision": None, "typesetter": None, "stand_ins": False} | manifest
    manifest["draws"] = settings.get("projection", {}).get("draws")
    # A threshold of 0 was the default, so it is a decision only if the project stated it.
    if "publication" in settings and not settings["publication"]["threshold"]:
        settings["publication"]["threshold"] = archived.get("publication", {}).get("threshold")
    for sampling in (settings["sampling"], archived.get("sampling", {})):
        if sampling.get("method") == "langevin":
            sampling["method"] = "auto"
    # Years ended at their labels, and some of today's errors were warnings.
    for name, table in archived.get("tables", {}).items():
        if name in manifest["inputs"] and settings["tables"][name].get("year_label") == "end":
            table.setdefault("year_label", "end")
    for finding in manifest["checks"]["findings"]:
        if finding["severity"] == "warning" and finding["check"] in ADJUSTABLE_ERRORS:
            archived.setdefault("checks", {}).setdefault("severity", {})[finding["check"]] = "warning"
    for stated in (archived, *archived.get("scenarios", {}).values()):
        _restate_priors(stated)
    return manifest, archived


def _restate_priors(stated: dict[str, Any]) -> None:
    """A prior's spread was 0.5 unless it was given, and a stated drift was free of limits and settling."""
    by_model = {name: model.get("priors", {}) for name, model in stated.get("models", {}).items()}
    for priors in (*by_model.values(), stated.get("projection", {}).get("adjustment_priors", {})):
        for prior in priors.values():
            prior.setdefault("spread", 0.5)
    free = {"fertility": {"fertility_limit": 100, "settling_speed": 0}, "mortality": {"mortality_limit": 100}}
    for name, constants in free.items():
        if "time_drift" in by_model.get(name, {}):
            stated.setdefault("constants", {}).update(constants)


def _stored_manifest(folder: Path) -> Manifest:
    manifest = json.loads((folder / MANIFEST).read_bytes())
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < OLDEST_FORMAT:
        raise ValueError("it has no known format")
    if version > FORMAT_VERSION:
        problem = (
            f"the release has the newer format {version}, but this mrpop knows only up to {FORMAT_VERSION}."
        )
        raise input_error("release_format", folder / MANIFEST, problem, "Upgrade mrpop.")
    return dict(manifest)


def pages_of(manifest: Manifest) -> list[str]:
    """The paths of a release's report and of any further volumes of it, without their suffix."""
    volumes = (re.fullmatch(r"((?:parents|regions)/[\w-]+)\.html", name) for name in manifest["outputs"])
    return ["report", *(volume[1] for volume in volumes if volume)]
