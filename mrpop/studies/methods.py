"""Running whichever method a study names.

Each is a package with the same parts. `study.prepare` refuses bad input before any fitting, and `study.run`
gives the tables. `report.page` describes them, and `check.checks` gives what is compared with R.
"""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from mrpop.core.results import Crosscheck, Say, silent
from mrpop.core.tables import Table, year_labels
from mrpop.crosscheck.comparison import combined
from mrpop.r.bridge import require_r
from mrpop.settings.study import Study
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.results import StudyResult


def part_of(study: Study, name: str) -> ModuleType:
    """Only the method in use is imported: PyMC takes seconds, and not all need it."""
    return import_module(f"mrpop.studies.{study.study.method}.{name}")


def prepared(tables: Mapping[str, Table], study: Study, say: Say = silent) -> tuple[Any, Inquiry[Any]]:
    """The tables as the method takes them, and the inquiry so far."""
    inquiry = Inquiry[Any](tables, study.dated(year_labels(tables)), say)
    return part_of(study, "study").prepare(inquiry), inquiry


def run_study(tables: Mapping[str, Table], study: Study, say: Say = silent) -> StudyResult:
    """Fit a study's models to its tables. `say` is told of each step."""
    data, inquiry = prepared(tables, study, say)
    results = part_of(study, "study").run(data, inquiry)
    posteriors = {diagnostics.model: posterior for posterior, diagnostics in inquiry.fits}
    return StudyResult(results, tuple(inquiry.findings), tuple(fit[1] for fit in inquiry.fits), posteriors)


def crosscheck_study(tables: Mapping[str, Table], study: Study, say: Say = silent) -> Crosscheck:
    """Fit a study's models in mrpop and in R, and compare them."""
    require_r("The cross-check", jags=True)
    return combined(part_of(study, "check").checks(*prepared(tables, study, say)))
