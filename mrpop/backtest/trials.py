"""What a backtest forecasts, and from when."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import xarray as xr

from mrpop.backtest.rivals import rival_totals
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.tables import Table, year_labels
from mrpop.models.kinds import require_models
from mrpop.prepare import prepare_dataset
from mrpop.prepare.scope import in_scope
from mrpop.settings.backtest import DEFAULT_METHOD
from mrpop.settings.project import Project

FEWEST_PERIODS = 3
"""A base year is not chosen by default unless every annual table has this many years before it."""


@dataclass(frozen=True)
class Trial:
    """One past base year: the data as they stood, and the settings of each specification to try on them."""

    dataset: Dataset
    specifications: Mapping[str, Project]
    rivals: Mapping[str, xr.DataArray] = field(default_factory=dict)
    """The regional totals of earlier projections from this year."""


@dataclass(frozen=True)
class Plan:
    trials: tuple[Trial, ...]
    outcome: Dataset
    """The data that forecasts are scored against."""
    findings: tuple[Finding, ...]


def plan_backtest(tables: Mapping[str, Table], project: Project, until: int | None = None) -> Plan:
    """Trials to be scored on the data up to `until`; by default, on all the data."""
    project = project.dated(year_labels(tables))
    project = project.model_copy(update={"judgement": project.judgement.of_the_past(), "scenarios": {}})
    if project.projection.deterministic:  # it is the models that are tried, with their intervals
        project = project.projecting(deterministic=False, draws=project.projection.model_draws, chance=True)
    years = {int(year) for year in tables["population"].frame["year"]}
    outcome = prepare_dataset(tables, project.projecting(base_year=until or max(years)))
    project = outcome.settled(project)
    usable = sorted(year for year in years if min(years) < year < outcome.base_year)
    findings: list[Finding] = []
    rivals, datasets = project.backtest.rivals, list[Dataset]()
    chosen = dict.fromkeys(project.backtest.base_years, "backtest.base_years")
    chosen |= {rival.base_year: f"backtest.rivals.{name}.base_year" for name, rival in rivals.items()}
    for year in chosen.keys() - set(usable):
        problem = f"{year} is not a year of the population with both earlier and later years."
        remedy = (
            f"Choose from {usable[0]} to {usable[-1]}." if usable else "A backtest needs a longer series."
        )
        raise input_error("backtest_base_year", chosen[year], problem, remedy)
    if not chosen:
        datasets, findings = _default_datasets(tables, project, usable, outcome)
    trials = []
    for dataset in datasets or [_as_it_stood(tables, project, year, outcome) for year in sorted(chosen)]:
        own = [name for name, rival in rivals.items() if rival.base_year == dataset.base_year]
        totals = {name: rival_totals(name, project, outcome) for name in own}
        trials.append(Trial(dataset, _specifications(project, dataset, outcome), totals))
    return Plan(tuple(trials), outcome, tuple(findings))


def _as_it_stood(tables: Mapping[str, Table], project: Project, year: int, outcome: Dataset) -> Dataset:
    """Where anything has to be inferred, so has a table that had not yet begun."""
    then = project.projecting(base_year=year, closed=not outcome.is_open)
    begun = [name for name, table in in_scope(tables, then)[0].items() if len(table.frame)]
    return prepare_dataset(
        {name: tables[name] for name in (begun if outcome.is_incomplete else tables)}, then
    )


def _default_datasets(
    tables: Mapping[str, Table], project: Project, usable: list[int], outcome: Dataset
) -> tuple[list[Dataset], list[Finding]]:
    """At least ten and five years back; failing both, the earliest later year that has enough data."""
    latest = project.projection.base_year
    datasets: list[Dataset] = []
    findings = []
    back = [max((year for year in usable if year <= latest - years), default=0) for years in (10, 5)]
    for year in dict.fromkeys([*back, *range(latest - 4, latest)]):
        if datasets and year > latest - 5:
            break
        if year not in usable:
            continue
        try:
            dataset = _as_it_stood(tables, project, year, outcome)
        except InputError as error:
            reason = f"{error.findings[0].place}: {error.findings[0].problem}"
        else:
            short = [
                name
                for name, table in dataset.events.items()
                if table.given is None and len(table.count) < FEWEST_PERIODS
            ]
            if not short:
                datasets.append(dataset)
                continue
            reason = f"The table of {short[0]} has fewer than {FEWEST_PERIODS} years by then."
        findings.append(Finding("note", "backtest_base_year", f"Base year {year}", f"not used. {reason}"))
    if not datasets:
        raise input_error(
            "backtest_base_year",
            tables["population"].source,
            f"no year before {latest} has {FEWEST_PERIODS} years of every table behind it.",
            "Give longer series, or name the years to try in `backtest.base_years`.",
        )
    return datasets, findings


def _specifications(project: Project, dataset: Dataset, outcome: Dataset) -> dict[str, Project]:
    ahead = outcome.population["year"].values - dataset.base_year
    horizon = int(max(min(project.backtest.horizon, ahead[-1]), ahead[ahead > 0][0]))
    default = project.projecting(base_year=dataset.base_year, horizon=horizon)
    default = default.model_copy(update={"outputs": project.outputs.model_copy(update={"derived": {}})})
    specifications = {DEFAULT_METHOD: default}
    for name, changes in project.backtest.specifications.items():
        changed = default.projecting(**changes.model_dump(exclude={"models"}, exclude_none=True))
        specifications[name] = changed.model_copy(
            update={"models": project.models.changed_by(changes.models)}
        )
    for specification in specifications.values():
        require_models(dataset, specification)
    return specifications
