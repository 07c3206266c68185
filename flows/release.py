"""The flow that makes a release."""

from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from mrpop.backtest.trials import plan_backtest
from mrpop.dataset import Dataset
from mrpop.fit.components import Fit, model_names, require_models
from mrpop.prepare import prepare_dataset
from mrpop.projection.simulation import project_population
from mrpop.read import load_project
from mrpop.release import Release, require_free, require_pdf_support, write_release
from mrpop.results import Backtest, Projection
from mrpop.settings import Project
from mrpop.summary import summarise
from mrpop.validation import accounting_residual, residual_findings

from .backtest import carry_out
from .progress import step
from .tasks import Loaded, fit, load, process_pool, whole


@flow(name="mrpop-release", task_runner=process_pool())
def release_flow(
    project_file: Path, out: Path, data: Path | None = None, journal: Path | None = None
) -> Release:
    """Load, validate, fit, project, and write a release into `out`. `data` overrides the tables' folder."""
    project = load_project(project_file, data)
    require_free(out)
    require_pdf_support()
    loaded = load(project, journal)
    dataset = prepare_dataset(loaded.tables, project)
    require_models(dataset, project)
    plan = plan_backtest(loaded.tables, project, dataset.base_year) if project.backtest.in_release else None
    running = {name: fit.submit(name, whole(dataset), project, journal) for name in model_names(dataset)}
    backtest = carry_out(plan, journal) if plan else None
    fits = {name: future.result() for name, future in running.items()}
    projection = simulate(whole(dataset), whole(fits), project, journal)
    return write(out, project, whole(loaded), whole(dataset), whole(projection), whole(backtest), journal)


@task(cache_policy=NO_CACHE)
def simulate(dataset: Dataset, fits: dict[str, Fit], project: Project, journal: Path | None) -> Projection:
    with step(journal, "Project") as say:
        return project_population(dataset, fits, project, say)


@task(cache_policy=NO_CACHE)
def write(
    out: Path,
    project: Project,
    loaded: Loaded,
    dataset: Dataset,
    projection: Projection,
    backtest: Backtest | None,
    journal: Path | None,
) -> Release:
    with step(journal, "Write the release"):
        residual = accounting_residual(dataset)
        return write_release(
            out,
            project=project,
            dataset=dataset,
            summary=summarise(projection),
            projection=projection,
            findings=(*loaded.findings, *residual_findings(residual)),
            residual=residual,
            inputs=loaded.inputs,
            backtest=backtest,
        )
