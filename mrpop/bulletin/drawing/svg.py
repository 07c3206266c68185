"""The look that all charts share, and drawing one as SVG.

A report has hundreds of charts, and the time to typeset its PDF grows with their elements and points. So they
are written directly, with one element for each line or band, in whole tenths of a point.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from mrpop.core.arrays import Floats
from mrpop.release.pages import data_address

# One hue in steps of lightness, against near-black, needs no colour vision. `base.css` repeats these.
INK = "#1c2530"
MUTED = "#566270"
RULE = "#dfe4e9"
MEDIAN = "#12508c"

Size = tuple[float, float]
"""Width and height in inches."""
Limits = tuple[float, float]

HALF: Size = (4.2, 2.7)
"""Two to a row."""
THIRD: Size = (2.9, 2.1)
"""Three to a row."""
QUARTER: Size = (2.3, 1.7)
"""Four to a row."""

POINT, INCH = 10, 720
"""In the units of the drawing."""
RIGHT, TOP = 0.2, 0.08
"""Margins, in inches."""
FONT = 'font-family="Helvetica Neue, Arial, DejaVu Sans, sans-serif" font-size="85"'
DASHES = {"solid": (), "dashed": (3, 1.4), "dotted": (1, 2), "dashdot": (5, 1.6, 1, 1.6)}
"""In widths of the line."""


@dataclass(frozen=True)
class Plot:
    """Marks are placed by their values, and each covers the earlier ones. Their widths are in points.

    Margins are fixed (in inches), so that neighbouring charts line up.
    """

    size: Size
    x: Limits
    y: Limits
    """From the bottom to the top."""
    left: float = 0.55
    bottom: float = 0.27
    marks: list[str] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float, style: str = "solid") -> None:
        """It breaks where a value is missing."""
        dashes = " ".join(f"{POINT * width * length:.0f}" for length in DASHES[style])
        pattern = f' stroke-dasharray="{dashes}"' if dashes else ""
        self._stroke(self._path(x, y), colour, width, pattern)

    def segments(self, x: ArrayLike, y: ArrayLike, colour: str, width: float) -> None:
        """Separate lines, each from [segment, 2] values of `x` and of `y`."""
        across, up = (
            np.pad(np.array(one, float), ((0, 0), (0, 1)), constant_values=np.nan)
            for one in np.broadcast_arrays(x, y)
        )
        self.line(across.ravel(), up.ravel(), colour, width)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, diameter: float) -> None:
        path = "".join(f"M{across} {down}h1" for across, down in filter(None, self._points(x, y)))
        self._stroke(path, colour, diameter, ' stroke-linecap="round"')

    def rings(self, x: ArrayLike, y: ArrayLike, diameter: float) -> None:
        self.dots(x, y, INK, diameter + 0.6)
        self.dots(x, y, "white", diameter - 0.6)

    def shapes(self, outlines: Iterable[tuple[ArrayLike, ArrayLike]], fill: str, edge: str = "") -> None:
        """Polygons, each from its `x` and `y`. One that runs the other way round within another is a hole."""
        if path := "z".join(filter(None, (self._path(x, y) for x, y in outlines))):
            stroke = f' stroke="{edge}" stroke-width="4"' if edge else ""
            self.marks.append(f'<path d="{path}z" fill="{fill}"{stroke}/>')

    def boxes(self, boxes: Iterable[Sequence[float]], fill: str, edge: str = "") -> None:
        """Each is its two `x` and then its two `y`."""
        self.shapes((([a, b, b, a], [c, c, d, d]) for a, b, c, d in boxes), fill, edge)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "middle",
        *,
        shift: Size = (0, 3),
        turned: bool = False,
    ) -> None:
        """`shift` moves its baseline right and down, in points. If `turned`, it reads upwards."""
        [[across, down]] = self._placed(x, y) + np.multiply(shift, POINT)
        place = (
            f'transform="translate({across:.0f} {down:.0f}) rotate(-90)"'
            if turned
            else f'x="{across:.0f}" y="{down:.0f}"'
        )
        words = escape("".join(letter if letter.isprintable() else " " * letter.isspace() for letter in text))
        self.marks.append(f'<text {place} text-anchor="{anchor}">{words}</text>')

    def x_axis(self, ticks: Sequence[float], labels: Iterable[str], *, grid: bool = False) -> None:
        low, high = self.y
        across = np.reshape(ticks, (-1, 1))
        if grid:
            self.segments(across, [self.y], RULE, 0.6)
        self.line(self.x, low, MUTED, 0.6)
        tick_length = 2.5 / 72 * (high - low) / (self.size[1] - self.bottom - TOP)
        self.segments(across, [[low, low - tick_length]], MUTED, 0.6)
        for tick, label in zip(ticks, labels, strict=True):
            self.text(tick, low, label, shift=(0, 12.5))

    def y_axis(self, ticks: Sequence[float], labels: Iterable[str], *, grid: bool = True) -> None:
        if grid:
            self.segments([self.x], np.reshape(ticks, (-1, 1)), RULE, 0.6)
        for tick, label in zip(ticks, labels, strict=True):
            self.text(self.x[0], tick, label, "end", shift=(-4, 3))

    def clip(self, since: int) -> None:
        """Cut off at the limits the marks from this one on."""
        outline = self._path(np.repeat(self.x, 2), [*self.y, *self.y[::-1]])
        self.marks.insert(since, f'<clipPath id="c"><path d="{outline}z"/></clipPath><g clip-path="url(#c)">')
        self.marks.append("</g>")

    @property
    def image(self) -> str:
        """As a `data:` address."""
        width, height = self.size
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{72 * width:g}pt" height="{72 * height:g}pt" '
            f'viewBox="0 0 {INCH * width:g} {INCH * height:g}" {FONT} fill="{MUTED}" stroke-linejoin="round">'
            f"{''.join(self.marks)}</svg>"
        )
        return data_address(svg.encode(), "image/svg+xml")

    def _stroke(self, path: str, colour: str, width: float, more: str) -> None:
        if path:
            self.marks.append(
                f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{POINT * width:.0f}"{more}/>'
            )

    def _placed(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """[point, across and down]."""
        (width, height), values = self.size, np.column_stack(np.broadcast_arrays(x, y)).astype(float)
        low, high = np.transpose([self.x, self.y])
        start, end = np.array([[self.left, height - self.bottom], [width - RIGHT, TOP]])
        return np.asarray(INCH * (start + (end - start) * (values - low) / (high - low)))

    def _points(self, x: ArrayLike, y: ArrayLike) -> list[list[int]]:
        """A point with a missing value is empty."""
        placed = self._placed(x, y)
        is_known = np.isfinite(placed.sum(axis=1))
        points = np.where(is_known[:, None], placed, 0).round().astype(int).tolist()
        return [point if known else [] for point, known in zip(points, is_known.tolist(), strict=True)]

    def _path(self, x: ArrayLike, y: ArrayLike) -> str:
        """A run of points takes one command, which is quicker to read than one for each."""
        steps, last = [], list[int]()
        for point in self._points(x, y):
            if point and point != last:
                steps.append(f"{' ' if last else 'M'}{point[0]} {point[1]}")
            last = point
        return "".join(steps)


def span(*values: ArrayLike, margin: float = 0.06) -> Limits:
    """Limits that hold all the values, with a `margin` on each side as a share of their range."""
    every = np.concatenate([np.ravel(np.asarray(one, dtype=float)) for one in values])
    if not len(known := every[np.isfinite(every)]):
        return 0.0, 1.0
    low, high = float(known.min()), float(known.max())
    is_flat = high - low <= 1e-9 * abs(high)
    room = (0.05 * abs(high) or 1.0) if is_flat else margin * (high - low)
    return low - room, high + room


def round_steps(limits: Limits, most: float) -> list[float]:
    """Steps of 1, 2 or 5 times a power of ten, from the least that cuts the limits into `most` parts down."""
    rough = (limits[1] - limits[0]) / max(2, round(most))
    ladder = [
        first * 10.0 ** (math.floor(math.log10(rough)) + power) for power in (-1, 0, 1) for first in (1, 2, 5)
    ]
    least = next(position for position, step in enumerate(ladder) if step >= rough * (1 - 1e-9))
    return ladder[least::-1]


def ticks(limits: Limits, most: float, *, whole: bool = False) -> list[float]:
    """Round values that cut the limits into no more than about `most` intervals. There are at least two."""
    for step in round_steps(limits, most):
        step = max(step, whole)
        found = [
            count * step for count in range(math.ceil(limits[0] / step), math.floor(limits[1] / step) + 1)
        ]
        if len(found) > 1:
            break
    return found
