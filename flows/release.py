"""The flows that the commands run."""

from contextlib import AbstractContextManager
from importlib.util import find_spec
from pathlib import Path

from prefect import flow

from mrpop.audit.agreement import Reproduction
from mrpop.core.findings import InputError, input_error
from mrpop.release.folder import Release
from mrpop.runs.request import Request
from mrpop.runs.run import Executor

from . import artifacts
from .tasks import on_this_machine


class FailedGateError(Exception):
    """Fails a flow whose output was written, but did not pass."""

    def __init__(self, release: Release) -> None:
        self.release = release
        super().__init__(release)

    def __str__(self) -> str:
        return f"{self.release.folder}: {self.release.failure}"


def produce(kind: str, request: Request, journal: Path | None = None) -> Release:
    """Make a `release`, `backtest` or `crosscheck` as the current flow, and attach its artifacts."""
    from mrpop.runs.products import make  # PyMC is slow to import, and registering a flow needs none

    try:
        with _executor(request, journal) as executor:
            release = make(kind, request, executor)
    except InputError as error:
        artifacts.of_findings(error.findings)
        raise
    artifacts.of_release(release)
    if not release.passed:
        raise FailedGateError(release)
    return release


def _executor(request: Request, journal: Path | None) -> AbstractContextManager[Executor]:
    operations = request.settings().operations
    if not (address := request.dask or operations.dask):
        return on_this_machine(journal, operations.workers)
    if not find_spec("prefect_dask"):
        remedy = "Install mrpop with its extra, as `mrpop[dask]`."
        raise input_error("dask_cluster", address, "a cluster needs the package prefect-dask.", remedy)
    from .cluster import on_cluster

    return on_cluster(address, journal)


@flow(name="mrpop-command", flow_run_name="{kind}", persist_result=False)
def command_flow(kind: str, request: Request, journal: Path | None = None) -> Release:
    """A run that was started from the command line."""
    return produce(kind, request, journal)


@flow(name="mrpop-reproduce", persist_result=False)
def reproduce_flow(folder: Path, journal: Path | None = None, run_code: bool = False) -> Reproduction:
    """Compute a release again from its archived inputs, and compare the numbers."""
    from mrpop.runs.products import reproduce_release

    with on_this_machine(journal) as executor:
        return reproduce_release(folder, executor, run_code=run_code)
