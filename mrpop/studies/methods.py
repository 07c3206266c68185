"""Running whichever method a study names.

Each is a package with the same parts: `prepare` refuses bad input before any fitting, `run` gives the
result, `page` its report, and `crosscheck` compares with R.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from mrpop.core.results import Say
from mrpop.core.tables import Table, year_labels
from mrpop.crosscheck.comparison import Crosscheck
from mrpop.r.bridge import require_r
from mrpop.settings.study import Study
from mrpop.studies.page import Page
from mrpop.studies.results import StudyResult


@dataclass(frozen=True)
class Method:
    prepare: Callable[[Mapping[str, Table], Study], Any]
    run: Callable[[Any, Study, Say], StudyResult]
    page: Callable[[StudyResult], Page]
    crosscheck: Callable[[Any, Study, Say], Crosscheck]


def method_of(study: Study) -> Method:
    """Only the method in use is imported: PyMC takes seconds, and not all need it."""
    fitting, report, check = (
        import_module(f"mrpop.studies.{study.study.method}.{part}") for part in ("study", "report", "check")
    )
    return Method(fitting.prepare, fitting.run, report.page, check.crosscheck)


def run_study(tables: Mapping[str, Table], study: Study, say: Say = lambda _: None) -> StudyResult:
    """Fit a study's models to its tables. `say` is told of each step."""
    method = method_of(study)
    study = study.dated(year_labels(tables))
    return method.run(method.prepare(tables, study), study, say)


def crosscheck_study(tables: Mapping[str, Table], study: Study, say: Say = lambda _: None) -> Crosscheck:
    """Fit a study's models in mrpop and in R, and compare them."""
    require_r("The cross-check", jags=True)
    method = method_of(study)
    study = study.dated(year_labels(tables))
    return method.crosscheck(method.prepare(tables, study), study, say)
