"""What a run can make: a release, a backtest, a cross-check, or an earlier one of these again."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from mrpop.assumptions.stated import assumption_inputs
from mrpop.audit.agreement import UNJUDGED, Reproduction, compare_numbers
from mrpop.audit.differences import Side, compare, read_side
from mrpop.audit.inputs import Settings, archived_settings, own_code
from mrpop.audit.presentation import with_presentation
from mrpop.audit.rereading import as_stated, own_numbers
from mrpop.audit.revision import revision_of
from mrpop.audit.verification import verified
from mrpop.backtest.trials import plan_backtest
from mrpop.bulletin.backtest_folder import write_backtest
from mrpop.bulletin.write import write_contents
from mrpop.core.dataset import Dataset
from mrpop.core.results import MIN_ESS, Revision
from mrpop.core.tables import Table, year_labels
from mrpop.crosscheck.folder import write_crosscheck
from mrpop.crosscheck.project import plan_crosscheck
from mrpop.judgement.national import national_inputs
from mrpop.machine.provenance import computer, storable
from mrpop.machine.temporary import temporary_folder
from mrpop.prepare import prepare_dataset
from mrpop.r.bridge import r_installation
from mrpop.release.contents import Contents
from mrpop.release.folder import Release, require_free
from mrpop.release.formats import Manifest
from mrpop.release.manifest import method
from mrpop.release.numbers import written_as
from mrpop.runs import record, stages
from mrpop.runs.cache_keys import check_key
from mrpop.runs.projecting import prepared, projected
from mrpop.runs.request import Request
from mrpop.runs.run import Executor, Run, started
from mrpop.settings.project import Project
from mrpop.settings.study import Study
from mrpop.studies.folder import write_study
from mrpop.studies.methods import crosscheck_study, run_study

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
        return _product(kind, run, settings, request, out)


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
        again, shown, contents = scratch / "again", scratch / "shown", None
        settings = archived_settings(folder).model_copy(update={"warehouse": scratch / "warehouse.duckdb"})
        with started(settings, executor, cache=False) as run:
            if isinstance(settings, Project) and manifest["kind"] == "release":
                contents = _projected(run, settings, request, again)
                contents = replace(contents, origin=as_stated(manifest, contents.origin))
                _written(run, "Write the release", partial(write_contents, again, contents))
            else:
                _product(manifest["kind"], run, settings, request, again)
            platform = other_platform(manifest, record.platform(run, settings))
            numbers = Reproduction(compare_numbers(folder, again, manifest["draws"] or MIN_ESS), platform)
            if numbers.identical:
                return with_presentation(numbers, folder, again)
            if not (contents and numbers.passed):
                return replace(numbers, presentation={"report.html": UNJUDGED})
            own = own_numbers(folder, manifest, contents)
            _written(run, "Write it from its own numbers", partial(write_contents, shown, own))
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


def _product(kind: str, run: Run, settings: Settings, request: Request, out: Path) -> Release:
    if kind == "crosscheck":
        return _crosscheck(run, settings, out)
    if kind == "release" and isinstance(settings, Project):
        contents = _projected(run, settings, request, out)
        return _written(run, "Write the release", partial(write_contents, out, contents))
    loaded = stages.load(run, settings)
    origin = record.origin_of(run, settings, request, loaded.inputs)
    labels = year_labels(loaded.tables)
    if isinstance(settings, Study):
        key = check_key("study", settings, run.files)
        result = run.here("Fit", key, partial(run_study, loaded.tables, settings))
        write = partial(write_study, study=settings.dated(labels), result=result, findings=loaded.findings)
    else:
        backtest = stages.backtest(run, plan_backtest(loaded.tables, settings))
        write = partial(write_backtest, project=settings.dated(labels), backtest=backtest)
    return _written(run, "Write the report", partial(write, out, origin=origin))


def _projected(run: Run, project: Project, request: Request, out: Path) -> Contents:
    loaded = stages.load(run, project)
    inputs, revised = loaded.inputs, loaded.tables if request.supersedes else {}
    ready = prepared(run, project, loaded, out)
    del loaded  # the tables are large
    contents = projected(run, ready)
    origin = record.origin_of(run, project, request, inputs | _stated_inputs(contents.dataset, project))
    return replace(contents, origin=replace(origin, revision=_revision(run, request, revised, contents)))


def _stated_inputs(dataset: Dataset, project: Project) -> dict[str, dict[str, str | int]]:
    """What the manifest records of the tables that judgement names."""
    return national_inputs(project) | assumption_inputs(dataset, project)


def _revision(run: Run, request: Request, tables: Mapping[str, Table], contents: Contents) -> Revision | None:
    if request.supersedes is None:
        return None
    manifest = method(contents.dataset.settled(contents.project))
    manifest |= {"inputs": contents.origin.inputs, "input_files": list(map(asdict, run.files))}
    difference = compare(read_side(request.supersedes), Side("", manifest, tables, contents.tables))
    with written_as(contents.project.publication.numbers):
        return revision_of(difference, request.kind_of_change, storable(request.reason))


def _crosscheck(run: Run, settings: Settings, out: Path) -> Release:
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
