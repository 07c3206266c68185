"""Who is running which code, where and when."""

import hashlib
import os
import platform
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import import_module, metadata
from importlib.resources import files
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_info

from mrpop.settings.section import plain_text

COMPUTING = (
    "arviz",
    "duckdb",
    "great-expectations",
    "llvmlite",
    "numba",
    "numpy",
    "nutpie",
    "pandas",
    "pyarrow",
    "pymc",
    "pytensor",
    "python-calamine",
    "scipy",
    "xarray",
)
PRESENTING = ("fonttools", "h5netcdf", "jinja2", "prefect", "weasyprint")
_ELSEWHERE = ("expectations", "flows", "reports", "sql")
"""Subpackages that a checkout keeps outside `mrpop/`."""
_NOT_COMPUTING = ("audit/", "bulletin/", "flows/", "release/", "reports/")
_COMPUTING_EVEN_SO = ("release/stand_ins.py", "release/suppression.py")


def login() -> str:
    """The account that the process runs as, whatever the variables USER and LOGNAME claim."""
    return str(psutil.Process().username())


def person(stated: str | None = None) -> dict[str, str]:
    """`by` is the stated name, or `MRPOP_USER`, or the login. `login` is kept beside it in any case."""
    by = plain_text(stated or "") or plain_text(os.environ.get("MRPOP_USER", "")) or login()
    return {"by": storable(by), "login": storable(login())}


def storable(text: str) -> str:
    """Text from the command line may hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@cache
def versions() -> dict[str, str]:
    packages = ("mrpop", *sorted(COMPUTING + PRESENTING))
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


@cache
def code() -> dict[str, str]:
    """mrpop's version, and hashes of all its source and of the part that computes numbers."""
    whole, computing = hashlib.sha256(), hashlib.sha256()
    for name, path in sorted(_source()):
        part = name.encode() + hashlib.sha256(path.read_bytes()).digest()
        whole.update(part)
        if name in _COMPUTING_EVEN_SO or not name.startswith(_NOT_COMPUTING):
            computing.update(part)
    return {"version": versions()["mrpop"], "sha256": whole.hexdigest(), "computing": computing.hexdigest()}


@cache
def machine() -> dict[str, str]:
    """The system and processor, and the instructions that each numerical library chose for them."""
    from llvmlite.binding import get_host_cpu_name  # it is slow to load, and approving needs none

    import_module("scipy.linalg")  # which has a BLAS of its own
    configuration = np.show_config(mode="dicts")
    kernels = {
        f"{library['internal_api']} {library.get('architecture') or library['version']}"
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }
    return {
        "system": " ".join(filter(None, [platform.system(), platform.mac_ver()[0], *platform.libc_ver()])),
        "architecture": platform.machine(),
        "processor": _processor(),
        # Apple's Accelerate has no kernel to ask for. It follows the system and the processor.
        "blas": ", ".join(sorted(kernels)) or configuration["Build Dependencies"]["blas"]["name"],
        "simd": " ".join(configuration["SIMD Extensions"].get("found", ())),
        "compiler_target": os.environ.get("NUMBA_CPU_NAME") or get_host_cpu_name(),
    }


def _processor() -> str:
    """Empty where the system gives no name, as Linux does on ARM. The compiler's target then tells."""
    with suppress(OSError, StopIteration, subprocess.CalledProcessError):
        if platform.system() == "Windows":
            return platform.processor()
        if platform.system() == "Darwin":
            return subprocess.check_output(
                ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"], text=True
            ).strip()
        with Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
            return next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return ""


def computer() -> dict[str, str]:
    """All that decides the last digits of a result, apart from data and settings."""
    packages = {name: versions()[name] for name in ("python", *COMPUTING)}
    return {"code": code()["computing"], **packages, **machine()}


def _source() -> Iterator[tuple[str, Path]]:
    """Each file under the name that it has when installed."""
    root = Path(__file__).parents[1]
    folders = {"": root} | {f"{name}/": Path(str(files(f"mrpop.{name}"))) for name in _ELSEWHERE}
    for prefix, folder in folders.items():
        for path in folder.rglob("*") if not prefix or folder.parent != root else ():
            if path.is_file() and path.parent.name != "__pycache__" and not path.name.startswith("."):
                yield prefix + path.relative_to(folder).as_posix(), path
