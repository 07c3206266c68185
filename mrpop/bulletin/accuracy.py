"""A backtest's scores as tables, charts and sentences."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import pandas as pd

from mrpop.bulletin.drawing.svg import MEDIAN, MUTED, THIRD, Plot, span, ticks
from mrpop.core.results import Backtest
from mrpop.release.numbers import number, percent, tick_labels
from mrpop.release.pages import Panel, Table
from mrpop.settings.backtest import COHORT_METHOD, CONSTANT_METHOD, DEFAULT_METHOD, LINEAR_METHOD

TARGETS = {
    "national_total": "National total",
    "regional_total": "Regional totals",
    "regional_share": "Regions' shares of the nation",
    "group_total": "Regional totals of each population group",
    "cell": "Region, sex and five-year age group",
    "cell_by_input_age": "Region, sex and age as in the input",
    "births": "Births",
    "deaths": "Deaths",
    "immigration": "Immigration",
    "emigration": "Emigration",
    "internal_in": "Arrivals from other regions",
    "internal_out": "Departures to other regions",
}
METHODS = {
    DEFAULT_METHOD: "Default models",
    CONSTANT_METHOD: "Constant rates",
    LINEAR_METHOD: "Linear trend",
    COHORT_METHOD: "Cohort change",
}
HEADLINE_TARGETS = ("national_total", "regional_total", "cell")

LINES = {
    DEFAULT_METHOD: (MEDIAN, "solid"),
    CONSTANT_METHOD: ("#c05f00", "dashed"),
    LINEAR_METHOD: (MUTED, "dotted"),
    COHORT_METHOD: ("#7a5c99", "dashdot"),
}
OTHER_COLOURS = ("#00866b", "#b0508a", "#56a4d9", "#1c2530")


def lines(backtest: Backtest) -> dict[str, tuple[str, str]]:
    """Each method's colour and line style."""
    methods = backtest.scores["method"].unique()
    colours = cycle(OTHER_COLOURS)
    return {method: LINES.get(method) or (next(colours), "solid") for method in methods}


def averaged(scores: pd.DataFrame) -> pd.DataFrame:
    """Scores by target, horizon and method, as means over base years, with the error that suits the target.

    For totals that is the mean of the relative errors. Cells and events can be zero, so theirs is the
    sum of the absolute errors as a share of the sum of the outcomes.
    """
    error = scores["mean_relative_error"].where(
        scores["target"].str.endswith(("_total", "_share")), scores["relative_error"]
    )
    return scores.assign(error=error).groupby(["target", "horizon", "method"], sort=False).mean()


def milestones(horizons: Sequence[int]) -> list[int]:
    """The first horizon, every fifth, and the last."""
    return [year for year in sorted(set(horizons)) if year % 5 == 0 or year in (min(horizons), max(horizons))]


def score_tables(backtest: Backtest, targets: Sequence[str] = tuple(TARGETS)) -> dict[str, tuple[str, Table]]:
    """The title and table of each target that was scored."""
    coverages = {f"coverage_{level}": f"In {level}%" for level in (50, 80, 95)}
    columns = ["Method", "Years ahead", "Bias", "Error", *coverages.values(), "Interval score", "CRPS"]
    means, tables = averaged(backtest.scores), {}
    for target in (target for target in targets if target in means.index):
        scores = means.loc[target]
        decimals = 4 if target == "regional_share" else 0 if scores["crps"].min() >= 20 else 1
        rows = [
            [
                METHODS.get(method, method),
                str(horizon),
                percent(row["relative_bias"], 1, signed=True),
                percent(row["error"], 2),
                *(percent(row[coverage]) for coverage in coverages),
                *(number(row[score], decimals) for score in ("interval_score_80", "crps")),
            ]
            for horizon in milestones(scores.index.get_level_values("horizon"))
            for method, row in scores.loc[horizon].iterrows()
        ]
        tables[target] = (TARGETS[target], Table(columns, rows))
    return tables


def findings_in_words(backtest: Backtest) -> tuple[str, ...]:
    """The main results, at the horizon nearest to five years."""
    means = averaged(backtest.scores)
    horizon = min(
        means.loc["regional_total"].index.get_level_values("horizon"), key=lambda year: abs(year - 5)
    )
    totals = means.loc["regional_total"].loc[horizon]
    errors = {method: percent(error, 1) for method, error in totals["error"].items()}
    of_totals = (
        f"{horizon} {'year' if horizon == 1 else 'years'} ahead, regional totals were out by "
        f"{errors[DEFAULT_METHOD]} on average, against {errors[CONSTANT_METHOD]} with constant rates and "
        f"{errors[LINEAR_METHOD]} with a linear trend."
    )
    held = f"The 80% intervals held {percent(totals['coverage_80'][DEFAULT_METHOD])} of regional totals"
    if "cell" not in means.index:  # the population has no sexes or no ages
        return of_totals, f"{held}."
    cells = means.loc["cell"].loc[horizon]
    return (
        of_totals,
        f"Errors by region, sex and age added up to {percent(cells['error'][DEFAULT_METHOD], 1)} of the "
        f"population, against {percent(cells['error'][CONSTANT_METHOD], 1)} with constant rates.",
        f"{held} and {percent(cells['coverage_80'][DEFAULT_METHOD])} of those cells.",
    )


def calibration_panels(backtest: Backtest) -> Iterator[Panel]:
    means = backtest.calibration.groupby(["target", "level", "method"], sort=False)["coverage"].mean()
    for target in (target for target in TARGETS if target in means.index):
        coverage = means.loc[target].unstack().rename(index=lambda level: level / 100).astype(float)
        held = percent(coverage[DEFAULT_METHOD][0.8])
        alternative = f"Coverage against stated level. The default models' 80% intervals held {held}."
        yield Panel(TARGETS[target], "", _line_chart(coverage, lines(backtest), diagonal=True), alternative)


def error_panels(backtest: Backtest) -> Iterator[Panel]:
    means = averaged(backtest.scores)["error"]
    for target in (target for target in TARGETS if target in means.index):
        error = means.loc[target].unstack().sort_index()
        last = f"{percent(error[DEFAULT_METHOD].iloc[-1], 1)} at {error.index[-1]} years"
        alternative = f"Error against years ahead. The default models' error was {last}."
        yield Panel(TARGETS[target], "", _line_chart(error, lines(backtest), diagonal=False), alternative)


def _line_chart(shares: pd.DataFrame, styles: dict[str, tuple[str, str]], *, diagonal: bool) -> str:
    scale, suffix = (100, "%") if diagonal else (1, "")
    along, whole = scale * shares.index.to_numpy(float), [0, 100] * diagonal
    plot = Plot(THIRD, span(along, whole), (0, span(100 * shares, whole, [0])[1]), left=0.45)
    levels, marked = ticks(plot.y, 6), ticks(plot.x, 6, whole=True)
    plot.y_axis(levels, tick_labels(levels, "%"))
    plot.x_axis(marked, tick_labels(marked, suffix))
    plot.line(whole, whole, MUTED, 0.6)
    for method in shares:
        colour, style = styles[method]
        plot.line(along, 100 * shares[method], colour, 1.5, style)
        plot.dots(along, 100 * shares[method], colour, 3)
    return plot.image
