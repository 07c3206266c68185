"""Settings for merging, recoding and nesting regions."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from mrpop.settings.section import Label, Section


class LookupSettings(Section):
    path: Path
    """The file, relative to `data`."""
    sheet: Label | None = None
    """The worksheet, if the file is a workbook with several."""
    encoding: str | None = None
    """As for a table."""


class ParentSettings(LookupSettings):
    """A table with `region` and `parent`, which nests [small areas](small-areas.md) in larger regions."""

    columns: dict[Literal["region", "parent"], Label] = Field(default_factory=dict)
    """The table's headings, where they are not these names, as in `{region: ward, parent: district}`."""


class GeographySettings(LookupSettings):
    """A [lookup](input.md#geography) that merges, splits or recodes the regions of every table."""

    columns: dict[Literal["from", "to", "weight", "first_year", "last_year"], Label] = Field(
        default_factory=dict
    )
    """The lookup's headings, where they are not these names, as in `{from: district, to: province}`."""
