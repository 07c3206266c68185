"""Calling an R function.

rpy2 is never imported here. It rewrites the environment of the process that imports it, cannot start
in a thread, and cannot be stopped while R runs. So each call goes to `mrpop.r.worker`, a child process.
"""

import os
import pickle
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.machine.processes import kill_with_descendants, start_module
from mrpop.machine.temporary import temporary_folder

TIME_LIMIT = 1800.0
"""Seconds."""

HOW_TO_INSTALL = (
    "Install R, JAGS and rjags (on Debian or Ubuntu: apt-get install r-base-core r-base-dev libtirpc-dev "
    "jags r-cran-rjags), and then rpy2: pip install 'mrpop[r]', or 'mrpop[r-latest]' for R 4.6 or later. "
    "In a clone of mrpop, `make r` does both."
)


class RError(InputError):
    """R failed, or ran out of time."""


@dataclass(frozen=True)
class Installation:
    """The versions found. Each is None if it cannot be used, and `problem` then says why R cannot."""

    r: str | None = None
    jags: str | None = None
    vars: str | None = None
    problem: str = ""


@cache
def r_installation() -> Installation:
    if problem := _absent():
        return Installation(problem=problem)
    try:
        found = call_r(Path(__file__).with_name("probe.R"), "probe", seconds=120)
    except RError as error:
        return Installation(problem=error.findings[0].problem)
    return Installation(**{name: version and version[0] for name, version in found.items()})


def require_r(purpose: str, jags: bool = False) -> Installation:
    """Raise `InputError`, saying what to install, unless R (and JAGS, if asked for) can be used."""
    found = r_installation()
    if found.r is None:
        raise input_error("r_missing", purpose, f"needs R, but {found.problem}", HOW_TO_INSTALL)
    if jags and found.jags is None:
        raise input_error("r_missing", purpose, "needs JAGS, but R cannot load rjags.", HOW_TO_INSTALL)
    return found


def call_r(
    source: str | Path,
    function: str,
    arguments: Mapping[str, Any] | None = None,
    *,
    seconds: float = TIME_LIMIT,
    seed: int = 1,
    place: str = "R",
) -> Any:
    """Evaluate `source` (R code, or a script, run in its own folder) and call one of its functions.

    Values never pass through R's parser. Going in, numbers and arrays become doubles (NaN is NA), a
    DataArray keeps its labels as dimnames, a DataFrame is a data frame, text is character, a mapping is a
    named list, and a list of mappings is a list. Coming out, numbers are float arrays with R's shape (a
    scalar has length one), characters are lists of text, and a list is a dict if it has names.
    `place` names the caller in an `RError`.
    """
    if problem := _absent():
        raise input_error("r_missing", place, f"needs R, but {problem}", HOW_TO_INSTALL)
    script = source.resolve() if isinstance(source, Path) else None
    request = {
        "script": str(script) if script else None,
        "code": None if script else source,
        "name": function,
        "arguments": dict(arguments or {}),
        "seed": seed % (2**31 - 1),
    }
    with temporary_folder("r") as folder:
        (folder / "request").write_bytes(pickle.dumps(request))
        if not _finishes(folder, seconds):
            problem = f"R was stopped at its time limit of {seconds:g} seconds."
            raise _failure(place, problem, "Raise `time_limit`, or ask for less.")
        if not (folder / "reply").exists():
            last = (folder / "log").read_text("utf-8", errors="replace").strip().splitlines()[-1:]
            raise _failure(place, f"R ended without an answer. {''.join(last)}".strip())
        succeeded, value = pickle.loads((folder / "reply").read_bytes())
    if not succeeded:
        raise _failure(place, f"R reported: {' '.join(value.split())}")
    return value


def _absent() -> str:
    if not (shutil.which("R") or os.environ.get("R_HOME")):
        return "R is not installed."
    return "" if find_spec("rpy2") else "the Python package rpy2 is not installed."


def _finishes(folder: Path, seconds: float) -> bool:
    """Run the worker. However this ends, the worker and whatever it started end too."""
    environment = os.environ | {"TMPDIR": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    with (
        (folder / "log").open("wb") as log,
        start_module("mrpop.r.worker", str(folder), stdout=log, stderr=log, env=environment) as worker,
    ):
        try:
            worker.wait(seconds)
        except subprocess.TimeoutExpired:
            return False
        finally:
            kill_with_descendants(worker)
    return True


def _failure(place: str, problem: str, remedy: str = "") -> RError:
    return RError([Finding("error", "r_failed", place, problem, remedy)])
