"""The colours of a release's charts."""

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.settings.publication import Colours
from mrpop.summary.intervals import Interval

# Where hue carries meaning it is blue against orange, whatever the office's colours: the pair stays
# distinct under the common kinds of colour blindness.
GAIN, LOSS = "#3f7fbd", "#d9730d"
SOURCES = {
    "natural_change": "#12508c",
    "net_international": "#e69f00",
    "net_internal": "#a9d0ee",
    "net_migration": "#e69f00",
    "adjustment": "#80878f",
}
LINES = {
    "births": ("#12508c", "solid"),
    "deaths": ("#1c2530", "dashed"),
    "net_international": ("#c05f00", "solid"),
    "net_migration": ("#c05f00", "solid"),
    "net_internal": ("#3f97d1", "dashdot"),
    "adjustment": ("#80878f", "dotted"),
}
"""Each component's colour and style in a region's profile."""
NO_FIGURE = "#d9d9d9"

Key = list[tuple[str, str]]
"""Colours, each with what it stands for."""


@dataclass(frozen=True)
class Palette:
    """One hue in steps of lightness, which needs no colour vision."""

    median: str
    bands: dict[Interval, str]
    """The widest and lightest first."""

    @classmethod
    def of(cls, colours: Colours, intervals: Sequence[Interval]) -> "Palette":
        median, widest_first = colours.charts or colours.main, sorted(intervals, reverse=True)
        lightest = 0.9 if len(intervals) > 1 else 0.8
        bands = shades(median, lightest, lightest - 0.11 * (len(intervals) - 1), len(intervals))
        return cls(median, dict(zip(widest_first, bands, strict=True)))


def shades(colour: str, lightest: float, darkest: float, count: int, vividness: float = 0.55) -> list[str]:
    hue, _, saturation = colorsys.rgb_to_hls(*(channel / 255 for channel in bytes.fromhex(colour[1:])))
    steps = np.linspace(lightest, darkest, count)
    mixed = (colorsys.hls_to_rgb(hue, lightness, min(saturation, vividness)) for lightness in steps)
    return ["#" + bytes(round(255 * channel) for channel in channels).hex() for channels in mixed]
