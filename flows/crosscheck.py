"""The flow that checks a project's models against R."""

from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from mrpop.crosscheck.comparison import Crosscheck, combined
from mrpop.crosscheck.folder import write_crosscheck
from mrpop.crosscheck.project import Check, plan_crosscheck, run_check
from mrpop.dataset import Dataset
from mrpop.prepare import prepare_dataset
from mrpop.read import load_project
from mrpop.release import Release, require_free
from mrpop.settings import Project

from .progress import step
from .tasks import load, process_pool, whole


@flow(name="mrpop-crosscheck", task_runner=process_pool())
def crosscheck_flow(
    project_file: Path, out: Path, data: Path | None = None, journal: Path | None = None
) -> Release:
    """Fit the models in mrpop and in R, and write the comparison into `out`."""
    project = load_project(project_file, data)
    require_free(out)
    dataset = prepare_dataset(load(project, journal).tables, project)
    crosscheck = carry_out_checks(plan_crosscheck(dataset, project), dataset, project, journal)
    return write_crosscheck(out, crosscheck, title=project.title, synthetic=project.synthetic)


def carry_out_checks(
    checks: list[Check], dataset: Dataset, project: Project, journal: Path | None
) -> Crosscheck:
    """Run the checks as tasks of the current flow."""
    running = [compare.submit(check, whole(dataset), project, journal) for check in checks]
    return combined(job.result() for job in running)


@task(cache_policy=NO_CACHE)
def compare(check: Check, dataset: Dataset, project: Project, journal: Path | None) -> Crosscheck:
    with step(journal, f"Cross-check {check[1].replace('_', ' ')}") as say:
        return run_check(check, dataset, project, say)
