"""The flows of a study."""

from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from mrpop.crosscheck.folder import write_crosscheck
from mrpop.read.project_file import load_study
from mrpop.release import Release, require_free, require_pdf_support
from mrpop.settings.study import Study
from mrpop.studies.folder import write_study
from mrpop.studies.loading import examine_study
from mrpop.studies.methods import crosscheck_study, run_study
from mrpop.studies.results import StudyResult
from mrpop.warehouse import retrieve, store

from .progress import step
from .tasks import Loaded, whole


@flow(name="mrpop-study")
def study_flow(
    project_file: Path, out: Path, data: Path | None = None, journal: Path | None = None
) -> Release:
    """Load, validate, fit, and write a study into `out`. `data` overrides the tables' folder."""
    study = load_study(project_file, data)
    require_free(out)
    require_pdf_support()
    loaded = load(study, journal)
    result = fit(whole(loaded), study, journal)
    with step(journal, "Write the report"):
        return write_study(out, study=study, result=result, findings=loaded.findings, inputs=loaded.inputs)


@flow(name="mrpop-study-crosscheck")
def study_crosscheck_flow(
    project_file: Path, out: Path, data: Path | None = None, journal: Path | None = None
) -> Release:
    """Fit a study's models in mrpop and in R, and write the comparison into `out`."""
    study = load_study(project_file, data)
    require_free(out)
    loaded = load(study, journal)
    with step(journal, "Cross-check") as say:
        checked = crosscheck_study(loaded.tables, study, say)
    return write_crosscheck(out, checked, title=study.title, synthetic=study.synthetic)


@task(cache_policy=NO_CACHE)
def load(study: Study, journal: Path | None) -> Loaded:
    with step(journal, "Load and validate"):
        examination = examine_study(study)
        examination.require_passed()
        vintages = store(study.warehouse, examination.tables)
        return Loaded(retrieve(study.warehouse, vintages), examination.findings, vintages)


@task(cache_policy=NO_CACHE)
def fit(loaded: Loaded, study: Study, journal: Path | None) -> StudyResult:
    with step(journal, "Fit") as say:
        return run_study(loaded.tables, study, say)
