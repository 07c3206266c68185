"""An office's own checks, and how much each check matters to it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import Field

from mrpop.findings import Finding, Severity
from mrpop.settings.section import Section

ADJUSTABLE_ERRORS = (
    "implausible_year",
    "nobody_at_risk",
    "region_like_total",
    "total_exceeded",
    "total_only",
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
        ],
        ...,
    ] = ()
    """The tables to run it on. The default is all of them."""


class CheckSettings(Section):
    suites: tuple[SuiteSettings, ...] = ()
    """Suites to run beside the built-in ones."""
    severity: dict[str, Severity] = Field(default_factory=dict)
    """By the name of a [check](checks.md), the severity to give it, as in `{absent_year: error}`."""

    def graded(self, findings: Iterable[Finding], *, own: bool = False) -> list[Finding]:
        """The findings with the office's severities. Unless they are its `own`, most errors stay errors."""
        return [
            replace(finding, severity=self.severity.get(finding.check, finding.severity))
            if own or finding.severity != "error" or finding.check in ADJUSTABLE_ERRORS
            else finding
            for finding in findings
        ]
