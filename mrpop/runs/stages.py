"""The stages of a run, each behind its cache."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from mrpop.assumptions.stated import models_needed
from mrpop.audit.inputs import Settings
from mrpop.backtest import comparison
from mrpop.backtest.trials import Plan, Trial
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.core.results import Backtest, Crosscheck, Projection, Say, silent
from mrpop.core.tables import Table
from mrpop.crosscheck.comparison import combined
from mrpop.crosscheck.project import Check, run_check
from mrpop.engine.rehearsal import needs_rehearsal, rehearse
from mrpop.judgement.derived import derived_measures
from mrpop.machine.digests import digest
from mrpop.machine.second_process import second_process
from mrpop.models.kinds import fit_model
from mrpop.models.rates.interface import Fit
from mrpop.projection.simulation import Simulation
from mrpop.r.bridge import r_installation
from mrpop.runs.cache_keys import check_key, fit_key, load_key, projection_key
from mrpop.runs.run import Run, Work, as_if_sent
from mrpop.runs.scenarios import FitKey, fitted_for, project_population, refits_needed, simulations, told
from mrpop.settings.backtest import DEFAULT_METHOD
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project
from mrpop.studies.loading import examine_study
from mrpop.summary.tables import Summary, compared, joined, summary_of
from mrpop.validation.checks import examine
from mrpop.warehouse import store

MOST_QUICK_CELLS = 150_000
"""With no more cells than this in its past populations, a release's fits take seconds each."""
FEWEST_SHARED_CELLS = 5_000
"""With fewer, they are over before a second process has started."""


class Stage(NamedTuple):
    label: str
    key: str
    work: Work[Fit]


@dataclass(frozen=True)
class Loaded:
    tables: dict[str, Table]
    findings: tuple[Finding, ...]
    vintages: dict[str, int]
    """Zero for tables that were not stored."""
    prepared: Dataset | None = None
    """What validation made of them, unless that came from the cache."""

    @property
    def inputs(self) -> dict[str, dict[str, str | int]]:
        """What the manifest records of each table."""
        return {
            name: {
                "source": table.source,
                "sha256": table.sha256,
                "rows": len(table.frame),
                "vintage": self.vintages[name],
            }
            for name, table in self.tables.items()
        }


@dataclass(frozen=True)
class Fitting:
    key: str
    result: Callable[[], Fit]


def checked(run: Run, settings: Settings) -> Loaded:
    """Read and validate the tables."""
    prepared: Dataset | None = None

    def work(_: Say) -> tuple[dict[str, Table], tuple[Finding, ...]]:
        nonlocal prepared
        found = examine(settings) if isinstance(settings, Project) else examine_study(settings)
        found.require_passed()
        prepared = found.dataset
        return dict(found.tables), found.on_tables if prepared else found.findings

    tables, findings = run.here("Load and validate", load_key(settings, run.files), work)
    return Loaded(tables, findings, dict.fromkeys(tables, 0), prepared)


def load(run: Run, settings: Settings) -> Loaded:
    """Only if the tables all pass do they enter the warehouse."""
    passed = checked(run, settings)
    vintages = run.executor.here("Store in the warehouse", lambda _: store(settings.warehouse, passed.tables))
    return replace(passed, vintages=vintages)


def _fit_stage(run: Run, name: str, dataset: Dataset, project: Project, suffix: str = "") -> Stage:
    key = fit_key(name, dataset, project, run.files)
    if getattr(project.models, name).specification in project.own_models:
        key = digest(key, r_installation())
    return Stage(f"Fit {name.replace('_', ' ')}{suffix}", key, partial(fit_model, name, dataset, project))


def start_fit(run: Run, name: str, dataset: Dataset, project: Project, suffix: str = "") -> Fitting:
    stage = _fit_stage(run, name, dataset, project, suffix)
    return Fitting(stage.key, run.beside(*stage))


def start_fits(run: Run, dataset: Dataset, project: Project) -> dict[FitKey, Fitting]:
    """The principal's fits, and those that scenarios need beyond them."""
    refits, names = refits_needed(dataset, project), models_needed(dataset, project)
    if (
        (dataset.upper or dataset).population.size <= MOST_QUICK_CELLS
        and not (refits or project.backtest.in_release or project.sampling.method == "nuts")
        and all(model.specification == "default" for _, model in project.models)
        and not run.executor.is_remote
    ):
        return _quick_fits(run, dataset, project)
    return {(PRINCIPAL, name): start_fit(run, name, dataset, project) for name in names} | {
        (scenario, name): start_fit(run, name, dataset, settings, f" ({scenario})")
        for (scenario, name), settings in refits.items()
    }


def _quick_fits(run: Run, dataset: Dataset, project: Project) -> dict[FitKey, Fitting]:
    """Fits that would not repay the start of a pool of workers are made in this process, and in one other.

    On a machine's first run, the other compiles the projection. Later it makes all the fits but the slowest,
    which is that of flows, or else every second one.
    """
    stages = {name: _fit_stage(run, name, dataset, project) for name in models_needed(dataset, project)}
    fits = {name: run.recall(stage.label, stage.key) for name, stage in stages.items()}
    wanted = [name for name, fit in fits.items() if fit is None]
    is_first, is_tiny = needs_rehearsal(), (dataset.upper or dataset).population.size < FEWEST_SHARED_CELLS
    handed = [] if is_first or is_tiny else wanted[1:] if "internal_migration" in wanted else wanted[1::2]
    with second_process(wanted=project.operations.workers != 1 and (is_first or bool(handed))) as submit:
        rehearsed = submit(rehearse) if is_first else None
        waits = {name: submit(partial(as_if_sent, stages[name].work, silent)) for name in handed}
        for name in sorted(wanted, key=waits.__contains__):
            label, key, work = stages[name]
            work = partial(_awaited, waits[name]) if name in waits else partial(as_if_sent, work)
            fits[name] = run.keep(key, run.executor.here(label, work))
        if rehearsed and project.operations.workers != 1:
            rehearsed()
    return {(PRINCIPAL, name): Fitting(stages[name].key, partial(fits.__getitem__, name)) for name in stages}


def _awaited(wait: Callable[[], Fit], _: Say) -> Fit:
    return wait()


def simulate(
    run: Run, dataset: Dataset, fitting: Mapping[FitKey, Fitting], project: Project
) -> tuple[Projection, Summary]:
    """The principal projection without its draws, and the summary of every scenario. Each is cached apart."""
    project = dataset.settled(project)
    rates = [
        measure.rates for measure in derived_measures(dataset, project).values()
    ]  # `geography` acts on them
    data, models, keys = digest(dataset, rates), models_needed(dataset, project), dict[str, str]()
    for name in (PRINCIPAL, *project.scenarios):
        used = [(key := fitted_for(project, name, model), fitting[key].key) for model in models]
        keys[name] = projection_key(name, data, (used, keys.get(PRINCIPAL)), project, run.files)
    fits = {key: job.result() for key, job in fitting.items()}
    run.executor.rest()
    parts: dict[str, tuple[Projection, Summary]] = {
        name: part for name, key in keys.items() if (part := run.recall(f"Project {name}", key))
    }

    def project_the_rest(say: Say) -> None:
        shared, executor = {model: fits[PRINCIPAL, model] for model in models}, run.executor
        missing = keys.keys() - parts.keys()
        waits: Iterable[tuple[Projection, Callable[[], Summary]]] = (
            (each.outline, partial(_summarised, each, told(say, project, each.outline.scenario)))
            if not executor.is_remote
            else (
                each.outline,
                executor.beside(f"Project {each.outline.scenario}", partial(_summarised, each)),
            )
            for each in simulations(dataset, shared, project, say, fits, only=missing, spread=executor.spread)
        )
        for outline, wait in list(waits) if executor.is_remote else waits:
            name, part = outline.scenario, wait()
            if name != PRINCIPAL:
                part = compared(part, parts[PRINCIPAL][1], project.operations.workers)
            parts[name] = run.keep(keys[name], (outline, part))

    if len(parts) < len(keys):
        run.executor.here("Project", project_the_rest)
    for job in fitting.values():
        run.renew(job.key)  # they are the last that a full cache should lose
    principal = replace(parts[PRINCIPAL][0], outputs=project.outputs)
    return principal, joined([_reworded(parts.pop(name)[1], project) for name in keys])


def _summarised(simulation: Simulation, say: Say) -> Summary:
    project = simulation.project
    years = simulation.years(say)
    return summary_of(simulation.outline, project.projection.draws, years, project.operations.workers)


def _reworded(part: Summary, project: Project) -> Summary:
    """The cache takes no notice of how a question is put."""
    if "questions" not in part.extra:
        return part
    table = part.extra["questions"].assign(question=[question.text for question in project.outputs.questions])
    return replace(part, extra={**part.extra, "questions": table})


def backtest(run: Run, plan: Plan) -> Backtest:
    def suffix(trial: Trial, method: str) -> str:
        return f" to {trial.dataset.base_year}" + ("" if method == DEFAULT_METHOD else f" ({method})")

    running = [
        {
            (method, name): start_fit(
                run, name, trial.dataset, trial.specifications[method], suffix(trial, method)
            )
            for method, name in comparison.fits_needed(trial)
        }
        for trial in plan.trials
    ]
    scoring = []
    for trial, jobs in zip(plan.trials, running, strict=True):
        tried = {name: check_key("score", each, run.files) for name, each in trial.specifications.items()}
        key = digest(tried, trial.dataset, plan.outcome, [job.key for job in jobs.values()])
        work = partial(_score, trial, {name: job.result() for name, job in jobs.items()}, plan.outcome)
        scoring.append(run.beside(f"Project and score from {trial.dataset.base_year}", key, work))
    return comparison.gather(plan, [result() for result in scoring])


def _score(trial: Trial, fits: Mapping[FitKey, Fit], outcome: Dataset, _: Say) -> Backtest:
    return comparison.score_trial(trial, fits, outcome, project_population)


def crosscheck(run: Run, checks: Sequence[Check], dataset: Dataset, project: Project) -> Crosscheck:
    running = [
        run.beside(
            f"Cross-check {check[1].replace('_', ' ')}",
            check_key((check, dataset, r_installation()), project, run.files),
            partial(run_check, check, dataset, project),
        )
        for check in checks
    ]
    return combined(result() for result in running)
