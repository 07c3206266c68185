"""The flow that scores past forecasts."""

from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from mrpop.backtest.comparison import FitKey, Scored, fits_needed, gather, score_trial
from mrpop.backtest.trials import Plan, Trial, plan_backtest
from mrpop.dataset import Dataset
from mrpop.fit.components import AnyFit
from mrpop.read import load_project
from mrpop.release import Release, require_free, require_pdf_support, write_backtest
from mrpop.results import Backtest
from mrpop.settings import DEFAULT_METHOD

from .progress import step
from .tasks import fit, load, process_pool, whole


@flow(name="mrpop-backtest", task_runner=process_pool())
def backtest_flow(
    project_file: Path, out: Path, data: Path | None = None, journal: Path | None = None
) -> Release:
    """Refit at past base years, score the forecasts, and write the tables and report into `out`."""
    project = load_project(project_file, data)
    require_free(out)
    require_pdf_support()
    loaded = load(project, journal)
    backtest = carry_out(plan_backtest(loaded.tables, project), journal)
    with step(journal, "Write the report"):
        return write_backtest(out, project=project, backtest=backtest, inputs=loaded.inputs)


def carry_out(plan: Plan, journal: Path | None) -> Backtest:
    """Run a plan's fits and scoring as tasks of the current flow."""
    running = [
        {
            (method, name): fit.submit(
                name, whole(trial.dataset), trial.specifications[method], journal, _label(trial, method)
            )
            for method, name in fits_needed(trial)
        }
        for trial in plan.trials
    ]
    scoring = [
        score.submit(
            whole(trial),
            whole({key: job.result() for key, job in fits.items()}),
            whole(plan.outcome),
            journal,
        )
        for trial, fits in zip(plan.trials, running, strict=True)
    ]
    return gather(plan, [job.result() for job in scoring])


@task(cache_policy=NO_CACHE)
def score(trial: Trial, fits: dict[FitKey, AnyFit], outcome: Dataset, journal: Path | None) -> Scored:
    with step(journal, f"Project and score from {trial.dataset.base_year}"):
        return score_trial(trial, fits, outcome)


def _label(trial: Trial, method: str) -> str:
    return f" to {trial.dataset.base_year}" + ("" if method == DEFAULT_METHOD else f" ({method})")
