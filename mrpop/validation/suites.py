"""Running the Great Expectations suites in `expectations/` on each table."""

import json
import logging
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import pandas as pd

from mrpop.findings import Finding, Severity
from mrpop.read.messages import SHOWN, capped, cell_name, listed
from mrpop.tables import Table

_SEVERITIES: dict[str, Severity] = {"critical": "error", "warning": "warning", "info": "note"}
# Great Expectations keeps its current context in a global.
_ONE_CONTEXT_AT_A_TIME = threading.Lock()


def suite_for(table: Table) -> dict[str, Any]:
    """The table's own suite if it has one, else that of events, less the optional columns that it lacks."""
    folder = files("mrpop.expectations")
    own = folder / f"{table.name}.json"
    suite: dict[str, Any] = json.loads((own if own.is_file() else folder / "events.json").read_bytes())
    lacking = {"sex", "triangle"}.difference(table.frame)
    for arguments in (expectation["kwargs"] for expectation in suite["expectations"]):
        if "column_list" in arguments:
            arguments["column_list"] = [
                column for column in arguments["column_list"] if column not in lacking
            ]
    return suite


def check_suites(tables: Mapping[str, Table]) -> dict[str, list[Finding]]:
    """For each table, a finding for each of the first few rows that fail an expectation."""
    if not tables:
        return {}
    with _ONE_CONTEXT_AT_A_TIME, _quietly():
        # Imported here, because it takes seconds and reads the environment.
        import great_expectations as gx
        from great_expectations.data_context.types import base

        configuration = base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        context = gx.get_context(project_config=configuration, mode="ephemeral")
        asset = context.data_sources.add_pandas("input").add_dataframe_asset("table")
        batches = asset.add_batch_definition_whole_dataframe("whole")

        findings = {}
        for name, table in tables.items():
            validation = batches.get_batch({"dataframe": table.frame}).validate(
                gx.ExpectationSuite(**suite_for(table)), result_format="COMPLETE"
            )
            findings[name] = [finding for result in validation.results for finding in _explain(result, table)]
        return findings


@contextmanager
def _quietly() -> Iterator[None]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logger = logging.getLogger("great_expectations")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _explain(result: Any, table: Table) -> list[Finding]:
    """An expectation's `meta` names the check and words its problem and remedy."""
    expectation = result.expectation_config
    meta = expectation.meta or {}
    check = meta.get("check", expectation.type)
    if crash := _crash(result.exception_info):
        problem = f"the check `{check}` could not be run: {crash}"
        return [Finding("error", "crashed_expectation", table.source, problem, "Correct its suite.")]
    if result.success:
        return []

    severity = _SEVERITIES[expectation.severity.value]
    rows = table.frame.loc[result.result.get("unexpected_index_list") or []]
    if rows.empty:
        return [Finding(severity, check, table.source, f"the table fails `{check}`.", meta.get("remedy", ""))]
    cells = rows.groupby(table.label_columns, sort=False).ngroup()
    findings = []
    for _, alike in rows[cells < SHOWN].groupby(cells):
        problem = meta.get("problem", f"{{cell}} fails `{check}`.").format_map(_placeholders(alike))
        place = f"{table.source}, row{'s' if len(alike) > 1 else ''} {listed(alike['row'])}"
        findings.append(Finding(severity, check, place, problem, meta.get("remedy", "")))
    return capped(findings, table.source, cells.nunique())


def _placeholders(rows: pd.DataFrame) -> dict[str, Any]:
    [row] = rows.head(1).to_dict("records")
    return {**row, "cell": cell_name(row), "count": f"{row['count']:g}"}


def _crash(information: Mapping[str, Any] | None) -> str | None:
    """The message of an exception in an expectation, which is recorded either directly or by metric."""
    information = information or {}
    for record in [information] if "raised_exception" in information else information.values():
        if record["raised_exception"]:
            return str(record["exception_message"])
    return None
