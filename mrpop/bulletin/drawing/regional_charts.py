"""Charts that set regions side by side."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mrpop.bulletin.drawing.boundaries import Boundaries, signed_area
from mrpop.bulletin.drawing.palette import NO_FIGURE, SOURCES, Palette
from mrpop.bulletin.drawing.svg import INK, MUTED, RIGHT, TOP, Limits, Plot, span, ticks
from mrpop.core.arrays import Floats
from mrpop.release.numbers import tick_labels

WIDTH = 5.4
TALLEST = 8.2
"""Inches of rows that fit on a page."""
BAR = np.array([-0.33, 0.33])
"""The edges of a bar, from the middle of its row."""
LONGEST_NAME = 24
LABEL_GAP = 0.045
"""Between labels on a map, as a share of its longer side."""


def ranked_intervals(growth: pd.DataFrame, palette: Palette, *, percentages: bool) -> str:
    """Statistics, with a row for each region."""
    growth, rows = growth * (100 if percentages else 1), np.arange(len(growth))[:, None] + BAR
    drawn = ["p50", *(bound for interval in palette.bands for bound in interval.columns)]
    plot = _in_rows(growth.index, span(growth[drawn], [0]), "%" * percentages)
    for interval, colour in palette.bands.items():
        plot.boxes(np.hstack([growth[interval.columns], rows]), colour)
    plot.line(0, plot.y, MUTED, 0.6)
    plot.segments(growth[["p50"]], rows, palette.median, 2)
    return plot.image


def stacked_sources(rates: pd.DataFrame) -> str:
    """Each region's net components as bars, gains to the right and losses to the left, with their sum."""
    gains, losses = rates.clip(lower=0).cumsum(axis=1), rates.clip(upper=0).cumsum(axis=1)
    ends, rows = gains.where(rates > 0, losses), np.arange(len(rates))
    plot = _in_rows(rates.index, span(gains, losses), "")
    for name in rates:
        bars = np.column_stack([ends[name] - rates[name], ends[name], rows[:, None] + BAR])
        plot.boxes(bars, SOURCES[name], "white")
    plot.line(0, plot.y, MUTED, 0.6)
    plot.rings(rates.sum(axis=1), rows, 4.2)
    return plot.image


def flow_grid(colours: pd.DataFrame, ends: Sequence[str]) -> str:
    """A square for each origin (row) and destination (column). `ends` names the two axes."""
    names, margin = list(map(_shortened, colours.index)), _margin(colours.index) + 0.2
    side, count = min(WIDTH - margin - RIGHT, 0.45 * len(names) + 0.6), len(names)
    across = (-0.5, count * (WIDTH - margin - RIGHT) / side - 0.5)
    plot = Plot((WIDTH, side + margin + TOP), across, (count - 0.5, -0.5), margin, margin)
    squares = np.where(np.eye(count), "", colours)
    for colour in sorted(set(squares.ravel()) - {""}):
        plot.boxes(np.argwhere(colour == squares.T).repeat(2, axis=1) + np.tile([-0.46, 0.46], 2), colour)
    plot.y_axis(range(count), names, grid=False)
    for column, name in enumerate(names):
        plot.text(column, count - 0.5, name, "end", shift=(3, 4), turned=True)
    plot.text(-0.5, (count - 1) / 2, ends[0], shift=(10 - 72 * margin, 0), turned=True)
    plot.text((count - 1) / 2, count - 0.5, ends[1], shift=(0, 72 * margin - 4))
    return plot.image


def shaded_map(boundaries: Boundaries, colours: Mapping[str, str], labels: Mapping[str, str]) -> str:
    """Each outline in its colour. A label that would cover another moves aside, on a leader."""
    extent = np.concatenate([ring for rings in boundaries.outlines.values() for ring in rings]).max(axis=0)
    height = min(4.6, 0.4 + 4.4 * extent[1])
    room = np.array([WIDTH - 2 * RIGHT, height - 2 * TOP])
    inch = ((extent + 0.08) / room).max()
    low, high = (extent - inch * room) / 2, (extent + inch * room) / 2
    plot = Plot((WIDTH, height), (low[0], high[0]), (low[1], high[1]), RIGHT, TOP)
    by_colour = defaultdict[str, list[tuple[Floats, Floats]]](list)
    for name, rings in boundaries.outlines.items():
        by_colour[colours.get(name, NO_FIGURE)] += [(ring[:, 0], ring[:, 1]) for ring in rings]
    for colour, outlines in by_colour.items():
        plot.shapes(outlines, colour, INK)
    placed: list[Floats] = []
    middles = {
        labels[name]: _inside(max(rings, key=signed_area))
        for name, rings in boundaries.outlines.items()
        if name in labels
    }
    for middle in middles.values():
        placed.append(spot := _free_spot(middle, placed))
        plot.line([middle[0], spot[0]], [middle[1], spot[1]], INK, 0.5)
    for label, (x, y) in zip(middles, placed, strict=True):
        plot.dots(x, y, "white", 12.5)
        plot.text(x, y, label)
    return plot.image


def _inside(ring: Floats) -> Floats:
    """The middle of the widest stretch of a ring along the line that halves its height."""
    level = (ring[:, 1].min() + ring[:, 1].max()) / 2
    start, end = ring, np.roll(ring, -1, axis=0)
    crossing = (start[:, 1] > level) != (end[:, 1] > level)
    if not crossing.any():
        return np.asarray(ring.mean(axis=0))
    start, step = start[crossing], (end - start)[crossing]
    stretches = np.sort(start[:, 0] + step[:, 0] * (level - start[:, 1]) / step[:, 1]).reshape(-1, 2)
    return np.array([stretches[np.diff(stretches).argmax()].mean(), level])


def _free_spot(wanted: Floats, taken: Sequence[Floats]) -> Floats:
    for turn in range(200):
        spot = wanted + LABEL_GAP * np.sqrt(turn / 4) * np.array([np.cos(2.4 * turn), np.sin(2.4 * turn)])
        if all(np.abs(spot - other).max() >= LABEL_GAP for other in taken):
            break
    return np.asarray(spot)


def _in_rows(names: Sequence[str], limits: Limits, suffix: str) -> Plot:
    height = 0.45 + min(0.2 * len(names), TALLEST)
    plot = Plot((WIDTH, height), limits, (len(names) - 0.4, -0.6), _margin(names))
    levels = ticks(limits, 6)
    plot.x_axis(levels, tick_labels(levels, suffix), grid=True)
    plot.y_axis(range(len(names)), map(_shortened, names), grid=False)
    return plot


def _shortened(name: str) -> str:
    name = "".join(filter(str.isprintable, name))
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 9]}…{name[-8:]}"


def _margin(names: Sequence[str]) -> float:
    """Inches enough for the longest name. Capitals and East Asian characters are wider than most."""
    return 0.15 + max(
        sum(
            0.12 if ord(letter) > 0x2E80 else 0.09 if letter.isupper() else 0.066
            for letter in _shortened(name)
        )
        for name in names
    )
