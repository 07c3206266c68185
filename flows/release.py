"""The flows that the commands run."""

from pathlib import Path

from prefect import flow

from mrpop.audit.agreement import Reproduction
from mrpop.findings import InputError
from mrpop.release import Release
from mrpop.runs.request import Request

from . import artifacts
from .tasks import executor, process_pool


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
        release = make(kind, request, executor(journal))
    except InputError as error:
        artifacts.of_findings(error.findings)
        raise
    artifacts.of_release(release)
    if not release.passed:
        raise FailedGateError(release)
    return release


@flow(name="mrpop-command", flow_run_name="{kind}", task_runner=process_pool(), persist_result=False)
def command_flow(kind: str, request: Request, journal: Path | None = None) -> Release:
    """A run that was started from the command line."""
    return produce(kind, request, journal)


@flow(name="mrpop-reproduce", task_runner=process_pool(), persist_result=False)
def reproduce_flow(folder: Path, journal: Path | None = None) -> Reproduction:
    """Compute a release again from its archived inputs, and compare the numbers."""
    from mrpop.runs.products import reproduce_release

    return reproduce_release(folder, executor(journal))
