"""Running Great Expectations suites: those in `expectations/`, and the office's own."""

import json
import logging
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from importlib.resources import files
from math import inf
from typing import Any

import pandas as pd

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.grading import graded
from mrpop.core.messages import SHOWN, amount, capped, cell_name, for_rows, listed
from mrpop.core.tables import NET_TABLES, Table
from mrpop.read.cells.text import decode, read_bytes
from mrpop.settings.checks import CheckSettings, Severity
from mrpop.settings.project import Project
from mrpop.validation.conditions import require_local_references, safe_condition

_SEVERITIES: dict[str, Severity] = {"critical": "error", "warning": "warning", "info": "note"}
# Great Expectations keeps its current context in a global.
_ONE_CONTEXT_AT_A_TIME = threading.Lock()
_UNIQUE = "expect_compound_columns_to_be_unique"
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


def built_in(name: str) -> dict[str, Any]:
    """The suite `expectations/NAME.json`."""
    return dict(json.loads((files("mrpop.expectations") / f"{name}.json").read_bytes()))


def suite_for(table: Table) -> dict[str, Any]:
    """The suite for a table's rows, less the optional columns that it lacks."""
    has_own = table.name in ("population", "internal_migration")
    suite = built_in(table.name if has_own else "net" if table.name in NET_TABLES else "events")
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
    with _great_expectations() as (gx, results):

        def run(suite: Any, frame: pd.DataFrame, table: Table) -> list[Finding]:
            return [finding for result in results(suite, frame) for finding in _explain(result, table)]

        findings: dict[str, list[Finding]] = {name: [] for name in tables}
        for name, table in tables.items():
            stated = suite_for(table)
            if len(table.frame) > _ROWS_AT_A_TIME and not table.frame.duplicated(table.label_columns).any():
                # The library takes far longer to find that no row is repeated.
                stated["expectations"] = [one for one in stated["expectations"] if one["type"] != _UNIQUE]
            for part in _parts(table):
                findings[name] += graded(settings, run(gx.ExpectationSuite(**stated), part, table))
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


def check_measures(suite: str, measures: pd.DataFrame, once_for: Sequence[str] = ()) -> list[Finding]:
    """A finding for each of the first few rows of `measures` that fail each expectation of a built-in suite.

    The column `place` gives a finding its place, and any `{column}` is filled into the `problem` and `remedy`
    of the expectation's `meta`. A measure that is NaN, or whose column is absent, does not apply. Of the
    failing rows that are alike in the columns `once_for`, only the first is reported.
    """
    measures = measures.reset_index(drop=True)
    stated = built_in(suite)
    stated["expectations"] = [each for each in stated["expectations"] if _applies(each, measures)]
    if not stated["expectations"]:
        return []
    with _great_expectations() as (gx, results):
        found = results(gx.ExpectationSuite(**stated), measures)
    return [
        finding
        for result in found
        for finding in _crashed(result, suite) or _beyond(result, measures, once_for)
    ]


def _applies(expectation: Mapping[str, Any], measures: pd.DataFrame) -> bool:
    """Bounds that no measure reaches are not run. A rerun then need not import Great Expectations."""
    arguments = expectation["kwargs"]
    values = measures.get(arguments["column"], pd.Series()).dropna()
    if expectation["type"] == "expect_column_values_to_be_between":
        low, high = arguments.get("min_value", -inf), arguments.get("max_value", inf)
        return not values.between(low, high, inclusive="neither").all()
    return not values.empty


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
def _great_expectations() -> Iterator[tuple[Any, Callable[[Any, pd.DataFrame], list[Any]]]]:
    """The library, kept quiet, and a function that gives the results of a suite on a frame."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logger = logging.getLogger("great_expectations")
    with _ONE_CONTEXT_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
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

            def results(suite: Any, frame: pd.DataFrame) -> list[Any]:
                batch = batches.get_batch({"dataframe": frame})
                return list(batch.validate(suite, result_format="COMPLETE").results)

            yield gx, results
        finally:
            logger.setLevel(level)


def _beyond(result: Any, measures: pd.DataFrame, once_for: Sequence[str]) -> list[Finding]:
    expectation = result.expectation_config
    rows = measures.loc[result.result.get("unexpected_index_list") or []]
    rows = rows.drop_duplicates(list(once_for)) if once_for else rows

    def described(row: dict[str, Any]) -> Finding:
        words = {key: amount(value) if isinstance(value, float) else value for key, value in row.items()}
        values = {key: f"{bound:g}" for key, bound in expectation.kwargs.items() if key.endswith("_value")}
        problem, remedy = (_filled_in(expectation.meta[key], values | words) for key in ("problem", "remedy"))
        severity = _SEVERITIES[expectation.severity.value]
        return Finding(severity, expectation.meta["check"], row["place"], problem, remedy)

    return for_rows(rows, listed(rows["place"].unique(), 3), described)


def _explain(result: Any, table: Table) -> list[Finding]:
    """An expectation's `meta` names the check and words its problem and remedy."""
    expectation = result.expectation_config
    meta = expectation.meta or {}
    check = meta.get("check", expectation.type)
    if crashed := _crashed(result, table.source):
        return crashed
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
        [row] = alike.head(1).to_dict("records")
        values = {**row, "cell": cell_name(row), "count": f"{row['count']:g}"}
        problem = _filled_in(str(meta.get("problem", f"{{cell}} fails `{check}`.")), values)
        place = f"{table.source}, row{'s' if len(alike) > 1 else ''} {listed(alike['row'])}"
        findings.append(Finding(severity, check, place, problem, meta.get("remedy", "")))
    return capped(findings, table.source, cells.nunique())


def _filled_in(text: str, values: Mapping[str, Any]) -> str:
    """Braces that name no value stay."""
    return re.sub(r"\{(\w+)\}", lambda match: str(values.get(match[1], match[0])), text)


def _crashed(result: Any, place: str) -> list[Finding]:
    """An error for an exception in an expectation, which is recorded either directly or by metric."""
    expectation, information = result.expectation_config, result.exception_info or {}
    for record in [information] if "raised_exception" in information else information.values():
        if record["raised_exception"]:
            check = (expectation.meta or {}).get("check", expectation.type)
            problem = f"the check `{check}` could not be run: {record['exception_message']}"
            return [Finding("error", "crashed_expectation", place, problem, "Correct its suite.")]
    return []
