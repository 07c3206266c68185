"""An office's own checks, and how much each check matters to it."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from mrpop.settings.section import Section

Severity = Literal["error", "warning", "note"]

ADJUSTABLE_ERRORS = (
    "code_as_count",
    "empty_block",
    "implausible_ages",
    "implausible_future",
    "implausible_rate",
    "implausible_year",
    "margins_differ",
    "nobody_at_risk",
    "rates_as_counts",
    "region_like_total",
    "reversed_flow",
    "series_break",
    "too_large",
    "total_exceeded",
    "total_not_reached",
    "total_only",
    "uneven_dates",
)
"""The built-in errors that a projection can be made in spite of."""


class SuiteSettings(Section):
    """A Great Expectations suite of the office's own: see [Checks](checks.md#your-own-suites)."""

    path: Path
    """The JSON file, relative to the project file."""
    tables: tuple[
        Literal[
            "population",
            "births",
            "deaths",
            "immigration",
            "emigration",
            "internal_migration",
            "internal_in",
            "internal_out",
            "net_international",
            "net_internal",
            "net_migration",
        ],
        ...,
    ] = ()
    """The tables to run it on. The default is all of them."""


class CheckSettings(Section):
    suites: tuple[SuiteSettings, ...] = ()
    """Suites to run beside the built-in ones."""
    severity: dict[str, Severity] = Field(default_factory=dict)
    """By the name of a [check](checks.md), the severity to give it, as in `{absent_year: error}`."""
