"""Which checks an office can give another severity."""

from collections.abc import Sequence

from mrpop.core.findings import Finding
from mrpop.core.messages import did_you_mean, quoted
from mrpop.settings.checks import ADJUSTABLE_ERRORS, CheckSettings
from mrpop.validation.suites import OwnSuite

WARNINGS_AND_NOTES = frozenset(
    """
    absent_rows absent_year break_spliced decimals accounting_residual age_as_date age_at_start
    ages_filled encoding excluded_region exposure_assumed flows_estimated footnotes idle_column
    margins_differ margins_infeasible merged_margins missing_count moves_within_region no_exposure
    no_projection one_region open_age open_mothers_age partly_suppressed population_interpolated
    provisional_count regions_recoded repeated_labels rows_left_out split_region stayers_derived summed
    suppression_threshold title_rows totals_checked unborn unit unknown_age_left_out
    unknown_age_shared unknown_region_left_out unknown_region_shared unknown_sex_left_out unknown_sex_shared
    age_by_neighbours blocks implausible_ages number_as_text population_date region_level
    resources stray_cells year_label
    absent_table closed_population lone_jump population_totals
    unused_column unused_label unused_region unused_sheet
    """.split()  # noqa: SIM905
)


def check_severities(settings: CheckSettings, suites: Sequence[OwnSuite]) -> list[Finding]:
    """A severity that could have no effect is refused, or warned of if it asks only for an error."""
    known = WARNINGS_AND_NOTES.union(ADJUSTABLE_ERRORS, *(suite.checks for suite in suites))
    return [
        Finding(
            "warning" if severity == "error" and not did_you_mean(name, known) else "error",
            "bad_setting",
            "checks.severity",
            f"{quoted(name)} is not a check whose severity can be set.",
            did_you_mean(name, known) or "Faults that would make a projection wrong are always errors.",
        )
        for name, severity in settings.severity.items()
        if name not in known
    ]
