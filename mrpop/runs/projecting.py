"""From a project's tables to the contents of its release or trial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mrpop.backtest.trials import Plan, plan_backtest
from mrpop.bulletin.office import read_office
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.core.grading import graded
from mrpop.core.proportion import is_large
from mrpop.crosscheck.project import Check, plan_crosscheck
from mrpop.machine.parallel import return_freed_memory
from mrpop.prepare import prepare_dataset
from mrpop.release.contents import Contents
from mrpop.release.manifest import Inputs
from mrpop.runs import stages
from mrpop.runs.run import Run
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.project import Project
from mrpop.validation import accounting_residual
from mrpop.validation.residual import residual_findings
from mrpop.validation.resources import require_room


@dataclass(frozen=True)
class Prepared:
    """All that the later stages need of the tables."""

    project: Project
    dataset: Dataset
    inputs: Inputs
    findings: tuple[Finding, ...]
    remarks: tuple[Finding, ...]
    """On the tables that judgement names."""
    backtest: Plan | None = None
    checks: Sequence[Check] | None = None


def prepared(run: Run, project: Project, loaded: stages.Loaded, out: Path | None = None) -> Prepared:
    """What can be refused is refused here. Only a release, into `out`, has a backtest or a cross-check."""
    dataset = loaded.prepared or prepare_dataset(loaded.tables, project)
    ready = Prepared(project, dataset, loaded.inputs, loaded.findings, require_judgement(dataset, project))
    require_room(dataset, project, out, fits_here=not run.executor.is_remote)
    if out is None:
        return ready
    read_office(project.publication, dataset.regions)
    if project.backtest.in_release:
        ready = replace(ready, backtest=plan_backtest(loaded.tables, project, dataset.base_year))
    return replace(ready, checks=plan_crosscheck(dataset, project) if project.crosscheck.in_release else None)


def projected(run: Run, ready: Prepared) -> Contents:
    project, dataset = ready.project, ready.dataset
    _tidy_up(ready)
    fitting = stages.start_fits(run, dataset, project)
    backtest = stages.backtest(run, ready.backtest) if ready.backtest else None
    crosscheck = stages.crosscheck(run, ready.checks, dataset, project) if ready.checks else None
    projection, summary = stages.simulate(run, dataset, fitting, project)
    del fitting  # they are large
    residual = accounting_residual(dataset)
    _tidy_up(ready)
    findings = (*ready.findings, *graded(project.checks, residual_findings(residual)), *ready.remarks)
    contents = Contents(project, dataset, summary, projection, findings, residual, backtest, crosscheck)
    return replace(contents, origin=replace(contents.origin, inputs=ready.inputs))


def _tidy_up(ready: Prepared) -> None:
    if is_large(ready.project.projection.draws, len(ready.dataset.regions), ready.project.projection.horizon):
        return_freed_memory()
