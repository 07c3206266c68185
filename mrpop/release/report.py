"""The release report."""

from mrpop.release.accuracy import HEADLINE_TARGETS, findings_in_words, score_tables
from mrpop.release.assumed import assumptions_in_words
from mrpop.release.charts import pyramid_top
from mrpop.release.comparisons import comparison_tables
from mrpop.release.contents import Contents
from mrpop.release.departures import departures
from mrpop.release.main_points import main_points
from mrpop.release.pages import render_page
from mrpop.release.report_figures import report_figures
from mrpop.release.report_tables import report_tables, revision_table
from mrpop.results import MAX_RHAT, MIN_ESS


def render_report(contents: Contents) -> str:
    """The report as one HTML page, which is also what the PDF is typeset from."""
    events, backtest = contents.dataset.events.values(), contents.backtest
    return render_page(
        "release.html",
        title=contents.project.title,
        synthetic=contents.project.synthetic,
        contents=contents,
        changes=revision_table(contents),
        departures=departures(contents.project),
        draws=contents.projection.population.sizes["draw"],
        main_points=main_points(contents),
        figures=report_figures(contents),
        tables=report_tables(contents),
        assumed=assumptions_in_words(contents.project),
        comparisons=comparison_tables(contents),
        pyramid_top=pyramid_top(contents.dataset.ages),
        has_suppressed=any(table.suppressed.any() for table in events),
        has_missing=any((table.count.isnull() & ~table.suppressed).any() for table in events),
        accuracy=backtest
        and {"points": findings_in_words(backtest), "tables": score_tables(backtest, HEADLINE_TARGETS)},
        max_rhat=MAX_RHAT,
        min_ess=MIN_ESS,
    )
