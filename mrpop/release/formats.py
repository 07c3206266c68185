"""The versions of the release format. A release is never rewritten, so it is migrated as it is read."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from mrpop.core.findings import input_error

MANIFEST = "manifest.json"
ARCHIVE = "inputs"
SETTINGS = Path(ARCHIVE, "settings.json")
OLDEST_FORMAT, FORMAT_VERSION = 2, 3

Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    """The manifest as mrpop writes it today. Raises `ValueError` if the file is not one."""
    manifest = json.loads((folder / MANIFEST).read_bytes())
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < OLDEST_FORMAT:
        raise ValueError("it has no known format")
    if version > FORMAT_VERSION:
        problem = (
            f"the release has the newer format {version}, but this mrpop knows only up to {FORMAT_VERSION}."
        )
        raise input_error("release_format", folder / MANIFEST, problem, "Upgrade mrpop.")
    return _migrated(manifest, folder)


def read_settings(folder: Path) -> dict[str, Any]:
    """The archived settings, as they were stated, in today's words."""
    return _in_todays_words(json.loads((folder / SETTINGS).read_bytes()))


def _migrated(manifest: Manifest, folder: Path) -> Manifest:
    """Supply what an earlier mrpop did not record.

    Format 2 lacks what its report says of a revision, and what typeset its PDF. Its projection started from
    the true counts, however small. A release that does not record its draws gives a threshold of 0 whether
    or not its project stated one, and only the archive can tell.
    """
    settings = _in_todays_words(manifest.get("settings", {}))
    lacking: Manifest = {"revision": None, "typesetter": None, "stand_ins": False}
    if manifest["kind"] == "release" and "draws" not in manifest:
        lacking["draws"], stated = settings["projection"]["draws"], None
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):  # `verify` names the file
            stated = read_settings(folder)["publication"]["threshold"]
        settings["publication"]["threshold"] = settings["publication"]["threshold"] or stated
    return lacking | manifest | {"settings": settings}


def _in_todays_words(settings: dict[str, Any]) -> dict[str, Any]:
    if settings.get("sampling", {}).get("method") == "langevin":
        return settings | {"sampling": settings["sampling"] | {"method": "auto"}}
    return settings
