"""What a table's suppressed counts and absent rows mean."""

import math
from dataclasses import dataclass

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, counted
from mrpop.core.tables import MISSING, PUBLISHED, SUPPRESSED, Table
from mrpop.settings.tables import FlowSettings

PLAUSIBLE_THRESHOLD = 20
"""The highest threshold of suppression that is inferred rather than asked for."""

_STATUS_OF_ABSENT = {"zero": PUBLISHED, "suppressed": SUPPRESSED, "missing": MISSING}


@dataclass(frozen=True)
class Disclosure:
    absent: str = PUBLISHED
    """The status of an absent row. Published means zero."""
    threshold: int | None = None
    """Suppressed counts are below this."""
    findings: tuple[Finding, ...] = ()


def half_of(threshold: int | None) -> float:
    """What stands in for a suppressed count where a sum cannot do without it."""
    return (threshold or 0) / 2


def disclosure_of(table: Table, settings: FlowSettings) -> Disclosure:
    """The table's settings, with whatever they leave open inferred from its counts."""
    status, counts = table.frame["status"], table.frame["count"]
    suppressed = int((status == SUPPRESSED).sum())
    absent = _STATUS_OF_ABSENT[settings.absent or ("suppressed" if suppressed else "zero")]
    threshold, findings = settings.suppressed_below, []
    if threshold is None and (suppressed or absent == SUPPRESSED):
        smallest = counts[counts > 0].min()
        remedy = f"Set `tables.{table.name}.suppressed_below` to the publisher's threshold."
        if not smallest <= PLAUSIBLE_THRESHOLD:
            evidence = (
                "none above 0 is published"
                if math.isnan(smallest)
                else f"the least published is {amount(smallest)}"
            )
            problem = f"counts are suppressed, but {evidence}, which does not show the threshold."
            raise input_error("suppression_threshold", table.source, problem, remedy)
        threshold = math.ceil(smallest)
        problem = (
            f"suppressed counts ({suppressed:,}) were taken to be below {threshold}, the least published."
        )
        findings.append(Finding("note", "suppression_threshold", table.source, problem, remedy))
    if missing := int((status == MISSING).sum()):
        problem = f"the count is empty in {counted(missing, 'row')}, which was taken as unknown, not as zero."
        remedy = "If such counts are withheld for being small, mark them with 1 in a column `suppressed`."
        findings.append(Finding("warning", "missing_count", table.source, problem, remedy))
    return Disclosure(absent, threshold, tuple(findings))


def absent_rows_note(table: Table, disclosure: Disclosure, absent_rows: int) -> list[Finding]:
    """Say how absent rows were read, if there are any."""
    meaning = {PUBLISHED: "zero", SUPPRESSED: f"below {disclosure.threshold}", MISSING: "unknown"}
    problem = (
        f"the counts of {counted(absent_rows, 'absent row')} were taken to be {meaning[disclosure.absent]}."
    )
    remedy = f"`tables.{table.name}.absent` sets this rule."
    return [Finding("note", "absent_rows", table.source, problem, remedy)] if absent_rows > 0 else []
