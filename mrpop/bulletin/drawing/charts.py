"""Fan charts, components of change, population pyramids and age profiles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mrpop.bulletin.drawing.palette import LINES, Palette
from mrpop.bulletin.drawing.svg import INK, MUTED, Limits, Plot, Size, span, ticks
from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import SEXES, Floats
from mrpop.release.numbers import number, tick_labels

FAINT = "#9aa1a9"
MOST_STEPS_AN_INCH = 20
"""A pyramid with more age groups joins their middles, since steps so fine could not be seen."""


def fan_chart(
    projected: pd.DataFrame,
    observed: pd.Series | pd.DataFrame,
    base_year: int | None,
    size: Size,
    palette: Palette,
    *,
    percentages: bool = False,
    reference: pd.Series | None = None,
    limits: tuple[float, float] | None = None,
) -> str:
    """Observed values, and the median and bands of projected statistics, both indexed by year or age.

    Of several `observed` columns, all but the last are faint.
    """
    scale = 100 if percentages else 1
    years, median = projected.index.to_numpy(float), scale * projected["p50"].to_numpy()
    bands = {
        colour: scale * np.array([projected[end] for end in one.columns])
        for one, colour in palette.bands.items()
    }
    if len(years) == 1:  # a band needs some width to be seen
        years, median = years + np.array([-0.3, 0.3]), median.repeat(2)
        bands = {colour: bounds.repeat(2, axis=1) for colour, bounds in bands.items()}
    dates, past = observed.index.to_numpy(float), scale * np.atleast_2d(observed.to_numpy(float).T)
    reference = pd.Series(dtype=float) if reference is None else scale * reference
    if not (limits and np.isfinite(limits).all() and limits[0] < limits[1]):
        limits = None
    shown = span(years, dates[np.isfinite(past).any(axis=0)], [base_year or np.nan], margin=0.02)
    levels = limits or span(median, *bands.values(), past, reference)
    plot = _by_year(size, shown, levels, "%" * percentages)

    first = len(plot.marks)
    for colour, bounds in bands.items():
        known = np.isfinite(bounds).all(axis=0)
        plot.shapes([_between(years[known], *bounds[:, known])], colour)
    plot.line(years, median, palette.median, 1.6)
    for values in past[:-1]:
        plot.line(dates, values, FAINT, 0.4)
    plot.line(dates, past[-1], INK, 1)
    plot.dots(dates, past[-1], INK, 2.6)
    plot.line(reference.index, reference, INK, 0.8, "dashed")
    if limits:
        plot.clip(first)
    return _with_guides(plot, base_year).image


def components_chart(components: pd.DataFrame, base_year: int, size: Size) -> str:
    """People a year, by year, with a column for each component. A value between two gaps is a dot."""
    dates = components.index.to_numpy(float)
    shown = span(dates[components.notna().any(axis=1)], [base_year], margin=0.02)
    plot = _by_year(size, shown, span(components, [0]), "")
    for name in components:
        values, (colour, style) = components[name].to_numpy(), LINES[name]
        gaps = np.pad(np.isnan(values), 1, constant_values=True)
        plot.line(dates, values, colour, 1.3, style)
        plot.dots(dates, np.where(gaps[:-2] & gaps[2:], values, np.nan), colour, 2.6)
    return _with_guides(plot, base_year).image


def _by_year(size: Size, years: Limits, levels: Limits, suffix: str) -> Plot:
    plot = Plot(size, years, levels)
    marked = ticks(levels, size[1] * 3)
    plot.y_axis(marked, tick_labels(marked, suffix))
    marked = ticks(years, size[0] * 1.5, whole=True)
    plot.x_axis(marked, [f"{year:.0f}" for year in marked])
    return plot


def _with_guides(plot: Plot, base_year: int | None) -> Plot:
    if base_year is not None:
        plot.line(base_year, plot.y, MUTED, 0.6, "dotted")
    if plot.y[0] < 0 < plot.y[1]:
        plot.line(plot.x, 0, MUTED, 0.6)
    return plot


def _between(along: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The outline of a band."""
    return np.append(along, along[::-1]), np.append(lower, upper[::-1])


def pyramid(
    base: Mapping[str, pd.Series],
    final: Mapping[str, pd.DataFrame],
    groups: Sequence[AgeGroup],
    size: Size,
    palette: Palette,
    sexes: Sequence[str],
) -> str:
    """People per year of age, for each sex: the base year's counts against the final year's statistics."""
    edges = np.array([*(group.start for group in groups), pyramid_top(groups)])
    is_stepped = len(groups) <= MOST_STEPS_AN_INCH * size[1]
    ages = (
        np.repeat(edges, 2)[1:-1]
        if is_stepped
        else np.array([0, *(edges[1:-2] + edges[2:-1]) / 2, edges[-1]])
    )

    def outline(people: pd.Series, side: int) -> Floats:
        return np.asarray(side * (people.to_numpy() / np.diff(edges)).repeat(1 + is_stepped))

    highest = ["p50", *(interval.columns[1] for interval in palette.bands)]
    every = [
        outline(people, 1) for sex in SEXES for people in (base[sex], *(final[sex][one] for one in highest))
    ]
    widest = span([0], *every, margin=0.08)[1]
    plot = Plot(size, (-widest, widest), (0, edges[-1] * 1.08), left=0.32)
    levels = range(0, groups[-1].start + 1, 20)
    plot.y_axis(levels, map(str, levels))
    right = ticks((0, widest), size[0] * 0.8)[: 2 if size[0] < 3 else None]
    counts = [-count for count in right[:0:-1]] + right
    plot.x_axis(counts, tick_labels([abs(count) for count in counts]))
    for sex, name, side in zip(SEXES, sexes, (-1, 1), strict=True):
        for interval, colour in palette.bands.items():
            band = _between(ages, *(outline(final[sex][bound], side) for bound in interval.columns))
            plot.shapes([band[::-1]], colour)
        plot.line(outline(final[sex]["p50"], side), ages, palette.median, 1.3)
        plot.line(outline(base[sex], side), ages, INK, 0.8, "dashed")
        plot.text(side * widest, plot.y[1], name, "start" if side < 0 else "end", shift=(0, 7))
    plot.line(0, plot.y, MUTED, 0.6)
    return plot.image


def age_profile(rates: pd.DataFrame, size: Size, palette: Palette, *, logarithmic: bool) -> str:
    """`observed` points and a `fitted` line, indexed by the middle of each age group."""
    rates, ages = rates[["observed", "fitted"]], span(rates.index, margin=0.05)
    if logarithmic and (rates["fitted"] > 0).any():
        rates = np.log10(rates.where(rates > 0))
        low, high = span(rates)
        powers = range(int(np.floor(low + 0.5)), int(np.ceil(high - 0.5)) + 1)
        plot = Plot(size, ages, (min(low, *powers, high), max(low, *powers, high)))
        plot.y_axis(powers, [number(10.0**power, max(0, -power)) for power in powers])
    else:
        plot = Plot(size, ages, (0, span(rates, [0])[1]))
        levels = ticks(plot.y, 6)
        plot.y_axis(levels, tick_labels(levels))
    marked = ticks(ages, 6, whole=True)
    plot.x_axis(marked, [f"{age:.0f}" for age in marked])
    plot.rings(rates.index, rates["observed"], 3.6 if len(rates) < 30 else 2.2)
    plot.line(rates.index, rates["fitted"], palette.median, 1.4)
    return plot.image


def pyramid_top(groups: Sequence[AgeGroup]) -> int:
    """The age up to which a pyramid spreads the open group."""
    return max(100, groups[-1].start + 5)
