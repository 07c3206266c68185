"""What the templates of a release may see: data, and nothing that can act.

An office's templates are archived with its release, and are filled in again by whoever reproduces it.
Jinja's sandbox lets a template call any public method, such as `Path.write_text` or `DataFrame.to_csv`.
So a template is given only numbers, text, containers of them, and records that have no methods.
"""

from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass
from datetime import date
from pathlib import PurePath

import numpy as np
import pandas as pd
from jinja2.exceptions import SecurityError
from pydantic import BaseModel

OPEN_FRAMES = ("diagnostics", "hidden", "residual", "rows")
"""The attributes whose data frames a template may read. Other frames and arrays hold confidential counts."""


class ForScript(dict[str, object]):
    """Numbers and text in lists, for the page's script. They are too many to copy one by one."""


def as_data(value: object, name: str = "a value") -> object:
    """A copy or a view of `value` that is safe to give to a template. A path becomes its last part."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float | date | ForScript):
        return value
    if isinstance(value, PurePath):
        return value.name
    if isinstance(value, Mapping):
        return {as_data(key, name): as_data(item, name) for key, item in value.items()}
    for container in (list, tuple, frozenset, set):
        if isinstance(value, container):
            return container(as_data(item, name) for item in value)
    if isinstance(value, BaseModel) or (is_dataclass(value) and not isinstance(value, type)):
        return Record(value)
    if isinstance(value, pd.DataFrame) and name in OPEN_FRAMES:
        return _Frame(value)
    raise SecurityError(f"a template may read only settings, text and finished figures, and not `{name}`")


class Record:
    """The fields and properties of a dataclass or of settings, with any that are `replaced`."""

    def __init__(self, value: object, **replaced: object) -> None:
        self._value, self._replaced = value, replaced

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return as_data(self._replaced[name] if name in self._replaced else getattr(self._value, name), name)

    def __repr__(self) -> str:
        """The usual text of a dataclass would spell out its arrays, and that of settings their paths."""
        has_wording = type(self._value).__str__ not in (object.__str__, BaseModel.__str__)
        return str(self._value) if has_wording else type(self._value).__name__


class _Column(list[float]):
    def tolist(self) -> list[float]:
        return list(self)

    def sum(self) -> float:
        return sum(self)


class _Frame:
    """The little of a data frame's interface that templates use."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, column: str) -> _Column:
        return _Column(self._frame.loc[:, str(column)].tolist())

    def itertuples(self) -> Iterable[object]:
        return [as_data(row) for row in self._frame.to_dict("records")]
