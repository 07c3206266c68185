"""The stages as plain functions, for Python callers: the flows' own stages, in turn and with no cache."""

from collections.abc import Mapping

from mrpop.backtest.trials import plan_backtest
from mrpop.core.dataset import Dataset
from mrpop.core.results import Backtest, Crosscheck
from mrpop.core.tables import Table
from mrpop.crosscheck.project import plan_crosscheck
from mrpop.models.rates.component import model_names
from mrpop.models.rates.interface import Fit
from mrpop.runs import stages
from mrpop.runs.run import Run
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.project import Project


def fit_models(dataset: Dataset, project: Project) -> dict[str, Fit]:
    """Fit every component's model."""
    require_judgement(dataset, project)
    return {name: stages.start_fit(Run(), name, dataset, project).result() for name in model_names(dataset)}


def run_backtest(tables: Mapping[str, Table], project: Project) -> Backtest:
    """Refit at each past base year, and score the forecasts."""
    return stages.backtest(Run(), plan_backtest(tables, project))


def run_crosscheck(dataset: Dataset, project: Project) -> Crosscheck:
    """Fit each model in mrpop and in R, and compare them."""
    return stages.crosscheck(Run(), plan_crosscheck(dataset, project), dataset, project)
