"""The commands that run flows. Each returns its exit code."""

from pathlib import Path
from typing import Any

from mrpop.audit.agreement import DIFFERS, UNJUDGED
from mrpop.audit.inputs import own_code
from mrpop.audit.verification import printable, verified
from mrpop.bulletin.drawing.pdf import require_pdf_support
from mrpop.release.folder import Release, require_free
from mrpop.runs.request import Request, unused

from .cli import GATE_FAILED
from .progress import shown, step
from .server import prefect_server


def demo(out: Path | None, regions: int) -> int:
    from mrpop.synthetic.files import write_demo

    out = out or unused(Path("demo"))
    for part in ("input", "release"):
        require_free(out / part)
    with shown() as journal, step(journal, "Simulate a country"):
        project = write_demo(regions, out / "input")
    return run(project, out / "release")


def run(project: Path, out: Path | None, **options: Any) -> int:
    return _make("release", Request(project, out, **options))


def backtest(project: Path, out: Path | None, **options: Any) -> int:
    return _make("backtest", Request(project, out, **options))


def crosscheck(project: Path, out: Path | None, **options: Any) -> int:
    return _make("crosscheck", Request(project, out, **options))


def reproduce(folder: Path, run_code: bool) -> int:
    name = printable(verified(folder).name)
    if code := own_code(folder, allowed=run_code):
        print("This release's own R or JAGS code will be run:")
        print(*(f"  {printable(file)}" for file in code), sep="\n", flush=True)
    require_pdf_support()
    with shown() as journal, prefect_server():
        with step(journal, "Start"):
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


def _make(kind: str, request: Request) -> int:
    """Whatever can be refused is refused before the wait for Prefect."""
    request.require_possible(kind, request.settings())
    with shown() as journal, prefect_server():
        with step(journal, "Start"):
            from mrpop.runs import products  # noqa: F401  # while the server starts

            from .release import FailedGateError, command_flow
        try:
            release = command_flow(kind, request, journal)
        except FailedGateError as error:
            release = error.release
    return _announce(release)


def _announce(release: Release) -> int:
    for finding in release.findings:
        if finding.severity == "warning":
            print(f"\nWarning: {finding}")
    print("", *release.headlines, sep="\n")
    if not release.passed:
        print(f"\nFAILED: {release.failure}")
    print(f"\nReport: {release.report}")
    return 0 if release.passed else GATE_FAILED
