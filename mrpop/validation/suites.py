"""Running the Great Expectations suites in `expectations/`, and the office's own, on each table."""

import json
import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import pandas as pd

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.grading import graded
from mrpop.core.messages import SHOWN, capped, cell_name, listed
from mrpop.core.tables import NET_TABLES, Table
from mrpop.read.cells.text import decode, read_bytes
from mrpop.settings.checks import CheckSettings, Severity
from mrpop.settings.project import Project
from mrpop.validation.conditions import require_local_references, safe_condition

_SEVERITIES: dict[str, Severity] = {"critical": "error", "warning": "warning", "info": "note"}
# Great Expectations keeps its current context in a global.
_ONE_CONTEXT_AT_A_TIME = threading.Lock()
_ROWS_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class OwnSuite:
    source: str
    tables: tuple[str, ...]
    """Empty for all."""
    expectations: list[dict[str, Any]]

    @property
    def checks(self) -> set[str]:
        return {str((each.get("meta") or {}).get("check", each["type"])) for each in self.expectations}


def own_suites(project: Project) -> tuple[list[OwnSuite], list[Finding]]:
    """The office's suites that can be read, and the errors of those that cannot."""
    suites, errors = [], list[Finding]()
    for settings in project.checks.suites:
        source = settings.path.name
        try:
            text, _ = decode(read_bytes(settings.path, source), source)
            suites.append(OwnSuite(source, settings.tables, _expectations(text, source)))
        except InputError as error:
            errors += error.findings
    return suites, errors


def _expectations(text: str, source: str) -> list[dict[str, Any]]:
    try:
        suite = json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"this is not valid JSON: {error.msg}."
        raise input_error("bad_suite", f"{source}, line {error.lineno}", problem) from None
    listed = suite.get("expectations") if isinstance(suite, dict) else None
    if not isinstance(listed, list) or not all(
        isinstance(each, dict) and "type" in each and isinstance(each.get("meta") or {}, dict)
        for each in listed
    ):
        remedy = 'A suite is `{"expectations": [{"type": ..., "kwargs": {...}}]}`.'
        raise input_error("bad_suite", source, "this is not a Great Expectations suite.", remedy)
    return listed


def suite_for(table: Table) -> dict[str, Any]:
    """The table's own suite if it has one, else that of events, less the optional columns that it lacks."""
    folder = files("mrpop.expectations")
    own = folder / f"{'net' if table.name in NET_TABLES else table.name}.json"
    suite: dict[str, Any] = json.loads((own if own.is_file() else folder / "events.json").read_bytes())
    lacking = {"age", "sex", "triangle"}.difference(table.frame)
    for arguments in (expectation["kwargs"] for expectation in suite["expectations"]):
        if "column_list" in arguments:
            arguments["column_list"] = [
                column for column in arguments["column_list"] if column not in lacking
            ]
    return suite


def check_suites(
    tables: Mapping[str, Table], own: Sequence[OwnSuite], settings: CheckSettings
) -> dict[str, list[Finding]]:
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

        def run(suite: Any, frame: pd.DataFrame, table: Table) -> list[Finding]:
            validation = batches.get_batch({"dataframe": frame}).validate(suite, result_format="COMPLETE")
            return [finding for result in validation.results for finding in _explain(result, table)]

        findings: dict[str, list[Finding]] = {name: [] for name in tables}
        for name, table in tables.items():
            for part in _parts(table):
                findings[name] += graded(settings, run(gx.ExpectationSuite(**suite_for(table)), part, table))
            for suite in (suite for suite in own if name in (suite.tables or tables)):
                try:
                    built = gx.ExpectationSuite("own", deepcopy(suite.expectations))
                    _keep_to_data(built, table)
                except Exception as error:  # Great Expectations raises many kinds
                    problem = (
                        f"the suite cannot be used: {' '.join(str(error.__cause__ or error).split())[:300]}"
                    )
                    findings[name].append(Finding("error", "bad_suite", suite.source, problem, "Correct it."))
                else:
                    findings[name] += graded(settings, run(built, table.frame, table), own=True)
        return findings


def _keep_to_data(suite: Any, table: Table) -> None:
    """Replace each condition, in whichever form it was given, by the checked text that pandas will get."""
    from great_expectations.execution_engine.pandas_execution_engine import PandasExecutionEngine
    from great_expectations.expectations.row_conditions import PassThroughCondition

    for expectation in suite.expectations:
        require_local_references(getattr(expectation, "json_schema", None))
        if (condition := getattr(expectation, "row_condition", None)) is not None:
            if isinstance(condition, PassThroughCondition):
                text = condition.pass_through_filter
            else:
                text = PandasExecutionEngine().condition_to_filter_clause(condition)
            checked = safe_condition(text, table.frame.columns)
            expectation.row_condition = PassThroughCondition(pass_through_filter=checked)


def _parts(table: Table) -> Iterator[pd.DataFrame]:
    """A large table a few regions at a time, to save memory. No built-in rule spans regions."""
    regions = table.frame[table.region_columns[0]].astype("category").array.codes
    count = len(table.frame) // _ROWS_AT_A_TIME + 1
    for part in range(count):
        rows = table.frame[regions.astype("int32") % count == part] if count > 1 else table.frame
        if len(rows):
            yield rows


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
        observed = result.result.get("observed_value")
        problem = f"the table fails `{check}`" + ("." if observed is None else f", with {observed}.")
        return [Finding(severity, check, table.source, problem, meta.get("remedy", ""))]
    cells = rows.groupby(table.label_columns, sort=False).ngroup()
    findings = []
    for _, alike in rows[cells < SHOWN].groupby(cells):
        problem = _filled_in(str(meta.get("problem", f"{{cell}} fails `{check}`.")), alike)
        place = f"{table.source}, row{'s' if len(alike) > 1 else ''} {listed(alike['row'])}"
        findings.append(Finding(severity, check, place, problem, meta.get("remedy", "")))
    return capped(findings, table.source, cells.nunique())


def _filled_in(problem: str, rows: pd.DataFrame) -> str:
    """`{cell}` and each `{column}` as in the first row. Other braces stay."""
    [row] = rows.head(1).to_dict("records")
    values = {**row, "cell": cell_name(row), "count": f"{row['count']:g}"}
    return re.sub(r"\{(\w+)\}", lambda match: str(values.get(match[1], match[0])), problem)


def _crash(information: Mapping[str, Any] | None) -> str | None:
    """The message of an exception in an expectation, which is recorded either directly or by metric."""
    information = information or {}
    for record in [information] if "raised_exception" in information else information.values():
        if record["raised_exception"]:
            return str(record["exception_message"])
    return None
