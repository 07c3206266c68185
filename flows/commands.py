"""What each command does. Each returns its exit code."""

import itertools
from datetime import datetime
from pathlib import Path

from mrpop.read.project_file import load_project, load_settings
from mrpop.release import Release, require_free, require_pdf_support
from mrpop.settings.study import Study

from .progress import shown, step
from .server import prefect_server

GATE_FAILED = 3


def demo(out: Path | None, regions: int) -> int:
    from mrpop.synthetic import simulate_country, write_country

    out = out or _unused(Path("demo"))
    for part in ("input", "release"):
        require_free(out / part)
    return run(write_country(simulate_country(regions=regions), out / "input"), out / "release")


def run(project: Path, out: Path | None, data: Path | None = None) -> int:
    is_study = isinstance(load_settings(project, data), Study)
    out = _destination(project, data, out, "releases")
    with shown() as journal, prefect_server():
        with step(journal, "Start"):
            from .release import release_flow
            from .study import study_flow
        release = (study_flow if is_study else release_flow)(project, out, data, journal)
    return _announce(release)


def backtest(project: Path, out: Path | None, data: Path | None = None) -> int:
    load_project(project, data)  # which refuses a study
    out = _destination(project, data, out, "backtests")
    with shown() as journal, prefect_server():
        with step(journal, "Start"):
            from .backtest import backtest_flow
        written = backtest_flow(project, out, data, journal)
    return _announce(written)


def crosscheck(project: Path, out: Path | None, data: Path | None = None) -> int:
    from mrpop.r import require_r

    is_study = isinstance(load_settings(project, data), Study)
    out = _destination(project, data, out, "crosschecks")
    require_r("mrpop crosscheck", jags=True)
    with shown() as journal, prefect_server():
        with step(journal, "Start"):
            from .crosscheck import crosscheck_flow
            from .study import study_crosscheck_flow
        written = (study_crosscheck_flow if is_study else crosscheck_flow)(project, out, data, journal)
    return _announce(written)


def _announce(release: Release) -> int:
    print("", *release.headlines, sep="\n")
    if not release.passed:
        print(f"\nFAILED: {release.failure}")
    print(f"\nReport: {release.report}")
    return 0 if release.passed else GATE_FAILED


def _destination(project: Path, data: Path | None, out: Path | None, kind: str) -> Path:
    """Where to write, having refused what can be refused before the wait for Prefect."""
    load_settings(project, data)
    home = project if project.is_dir() else project.parent
    out = out or _unused(home / kind / f"{datetime.now():%Y-%m-%d-%H%M%S}")
    require_free(out)
    require_pdf_support()
    return out


def _unused(folder: Path) -> Path:
    numbered = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([folder], numbered) if not path.exists())
