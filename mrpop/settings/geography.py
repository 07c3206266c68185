"""Settings for merging and recoding regions."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from mrpop.settings.section import Label, Section


class GeographySettings(Section):
    """A [lookup](input.md#geography) that merges, splits or recodes the regions of every table."""

    path: Path
    """The file, relative to `data`."""
    sheet: Label | None = None
    """The worksheet, if the file is a workbook with several."""
    encoding: str | None = None
    """As for a table."""
    columns: dict[Literal["from", "to", "weight", "first_year", "last_year"], Label] = Field(
        default_factory=dict
    )
    """The lookup's headings, where they are not these names, as in `{from: district, to: province}`."""
