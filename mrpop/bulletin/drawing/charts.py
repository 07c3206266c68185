"""Fan charts, population pyramids and age profiles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrpop.bulletin.drawing.palette import Palette
from mrpop.bulletin.drawing.svg import INK, MUTED, Size, chart_image
from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import SEXES
from mrpop.release.numbers import number, tick_labels

DASHED = (0, (3, 1.2))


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
    projected, observed = projected * scale, observed * scale
    if len(projected) == 1:  # a band needs some width to be seen
        year = projected.index[0]
        projected = projected.iloc[[0, 0]].set_axis([year - 0.3, year + 0.3])

    def draw(axes: Axes) -> None:
        for interval, colour in palette.bands.items():
            lower, upper = interval.columns
            axes.fill_between(projected.index, projected[lower], projected[upper], color=colour, linewidth=0)
        axes.plot(projected.index, projected["p50"], color=palette.median, linewidth=1.6)
        *earlier, latest = pd.DataFrame(observed).to_numpy().T
        for values in earlier:
            axes.plot(observed.index, values, color=MUTED, linewidth=0.4, alpha=0.6)
        axes.plot(observed.index, latest, color=INK, linewidth=1, marker="o", markersize=1.8)
        if reference is not None:
            axes.plot(
                reference.index, scale * reference.to_numpy(), color=INK, linewidth=0.8, linestyle=DASHED
            )
        if base_year is not None:
            axes.axvline(base_year, color=MUTED, linewidth=0.6, linestyle=(0, (1, 2)))
        axes.margins(x=0.02, y=0.06)
        if limits and np.isfinite(limits).all() and limits[0] < limits[1]:
            axes.set_ylim(limits)
        years = ticks(axes.get_xlim(), size[0] * 1.5, whole=True)
        axes.set_xticks(years, [f"{year:.0f}" for year in years])
        levels = ticks(axes.get_ylim(), size[1] * 3)
        axes.set_yticks(levels, tick_labels(levels, "%" if percentages else ""))
        axes.grid(axis="y")
        if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
            axes.axhline(0, color=MUTED, linewidth=0.6)

    return chart_image(draw, size)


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
    ages = np.repeat(edges, 2)[1:-1]

    def steps(people: pd.Series, side: int) -> pd.Series:
        return side * (people / np.diff(edges)).repeat(2)

    def draw(axes: Axes) -> None:
        for sex, name, side in zip(SEXES, sexes, (-1, 1), strict=True):
            for interval, colour in palette.bands.items():
                lower, upper = interval.columns
                bounds = steps(final[sex][lower], side), steps(final[sex][upper], side)
                axes.fill_betweenx(ages, *bounds, color=colour, linewidth=0)
            axes.plot(steps(final[sex]["p50"], side), ages, color=palette.median, linewidth=1.3)
            axes.plot(steps(base[sex], side), ages, color=INK, linewidth=0.8, linestyle=DASHED)
            corner, alignment = (0, "left") if side < 0 else (1, "right")
            axes.text(corner, 0.99, name, transform=axes.transAxes, ha=alignment, va="top")
        widest = max(map(abs, axes.get_xlim()))
        axes.set(xlim=(-widest, widest), ylim=(0, edges[-1] * 1.08))
        axes.axvline(0, color=MUTED, linewidth=0.6)
        right = ticks((0, widest), size[0] * 0.8)[: 2 if size[0] < 3 else None]
        counts = [-count for count in right[:0:-1]] + right
        axes.set_xticks(counts, tick_labels([abs(count) for count in counts]))
        levels = range(0, groups[-1].start + 1, 20)
        axes.set_yticks(levels, map(str, levels))
        axes.grid(axis="y")

    return chart_image(draw, size, left=0.32)


def age_profile(rates: pd.DataFrame, size: Size, palette: Palette, *, logarithmic: bool) -> str:
    """`observed` points and a `fitted` line, indexed by the middle of each age group."""
    rates = rates.where(rates > 0) if logarithmic else rates

    def draw(axes: Axes) -> None:
        axes.plot(rates.index, rates["fitted"], color=palette.median, linewidth=1.4)
        diameter = 3.6 if len(rates) < 30 else 2.2
        axes.plot(rates.index, rates["observed"], "o", color=INK, mfc="none", markersize=diameter, mew=0.6)
        ages = ticks(axes.get_xlim(), 6, whole=True)
        axes.set_xticks(ages, [f"{age:.0f}" for age in ages])
        if logarithmic and rates["fitted"].notna().any():
            axes.set_yscale("log")
            axes.minorticks_off()
            low, high = np.log10(axes.get_ylim())
            powers = range(int(np.floor(low + 0.5)), int(np.ceil(high - 0.5)) + 1)
            axes.set_yticks(
                [10.0**power for power in powers], [number(10.0**power, max(0, -power)) for power in powers]
            )
        else:
            axes.set_ylim(bottom=0)
            levels = ticks(axes.get_ylim(), 6)
            axes.set_yticks(levels, tick_labels(levels))
        axes.grid(axis="y")

    return chart_image(draw, size)


def pyramid_top(groups: Sequence[AgeGroup]) -> int:
    """The age up to which a pyramid spreads the open group."""
    return max(100, groups[-1].start + 5)


def ticks(limits: tuple[float, float], most: float, *, whole: bool = False) -> list[float]:
    """Round values that cut the limits into no more than about `most` intervals."""
    locator = MaxNLocator(max(2, round(most)), steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2)
    return [float(tick) for tick in locator.tick_values(*limits) if limits[0] <= tick <= limits[1]]
