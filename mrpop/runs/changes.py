"""A project with a caller's changes, in which a data frame may stand for any file."""

import atexit
import hashlib
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from mrpop.core.findings import Finding
from mrpop.machine.temporary import temporary_folder
from mrpop.read.project_file import load_project, project_of
from mrpop.settings.files import FileSettings
from mrpop.settings.project import Project

OF_A_FILE = {*FileSettings.model_fields, "files"} - {"constants"}
"""The settings that go with the file that a data frame replaces."""


@dataclass(frozen=True)
class Changes:
    settings: Mapping[str, Any]
    """Keyed as in the project file. Sections are merged, lists are replaced, and None removes a setting."""
    frames: dict[str, str] = field(default_factory=dict)
    """What to call each data frame that has been met, by the file that it became."""

    def applied_to(self, project: Project | Path | str | None) -> Project:
        """A project with no warehouse of its own gets a cache that lasts as long as this process."""
        home = Path()
        if isinstance(project, Path | str):
            home, project = Path(project), load_project(project)
            home = home if home.is_dir() else home.parent
        values = self._merged(self._plain(project, ()) or {}, self.settings, ())
        return project_of({"warehouse": str(_scratch() / "warehouse.duckdb")} | values, home)

    def reworded(self, findings: Sequence[Finding]) -> tuple[Finding, ...]:
        """With the names of data frames for those of their files."""

        def named(text: str) -> str:
            for file, name in self.frames.items():
                text = text.replace(file, name)
            return text

        return tuple(
            replace(each, place=named(each.place), problem=named(each.problem), remedy=named(each.remedy))
            for each in findings
        )

    def _merged(self, old: Any, new: Mapping[Any, Any], key: tuple[str, ...]) -> dict[str, Any]:
        values = dict(old) if isinstance(old, Mapping) else {}
        if isinstance(new.get("path"), pd.DataFrame):
            values = {name: value for name, value in values.items() if name not in OF_A_FILE}
        for label, value in new.items():
            name = str(label)
            if value is None:
                values.pop(name, None)
            elif name == "path" and isinstance(value, pd.DataFrame):
                values[name] = self._file(value, key)
            else:
                values[name] = self._plain(value, (*key, name), values.get(name))
        return values

    def _plain(self, value: object, key: tuple[str, ...], old: object = None) -> Any:
        match value:
            case pd.DataFrame():
                return self._merged(old, {"path": value}, key)
            case Mapping():
                return self._merged(old, value, key)
            case BaseModel():
                return value.model_dump(mode="json", exclude_unset=True)
            case np.ndarray() | np.generic():
                return self._plain(value.tolist(), key)
            case list() | tuple() | range():
                return [self._plain(item, key) for item in value]
            case float() if value.is_integer():
                return int(value)  # R has no other way to write a year
        return value

    def _file(self, frame: pd.DataFrame, key: tuple[str, ...]) -> str:
        """It is named by its content, so that it is hashed, read and cached like any other input."""
        cells = frame.rename(columns=str).infer_objects()
        mixed = cells.select_dtypes(["object", "category"], exclude="str")
        content = cells.astype(dict.fromkeys(mixed, "string")).to_parquet()
        name = ".".join(key)
        path = _scratch() / hashlib.sha256(content).hexdigest()[:16] / (re.sub(r"\W", "_", name) + ".parquet")
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            draft = path.with_suffix(".partial")
            draft.write_bytes(content)
            draft.replace(path)
        self.frames[path.as_posix()] = f"the data frame {name}"
        return str(path)


@cache
def _scratch() -> Path:
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    return until_exit.enter_context(temporary_folder("trials"))
