"""The memory and disk that a run will need, against what the machine has."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError
from mrpop.core.grading import graded
from mrpop.machine.disk_array import scratch_folder
from mrpop.settings.checks import Severity
from mrpop.settings.project import Project

BASE_MEMORY = 2.7e9
"""Bytes, for the libraries and compiled models of all the processes."""
CORRIDOR_MEMORY = 30e3
"""Bytes for each pair of regions, while their migration is fitted with 4,000 draws."""
CELL_MEMORY = 12e3
"""Bytes for each region and age, while their rates are fitted with 4,000 draws."""
PLACE_MEMORY, ROW_MEMORY = 50.0, 560.0
"""Bytes for each draw, year and region of one scenario, and for each row of the table of the population."""
PLACE_DISK = 450.0
"""Bytes for each draw, year, region and scenario: its components, indicators and accounts."""
REGION_COPIES = 6
"""How many arrays of one region's draws are held while it is summarised."""
LEAST_MEMORY, LEAST_SHARE = 0.5e9, 1 / 3
"""No run gets by with less than these bytes, and this share of the estimate for its arrays."""
MOST_IN_MEMORY = 500e6
"""Bytes. The draws of a smaller population need no temporary disk."""
LEAST_ROW_BYTES, LEAST_PLACE_BYTES = 100.0, 20.0
"""In a release, however well it compresses: for a row of the population, and a draw, year and region."""

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Needs:
    """Bytes, at the peak."""

    memory: float
    disk: float
    least_memory: float
    least_disk: float
    least_release: float
    """The `least` are so far below the estimates that a machine without them cannot finish the run."""


def estimate_needs(dataset: Dataset, project: Project, *, fits_here: bool = True) -> Needs:
    """The constants come from the measurements in docs/speed.md."""
    projection, sampling, regions = project.projection, project.sampling, len(dataset.regions)
    years, scenarios = projection.horizon // projection.step + 1, 1 + len(project.scenarios)
    groups = min(len(dataset.ages), -(-(dataset.open_age + 1) // projection.step))
    one_region, places = 8 * projection.draws * years * 2 * groups, projection.draws * years * regions
    rows = scenarios * regions * 3 * groups * years

    corridors = CORRIDOR_MEMORY * regions**2 * (dataset.internal_migration is not None)
    length = min(sampling.chains * sampling.draws / 4000, 1)  # longer chains are thinned
    fitting = (corridors + CELL_MEMORY * regions * groups) * length
    arrays = max(fitting * fits_here, REGION_COPIES * one_region + PLACE_MEMORY * places, ROW_MEMORY * rows)
    population = regions * one_region
    return Needs(
        memory=BASE_MEMORY + arrays,
        disk=population + scenarios * (population / 3 + PLACE_DISK * places),
        least_memory=LEAST_MEMORY + LEAST_SHARE * arrays,
        least_disk=population if population > MOST_IN_MEMORY else 0,
        least_release=LEAST_ROW_BYTES * rows + LEAST_PLACE_BYTES * scenarios * places,
    )


def check_resources(dataset: Dataset, project: Project) -> list[Finding]:
    """A note of the estimate, and a warning for whatever this machine may lack."""
    needs = estimate_needs(dataset, project)
    problem = (
        f"a run will need roughly {_size(needs.memory)} of memory and {_size(needs.disk)} of temporary disk."
    )
    lacks = _lacks("warning", "resources", "roughly", needs.memory, needs.disk)
    return [Finding("note", "resources", "projection", problem), *lacks]


def require_room(dataset: Dataset, project: Project, out: Path | None, *, fits_here: bool = True) -> None:
    """Raise `InputError` if a run into `out` cannot fit in this machine. One that might is let through."""
    needs = estimate_needs(dataset, project, fits_here=fits_here)
    lacks = _lacks("error", "too_large", "at least", needs.least_memory, needs.least_disk)
    disk = out and next(folder for folder in out.absolute().parents if folder.exists())
    if disk and needs.least_release > (free := shutil.disk_usage(disk).free):
        problem = f"the release will take at least {_size(needs.least_release)}, but {_size(free)} is free."
        remedy = "Free some space, or name a folder on another disk with --out."
        lacks.append(Finding("error", "too_large", str(out), problem, remedy))
    if errors := [finding for finding in graded(project.checks, lacks) if finding.severity == "error"]:
        raise InputError(errors)


def _lacks(severity: Severity, check: str, how: str, memory: float, disk: float) -> list[Finding]:
    findings, folder = [], scratch_folder()
    if memory > (present := machine_memory()):
        problem = f"a run will need {how} {_size(memory)} of memory, but this machine has {_size(present)}."
        remedy = "Lower `projection.draws` or `sampling.draws`, merge regions, or use a larger machine."
        findings.append(Finding(severity, check, "projection", problem, remedy))
    if disk > (free := shutil.disk_usage(folder).free):
        problem = f"a run will need {how} {_size(disk)} of temporary disk, but {_size(free)} is free."
        remedy = "Lower `projection.draws` or `horizon`, or name a larger disk in the variable TMPDIR."
        findings.append(Finding(severity, check, folder, problem, remedy))
    return findings


def machine_memory() -> int:
    """Bytes, within any limit of a container or of `ulimit -v`."""
    sizes: list[int] = [psutil.virtual_memory().total]
    if psutil.LINUX and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        sizes.append(limit)
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_bytes()))
    return min(sizes)


def _size(size: float) -> str:
    return f"{size / 1e9:,.{int(size < 1e10)}f} GB" if size >= 1e8 else f"{size / 1e6:.1f} MB"
