"""The commands that run flows. Each returns its exit code.

The library is imported only once Prefect's server is starting, since each takes seconds.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrpop.core.findings import InputError

from .cli import GATE_FAILED
from .progress import shown, step
from .server import prefect_server

if TYPE_CHECKING:
    from mrpop.release.folder import Release


def demo(out: Path | None, regions: int) -> int:
    from mrpop.release.folder import require_free
    from mrpop.runs.request import unused
    from mrpop.synthetic.files import write_demo

    out = out or unused(Path("demo"))
    for part in ("input", "release"):
        require_free(out / part)
    with shown() as journal, step(journal, "Simulate a country"):
        project = write_demo(regions, out / "input")
    return run(project, out / "release")


def run(project: Path, out: Path | None, **options: Any) -> int:
    return _make("release", project, out, options)


def backtest(project: Path, out: Path | None, **options: Any) -> int:
    return _make("backtest", project, out, options)


def crosscheck(project: Path, out: Path | None, **options: Any) -> int:
    return _make("crosscheck", project, out, options)


def reproduce(folder: Path, run_code: bool) -> int:
    from mrpop.audit.agreement import DIFFERS, UNJUDGED
    from mrpop.audit.inputs import own_code
    from mrpop.audit.verification import printable, verified
    from mrpop.bulletin.drawing.pdf import require_pdf_support

    name = printable(verified(folder).name)
    if code := own_code(folder, allowed=run_code):
        print("This release's own R or JAGS code will be run:")
        print(*(f"  {printable(file)}" for file in code), sep="\n", flush=True)
    require_pdf_support()
    with shown() as journal, prefect_server():
        with step(journal, "Start"), _importing():
            from .release import reproduce_flow
        result = reproduce_flow(folder, journal, run_code)
    verdicts = [f"{file}: {verdict}" for file, verdict in {**result.files, **result.presentation}.items()]
    print("", *map(printable, verdicts), "", sep="\n")
    if result.unconfirmed:
        print("These passages were not written again:", *map(printable, result.unconfirmed), sep="\n  ")
    if result.platform:
        print("The platform differs:", *map(printable, result.platform), sep="\n  ")
    if DIFFERS in result.presentation.values():
        print(f"FAILED: some outputs of {name} are not what its numbers and settings give.")
    elif result.identical:
        print(f"Reproduced {name}: the numbers are identical.")
    elif result.passed:
        print(f"Reproduced {name}: the numbers agree within Monte Carlo error.")
    elif result.platform:
        print(f"FAILED: the numbers of {name} could not be shown to agree within Monte Carlo error.")
    else:
        print(f"FAILED: the numbers of {name} differ, although the code and platform are the same.")
    if result.passed and UNJUDGED in {*result.files.values(), *result.presentation.values()}:
        print(f'The files marked "{UNJUDGED}" could not be checked here.')
    return 0 if result.passed else GATE_FAILED


@contextmanager
def _importing() -> Iterator[None]:
    """Modules make a million objects and no garbage, so Python need never search among those."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _make(kind: str, project: Path, out: Path | None, options: dict[str, Any]) -> int:
    """Whatever can be refused is refused before the wait for Prefect."""
    with shown() as journal, prefect_server() as stop_server:
        with _importing():
            from mrpop.runs.request import Request

            request = Request(project, out, **options)
            try:
                request.require_possible(kind, request.settings())
            except InputError:
                stop_server()
                raise
            with step(journal, "Start"):
                from mrpop.runs import products  # noqa: F401

                from .release import FailedGateError, command_flow
        try:
            release = command_flow(kind, request, journal)
        except FailedGateError as error:
            release = error.release
    return _announce(release)


def _announce(release: "Release") -> int:
    for finding in release.findings:
        if finding.severity == "warning":
            print(f"\nWarning: {finding}")
    print("", *release.headlines, sep="\n")
    if not release.passed:
        print(f"\nFAILED: {release.failure}")
    print(f"\nReport: {release.report}")
    return 0 if release.passed else GATE_FAILED
