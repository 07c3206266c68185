"""Filling in the templates of `mrpop.reports`, and the values that their macros draw."""

import base64
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from itertools import takewhile
from pathlib import PurePosixPath

import pandas as pd
from jinja2 import ChoiceLoader, DictLoader, Environment, PackageLoader, PrefixLoader, StrictUndefined
from jinja2.sandbox import SandboxedEnvironment

from mrpop.release import numbers
from mrpop.release.manifest import Inputs

LONGEST_CELL = 28
"""Characters. In print, a longer cell may take two lines."""


@dataclass(frozen=True)
class Panel:
    """A chart. Its title is text in the page, not part of the image."""

    title: str
    unit: str
    image: str
    """A `data:` address."""
    alternative: str
    """What the chart shows, for a reader who cannot see it."""
    data: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    """What it plots, to download."""


@dataclass(frozen=True)
class Table:
    """Formatted cells. The first cell of each row is its heading."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def widths(self) -> list[float]:
        """Of the columns in print, in per cent. Measuring every cell would take a quarter of a PDF's time."""
        needs = [
            3
            + max(
                [
                    *(len(word) + 1 for word in heading.split()),
                    min(LONGEST_CELL, max(map(len, cells), default=0)),
                ]
            )
            for heading, *cells in zip(self.columns, *self.rows, strict=True)
        ]
        return [round(100 * need / sum(needs), 1) for need in needs]


def data_address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode('ascii')}"


def sources(inputs: Inputs) -> list[str]:
    """The path of each file that the tables were read from."""
    return [path for table in inputs.values() for path in str(table["source"]).split(" + ")]


def without_folders(paths: Iterable[str]) -> Callable[[str], str]:
    """A function that takes out of a text the folders of those `paths` that lie outside the project."""
    outside = [PurePosixPath(path) for path in paths if path.startswith("/") or ".." in path.split("/")]
    folders = {PurePosixPath(*takewhile(lambda part: "*" not in part, path.parent.parts)) for path in outside}
    longest_first = sorted((f"{folder}/" for folder in folders), key=len, reverse=True)
    return partial(re.compile("|".join(map(re.escape, longest_first))).sub, "")


def templates(overrides: Mapping[str, str] | None = None) -> Environment:
    """mrpop's templates, behind any of an office's own, which reach the originals as `mrpop/NAME`."""
    originals = PackageLoader("mrpop.reports", ".")
    environment = SandboxedEnvironment(
        loader=ChoiceLoader([DictLoader(overrides or {}), originals, PrefixLoader({"mrpop": originals})]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=numbers.number, percent=numbers.percent, about=numbers.about, stated=numbers.stated
    )
    environment.globals["version"] = version("mrpop")
    return environment


def render_page(template: str, *, title: str, synthetic: bool, **values: object) -> str:
    """One self-contained HTML page, from a template that extends `base.html`. All values are escaped."""
    return templates().get_template(template).render(title=title, synthetic=synthetic, **values)
