"""Settings for how an office presents and publishes its releases."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from mrpop.settings.own_models import File
from mrpop.settings.section import Affects, Section, Text

PLACEHOLDER = re.compile(r"\{(\w+)\}")
LEAST_CONTRAST = 4.5
"""What WCAG 2 asks of text."""


def _readable(colour: str) -> str:
    if not re.fullmatch("#?[0-9a-fA-F]{6}", colour):
        raise ValueError(f'is {colour!r}, but should be like "#12508c", with the quotation marks.')
    digits = colour.removeprefix("#").lower()
    channels = (channel / 255 for channel in bytes.fromhex(digits))
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
    contrast = 1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05)
    if contrast < LEAST_CONTRAST:
        raise ValueError(
            f"is too light to read on white: its contrast is {contrast:.2f}, and {LEAST_CONTRAST} is needed."
        )
    return f"#{digits}"


Colour = Annotated[str, AfterValidator(_readable)]


class Colours(Section):
    """Each is written as `"#12508c"`, with the quotation marks, and must be dark enough to read on white."""

    main: Colour = "#12508c"
    """For rules, links, captions and the workbook's headings."""
    charts: Colour | None = None
    """For medians, and in lighter shades for their bands. The default is `main`."""


class NumberFormat(Section):
    """How the report and the workbook show numbers. The files in `tables/` are never rounded."""

    rounding: int = Field(default=1, ge=1, le=10_000)
    """Counts of people are rounded to the nearest multiple of this."""
    thousands: Literal["comma", "point", "space", "apostrophe", "none"] = "comma"
    """What separates thousands."""
    decimal: Literal["point", "comma"] = "point"
    """The decimal mark."""

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.thousands == self.decimal:
            raise ValueError(f"has a {self.decimal} for both `thousands` and `decimal`. Change one.")
        return self


class MapSettings(Section):
    """The regions' boundaries."""

    path: File
    """A GeoJSON file of polygons, relative to the project file."""
    name: Text | None = None
    """The property that holds each region's name. The default is the one that matches most regions."""


class Publication(Section):
    """See [Publishing](publishing.md). Only `threshold` changes a projection."""

    office: Text = ""
    """The publisher's name."""
    logo: File | None = None
    """A PNG, JPEG or SVG file, relative to the project file."""
    colours: Colours = Colours()
    numbers: NumberFormat = NumberFormat()
    map: MapSettings | None = None
    threshold: Annotated[int | None, Affects.PROJECTION] = Field(default=None, ge=0)
    """Observed counts below this, and figures that would give them away, appear in no public output.
    The projection then starts from [stand-ins](publishing.md#small-counts) for the hidden counts.
    0 says that small counts are public already. If it is not stated, `approve` and `publish` refuse a base
    year with cells under five."""
    language: str = Field(default="en", pattern="^[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*$")
    """The language that screen readers are told the report is in."""
    wording: dict[Text, Text] = Field(default_factory=dict)
    """Phrases of the report and the workbook, each with its replacement. `{name}` stands for any text."""
    templates: tuple[File, ...] = ()
    """The office's own templates, relative to the project file. Each replaces mrpop's of the same name."""

    @property
    def hidden_below(self) -> int:
        return self.threshold or 0

    @field_validator("wording")
    @classmethod
    def _placeholders_match(cls, wording: dict[str, str]) -> dict[str, str]:
        for phrase, replacement in wording.items():
            names = PLACEHOLDER.findall(phrase)
            if not PLACEHOLDER.sub("", phrase).strip() or len(set(names)) < len(names):
                raise ValueError(f"has the phrase {phrase!r}, which needs words, and no placeholder twice.")
            if unknown := set(PLACEHOLDER.findall(replacement)) - set(names):
                raise ValueError(f"replaces {phrase!r} with {{{min(unknown)}}}, which the phrase lacks.")
        return wording
