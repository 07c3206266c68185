"""What a run can make: a release, a backtest, a cross-check, or an earlier one of these again."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from mrpop.audit.agreement import UNJUDGED, Reproduction, compare_numbers
from mrpop.audit.differences import Side, compare, read_side, revision_of
from mrpop.audit.inputs import Settings, archived_settings, own_code
from mrpop.audit.presentation import with_presentation
from mrpop.audit.rereading import as_stated, own_numbers
from mrpop.audit.verification import verified
from mrpop.backtest.trials import plan_backtest
from mrpop.bulletin.backtest_folder import write_backtest
from mrpop.bulletin.office import read_office
from mrpop.bulletin.write import write_release
from mrpop.core.constants import constants_in_force
from mrpop.core.grading import graded
from mrpop.core.results import MIN_ESS, Revision
from mrpop.core.tables import year_labels
from mrpop.crosscheck.folder import write_crosscheck
from mrpop.crosscheck.project import plan_crosscheck
from mrpop.judgement.national import national_inputs
from mrpop.machine.provenance import code, computer, storable, versions
from mrpop.machine.temporary import temporary_folder
from mrpop.prepare import prepare_dataset
from mrpop.r.bridge import r_installation
from mrpop.release.folder import Release, require_free
from mrpop.release.formats import Manifest
from mrpop.release.numbers import written_as
from mrpop.runs import record, stages
from mrpop.runs.cache_keys import check_key
from mrpop.runs.request import Request
from mrpop.runs.run import Executor, Run, started
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.project import Project
from mrpop.settings.study import Study
from mrpop.studies.folder import write_study
from mrpop.studies.methods import crosscheck_study, run_study
from mrpop.summary.tables import Summary
from mrpop.validation import accounting_residual
from mrpop.validation.residual import residual_findings
from mrpop.validation.resources import require_room

IN_TURN = Executor()


def make(kind: str, request: Request, executor: Executor = IN_TURN) -> Release:
    """Make a `release`, `backtest` or `crosscheck`. It appears whole or not at all."""
    settings = request.settings()
    request.require_possible(kind, settings)
    with started(settings, executor, cache=request.cache) as run:
        if request.if_changed and (
            latest := record.unchanged(request.home / "releases", record.fingerprint(run, settings))
        ):
            return latest
        out = request.destination(f"{kind}s")
        require_free(out)
        return _MAKERS[kind](run, settings, request, out)


def reproduce_release(
    folder: Path | str, executor: Executor = IN_TURN, *, run_code: bool = False
) -> Reproduction:
    """Compute a release again from its archived inputs, with no cache, and compare all its outputs.

    A release with R or JAGS code of its own is bad input, unless `run_code` allows that code to run.
    """
    folder, request = Path(folder), Request(Path(folder))
    manifest = verified(folder).manifest
    own_code(folder, allowed=run_code)
    with temporary_folder("reproduce") as scratch:
        warehouse, again, write = Path(scratch, "warehouse.duckdb"), Path(scratch, "again"), None
        settings = archived_settings(folder).model_copy(update={"warehouse": warehouse})
        with started(settings, executor, cache=False) as run:
            if isinstance(settings, Project) and manifest["kind"] == "release":
                write = _release_writer(run, settings, request, again)
                write = partial(write, **as_stated(manifest, write.keywords["inputs"]))
                _written(run, "Write the release", partial(write, again))
            else:
                (_backtest if manifest["kind"] == "backtest" else _release)(run, settings, request, again)
            draws = settings.projection.draws if isinstance(settings, Project) else MIN_ESS
            numbers = Reproduction(
                compare_numbers(folder, again, draws),
                other_platform(manifest, record.platform(run, settings)),
            )
            if numbers.identical:
                return with_presentation(numbers, folder, again)
            if not (write and numbers.passed):
                return replace(numbers, presentation={"report.html": UNJUDGED})
            shown, own = Path(scratch, "shown"), own_numbers(folder, manifest, write.keywords)
            _written(run, "Write it from its own numbers", partial(write, shown, **own))
            return with_presentation(numbers, folder, shown)


def other_platform(manifest: Manifest, machine: Mapping[str, str]) -> tuple[str, ...]:
    then = {"code": manifest["code"]["computing"], **manifest["versions"], **manifest["machine"]}
    now = computer() | dict(machine)
    return tuple(
        "mrpop's code is not the same"
        if name == "code"
        else f"{name} was {then.get(name, 'not recorded')}, and is {now.get(name, 'none')}"
        for name in now | manifest["machine"]
        if then.get(name) != now.get(name)
    )


def _release(run: Run, project: Settings, request: Request, out: Path) -> Release:
    if isinstance(project, Study):
        return _study(run, project, request, out)
    return _written(run, "Write the release", partial(_release_writer(run, project, request, out), out))


def _release_writer(run: Run, project: Project, request: Request, out: Path) -> partial[Release]:
    """Compute a projection, and give `write_release` with all its arguments but the folder."""
    extras, loaded = record.recorder(run, project, request), stages.load(run, project)
    dataset = prepare_dataset(loaded.tables, project)
    remarks = require_judgement(dataset, project)
    read_office(project.publication, dataset.regions)
    require_room(dataset, project, out, fits_here=not run.executor.is_remote)
    plan = plan_backtest(loaded.tables, project, dataset.base_year) if project.backtest.in_release else None
    checks = plan_crosscheck(dataset, project) if project.crosscheck.in_release else None
    fitting = stages.start_fits(run, dataset, project)
    backtest = stages.backtest(run, plan) if plan else None
    crosscheck = stages.crosscheck(run, checks, dataset, project) if checks else None
    projection, summary = stages.simulate(run, dataset, fitting, project)
    del fitting  # they are large
    residual = accounting_residual(dataset)
    return partial(
        write_release,
        project=project,
        dataset=dataset,
        summary=summary,
        projection=projection,
        findings=(*loaded.findings, *graded(project.checks, residual_findings(residual)), *remarks),
        residual=residual,
        inputs=loaded.inputs | national_inputs(project),
        backtest=backtest,
        crosscheck=crosscheck,
        identifier=record.identifier(run, project, request),
        revision=_revision(run, project, request, loaded, summary),
        extras=extras,
    )


def _revision(
    run: Run, project: Project, request: Request, loaded: stages.Loaded, summary: Summary
) -> Revision | None:
    if request.supersedes is None:
        return None
    manifest = {
        "settings": project.dated(year_labels(loaded.tables)).model_dump(mode="json"),
        "constants": constants_in_force(project),
        "inputs": loaded.inputs,
        "input_files": [{"setting": file.setting, "sha256": file.sha256} for file in run.files],
        "code": code(),
        "versions": versions(),
    }
    results = summary.population, summary.components, summary.extra.get("derived")
    this = Side("", manifest, loaded.tables, *results)
    difference = compare(read_side(request.supersedes), this)
    with written_as(project.publication.numbers):
        return revision_of(difference, record.revision_kind(request), storable(request.reason))


def _study(run: Run, study: Study, request: Request, out: Path) -> Release:
    extras, loaded = record.recorder(run, study, request), stages.load(run, study)
    result = run.here("Fit", check_key("study", study, run.files), partial(run_study, loaded.tables, study))
    dated = study.dated(year_labels(loaded.tables))
    write = partial(
        write_study, out, study=dated, result=result, findings=loaded.findings, inputs=loaded.inputs
    )
    written = _written(run, "Write the report", partial(write, extras=extras))
    return replace(written, identifier=record.identifier(run, study, request))


def _backtest(run: Run, project: Settings, request: Request, out: Path) -> Release:
    assert isinstance(project, Project)
    extras, loaded = record.recorder(run, project, request), stages.load(run, project)
    backtest = stages.backtest(run, plan_backtest(loaded.tables, project))
    dated = project.dated(year_labels(loaded.tables))
    write = partial(write_backtest, out, project=dated, backtest=backtest, inputs=loaded.inputs)
    return _written(run, "Write the report", partial(write, extras=extras))


def _crosscheck(run: Run, settings: Settings, request: Request, out: Path) -> Release:
    tables = stages.load(run, settings).tables
    if isinstance(settings, Study):
        key = check_key(("crosscheck", r_installation()), settings, run.files)
        checked = run.here("Cross-check", key, partial(crosscheck_study, tables, settings))
    else:
        dataset = prepare_dataset(tables, settings)
        checked = stages.crosscheck(run, plan_crosscheck(dataset, settings), dataset, settings)
    return write_crosscheck(out, checked, title=settings.title, synthetic=settings.synthetic)


def _written(run: Run, label: str, write: Callable[[], Release]) -> Release:
    release: Release = run.executor.here(label, lambda _: write())
    return release


_MAKERS: Mapping[str, Callable[[Run, Settings, Request, Path], Release]] = {
    "release": _release,
    "backtest": _backtest,
    "crosscheck": _crosscheck,
}
