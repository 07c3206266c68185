"""The stages as plain functions, for Python callers: the flows' own stages, in turn and with no cache."""

from collections.abc import Mapping

from mrpop.assumptions.stated import models_needed
from mrpop.backtest.trials import plan_backtest
from mrpop.core.dataset import Dataset
from mrpop.core.results import Backtest, Crosscheck
from mrpop.core.tables import Table
from mrpop.crosscheck.project import plan_crosscheck
from mrpop.models.kinds import fit_changed
from mrpop.models.rates.interface import Fits
from mrpop.runs import stages
from mrpop.runs.run import Run
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.project import Project


def fit_models(dataset: Dataset, project: Project, models: Mapping[str, object] | None = None) -> Fits:
    """Fit every component's model. `models` are from `pymc_model`, with the caller's additions."""
    require_judgement(dataset, project)
    own = {name: fit_changed(name, model, dataset, project) for name, model in (models or {}).items()}
    fits = {
        name: own.get(name) or stages.start_fit(Run(), name, dataset, project).result()
        for name in models_needed(dataset, project)
    }
    return Fits(fits, dataset)


def run_backtest(tables: Mapping[str, Table], project: Project) -> Backtest:
    """Refit at each past base year, and score the forecasts."""
    return stages.backtest(Run(), plan_backtest(tables, project))


def run_crosscheck(dataset: Dataset, project: Project) -> Crosscheck:
    """Fit each model in mrpop and in R, and compare them."""
    return stages.crosscheck(Run(), plan_crosscheck(dataset, project), dataset, project)
