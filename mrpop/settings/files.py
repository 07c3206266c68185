"""Settings that say where in a file a table is, and how it is written."""

import codecs
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, field_validator, model_validator

from mrpop.settings.section import Label, Labels, Section

SEPARATORS: dict[str | None, str] = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}


class FileSettings(Section):
    """One of several files that make up a table. What it does not state is as for the table."""

    path: Path | None = None
    """The file, relative to `data`. With `*`, every file that matches. Data frames need none."""
    member: Label | None = None
    """The file to read in a zip archive that holds several. `*` matches any text."""
    sheet: Label | None = None
    """The worksheet, JSON-stat dataset, or object in an rda file. `*` matches any text."""
    range: str | None = None
    """The cells that hold the table with its header, as in `B3:H40`, or `B3:H` to the last row."""
    encoding: str | None = None
    """Such as `cp1250`. It is needed only for text that is not in UTF-8, UTF-16 or Windows-1252."""
    separator: Literal["comma", "semicolon", "tab", "bar"] | None = None
    """What parts the fields of a text file, if that is not detected."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. It is needed only where the counts leave it in doubt, as `1.234` can."""
    header_rows: Annotated[
        tuple[PositiveInt, ...],
        BeforeValidator(
            lambda rows: [rows] if isinstance(rows, str | int) else rows,
            json_schema_input_type=int | list[int],
        ),
    ] = ()
    """The numbers of the rows that hold headings, if they are not detected."""
    label_columns: int | None = Field(default=None, ge=1)
    """How many columns of labels come before the numbers, if that is not detected."""
    constants: dict[Label, Label] = Field(default_factory=dict)
    """Columns that the file lacks, with the label of all its rows, as in `{year: 2018}`."""
    from_name: Labels = ()
    """Columns whose labels are in the files' names, one for each `*` of `path`, as in `[region, year]`."""

    @field_validator("range")
    @classmethod
    def _is_a_range(cls, cells: str | None) -> str | None:
        cells = cells and cells.upper().replace("$", "")
        if cells is not None and not re.fullmatch(r"[A-Z]{1,3}[0-9]{0,8}:[A-Z]{1,3}[0-9]{0,8}", cells):
            raise ValueError("is not a range of cells such as `B3:H40`.")
        return cells

    @model_validator(mode="after")
    def _encoding_exists(self) -> Self:
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(
                f"has the unknown `encoding` {self.encoding!r}. Try a name like `cp1250`."
            ) from None
        return self
