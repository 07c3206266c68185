"""Making and scoring each method's forecasts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import pandas as pd
from threadpoolctl import threadpool_limits

from mrpop.backtest.baselines import cohort_change, constant_rates, linear_totals
from mrpop.backtest.targets import (
    GROUPS,
    Targets,
    forecast_targets,
    outcomes,
    population_targets,
    score_targets,
    total_targets,
)
from mrpop.backtest.trials import Plan, Trial
from mrpop.core.dataset import Dataset
from mrpop.core.places import by_place
from mrpop.core.results import Backtest, Projection
from mrpop.models.rates.component import model_names
from mrpop.models.rates.interface import Fit
from mrpop.projection.whole import simulate
from mrpop.settings.backtest import COHORT_METHOD, CONSTANT_METHOD, DEFAULT_METHOD, LINEAR_METHOD
from mrpop.settings.project import Project

FitKey = tuple[str, str]
"""A specification and one of its models."""
Projector = Callable[[Dataset, Mapping[str, Fit], Project], Projection]


def fits_needed(trial: Trial) -> list[FitKey]:
    """Specifications that leave a model as it is share one fit of it."""
    keys = (
        _shared(trial, method, name) for method in trial.specifications for name in model_names(trial.dataset)
    )
    return list(dict.fromkeys(keys))


def _shared(trial: Trial, method: str, name: str) -> FitKey:
    settings = {key: getattr(project.models, name) for key, project in trial.specifications.items()}
    return next(key for key in settings if settings[key] == settings[method]), name


def score_trial(trial: Trial, fits: Mapping[FitKey, Fit], outcome: Dataset, projector: Projector) -> Backtest:
    actual, base_year = outcomes(outcome), trial.dataset.base_year
    with threadpool_limits(1):
        tables = [
            score_targets(method, forecast, actual, base_year)
            for method, forecast in _forecasts(trial, fits, projector)
        ]
    scores, calibration = map(pd.concat, zip(*tables, strict=True))
    diagnostics = [
        {"method": method, "base_year": base_year, **fit.diagnostics.record}
        for (method, _), fit in fits.items()
        if fit.diagnostics
    ]
    return Backtest(scores, calibration, pd.DataFrame(diagnostics), ())


def _forecasts(
    trial: Trial, fits: Mapping[FitKey, Fit], projector: Projector
) -> Iterator[tuple[str, Iterable[Targets]]]:
    dataset, default = trial.dataset, trial.specifications[DEFAULT_METHOD]
    for method, project in trial.specifications.items():
        own = {name: fits[_shared(trial, method, name)] for name in model_names(dataset)}
        yield method, forecast_targets(projector(dataset, own, project))
    yield CONSTANT_METHOD, forecast_targets(simulate(dataset, constant_rates(dataset, default), default))
    groups = {GROUPS: linear_totals(by_place(dataset), default.projection.horizon)} if dataset.groups else {}
    yield LINEAR_METHOD, [{**total_targets(linear_totals(dataset, default.projection.horizon)), **groups}]
    for name, totals in trial.rivals.items():
        yield name, [total_targets(totals.sel(year=slice(dataset.base_year + default.projection.horizon)))]
    cohorts = cohort_change(dataset, default.projection.horizon)
    if cohorts is not None and "age" not in dataset.lacks and COHORT_METHOD not in trial.specifications:
        yield COHORT_METHOD, [population_targets(cohorts)]


def gather(plan: Plan, scored: Sequence[Backtest]) -> Backtest:
    tables = (
        pd.concat([getattr(trial, name) for trial in scored], ignore_index=True)
        for name in ("scores", "calibration", "diagnostics")
    )
    return Backtest(next(tables), next(tables), next(tables), plan.findings)
