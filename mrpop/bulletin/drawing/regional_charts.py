"""Charts that set regions side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from mrpop.bulletin.drawing.boundaries import Boundaries, signed_area
from mrpop.bulletin.drawing.charts import ticks
from mrpop.bulletin.drawing.palette import NO_FIGURE, SOURCES, Palette
from mrpop.bulletin.drawing.svg import INK, MUTED, chart_image
from mrpop.core.arrays import Floats
from mrpop.release.numbers import tick_labels

WIDTH = 5.4
LONGEST_NAME = 24
LABEL_GAP = 0.045
"""Between labels on a map, as a share of its longer side."""


def ranked_intervals(growth: pd.DataFrame, palette: Palette, *, percentages: bool) -> str:
    """Statistics, with a row for each region."""
    growth = growth * (100 if percentages else 1)

    def draw(axes: Axes) -> None:
        rows = np.arange(len(growth))
        for interval, colour in palette.bands.items():
            lower, upper = (growth[bound] for bound in interval.columns)
            axes.barh(rows, upper - lower, 0.66, lower, color=colour)
        axes.vlines(growth["p50"], rows - 0.33, rows + 0.33, color=palette.median, linewidth=2)
        _label_rows(axes, list(growth.index), "%" * percentages)

    return chart_image(draw, (WIDTH, 0.45 + 0.2 * len(growth)), left=_margin(growth.index))


def stacked_sources(rates: pd.DataFrame) -> str:
    """Each region's net components as bars, gains to the right and losses to the left, with their sum."""

    def draw(axes: Axes) -> None:
        rows, gains, losses = np.arange(len(rates)), np.zeros(len(rates)), np.zeros(len(rates))
        for name in rates:
            values = rates[name].to_numpy()
            start = np.where(values > 0, gains, losses)
            axes.barh(rows, values, 0.66, start, color=SOURCES[name], edgecolor="white", linewidth=0.5)
            gains, losses = gains + np.maximum(values, 0), losses + np.minimum(values, 0)
        axes.plot(gains + losses, rows, "o", color=INK, markerfacecolor="white", markersize=4)
        _label_rows(axes, list(rates.index))

    return chart_image(draw, (WIDTH, 0.45 + 0.2 * len(rates)), left=_margin(rates.index))


def flow_grid(colours: pd.DataFrame, ends: Sequence[str]) -> str:
    """A square for each origin (row) and destination (column). `ends` names the two axes."""
    names, margin = list(map(_shortened, colours.index)), _margin(colours.index) + 0.2
    side = min(WIDTH - margin - 0.2, 0.45 * len(names) + 0.6)

    def draw(axes: Axes) -> None:
        for (row, column), colour in np.ndenumerate(colours.to_numpy()):
            if row != column:
                axes.add_artist(Rectangle((column - 0.46, row - 0.46), 0.92, 0.92, facecolor=colour))
        span = len(names)
        axes.set(xlim=(-0.5, span * (WIDTH - margin - 0.2) / side - 0.5), ylim=(span - 0.5, -0.5))
        axes.set_xticks(range(len(names)), names, rotation=90)
        axes.set_yticks(range(len(names)), names)
        axes.set_ylabel(ends[0], color=INK)
        axes.set_xlabel(ends[1], color=INK, x=side / (WIDTH - margin - 0.2) / 2)
        axes.tick_params(length=0, pad=3)
        axes.spines["bottom"].set_visible(False)

    return chart_image(draw, (WIDTH, side + margin + 0.08), left=margin, bottom=margin)


def shaded_map(boundaries: Boundaries, colours: Mapping[str, str], labels: Mapping[str, str]) -> str:
    """Each outline in its colour. A label that would cover another moves aside, on a leader."""
    extent = np.concatenate([ring for rings in boundaries.outlines.values() for ring in rings]).max(axis=0)

    def draw(axes: Axes) -> None:
        placed: list[Floats] = []
        for name, rings in boundaries.outlines.items():
            closed = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings]
            fill = colours.get(name, NO_FIGURE)
            axes.add_artist(
                PathPatch(Path.make_compound_path(*closed), facecolor=fill, edgecolor=INK, linewidth=0.4)
            )
            if name in labels:
                middle = _inside(max(rings, key=signed_area))
                placed.append(spot := _free_spot(middle, placed))
                axes.plot(*np.transpose([middle, spot]), color=INK, linewidth=0.5)
                badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0}
                axes.text(
                    spot[0], spot[1], labels[name], color=INK, size=7.5, ha="center", va="center", bbox=badge
                )
        axes.set(xlim=(-0.04, extent[0] + 0.04), ylim=(-0.04, extent[1] + 0.04), aspect="equal")
        axes.set_axis_off()

    return chart_image(draw, (WIDTH, min(4.6, 0.4 + 4.4 * extent[1])), left=0.2, bottom=0.08)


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


def _label_rows(axes: Axes, names: Sequence[str], suffix: str = "") -> None:
    axes.use_sticky_edges = False
    axes.axvline(0, color=MUTED, linewidth=0.6)
    axes.set_yticks(range(len(names)), map(_shortened, names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    levels = ticks(axes.get_xlim(), 6)
    axes.set_xticks(levels, tick_labels(levels, suffix))
    axes.grid(axis="x")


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
