"""The flow that makes a release."""

from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from mrpop.backtest.trials import plan_backtest
from mrpop.crosscheck.project import plan_crosscheck
from mrpop.dataset import Dataset
from mrpop.fit.components import AnyFit, model_names
from mrpop.judgement.national import national_inputs
from mrpop.judgement.scenarios import FitKey, project_scenarios, refits_needed, require_judgement
from mrpop.prepare import prepare_dataset
from mrpop.read import load_project
from mrpop.release import Release, require_free, require_pdf_support, write_release
from mrpop.results import Backtest, Crosscheck, Projection
from mrpop.settings import Project
from mrpop.summary import Summary, summarise
from mrpop.validation import accounting_residual, residual_findings

from .backtest import carry_out
from .crosscheck import carry_out_checks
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
    require_judgement(dataset, project)
    plan = plan_backtest(loaded.tables, project, dataset.base_year) if project.backtest.in_release else None
    checks = plan_crosscheck(dataset, project) if project.crosscheck.in_release else None
    running = {name: fit.submit(name, whole(dataset), project, journal) for name in model_names(dataset)}
    rerunning = {
        (scenario, name): fit.submit(name, whole(dataset), settings, journal, f" ({scenario})")
        for (scenario, name), settings in refits_needed(dataset, project).items()
    }
    backtest = carry_out(plan, journal) if plan else None
    crosscheck = carry_out_checks(checks, dataset, project, journal) if checks else None
    fits = {name: future.result() for name, future in running.items()}
    refits = {key: future.result() for key, future in rerunning.items()}
    projection, summary = simulate(whole(dataset), whole(fits), whole(refits), project, journal)
    return write(
        out,
        project,
        whole(loaded),
        whole(dataset),
        whole(projection),
        whole(summary),
        whole(backtest),
        whole(crosscheck),
        journal,
    )


@task(cache_policy=NO_CACHE)
def simulate(
    dataset: Dataset,
    fits: dict[str, AnyFit],
    refits: dict[FitKey, AnyFit],
    project: Project,
    journal: Path | None,
) -> tuple[Projection, Summary]:
    """The principal projection, and the summary of it and of every scenario."""
    with step(journal, "Project") as say:
        projections = project_scenarios(dataset, fits, project, say, refits)
        principal = next(projections)
        return principal, summarise(principal, projections)


@task(cache_policy=NO_CACHE)
def write(
    out: Path,
    project: Project,
    loaded: Loaded,
    dataset: Dataset,
    projection: Projection,
    summary: Summary,
    backtest: Backtest | None,
    crosscheck: Crosscheck | None,
    journal: Path | None,
) -> Release:
    with step(journal, "Write the release"):
        residual = accounting_residual(dataset)
        return write_release(
            out,
            project=project,
            dataset=dataset,
            summary=summary,
            projection=projection,
            findings=(*loaded.findings, *project.checks.graded(residual_findings(residual))),
            residual=residual,
            inputs=loaded.inputs | national_inputs(project),
            backtest=backtest,
            crosscheck=crosscheck,
        )
