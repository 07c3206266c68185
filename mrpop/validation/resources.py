"""The memory and disk that a run will need, against what the machine has."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError
from mrpop.core.grading import graded
from mrpop.core.proportion import is_large, is_thinned, tabled_years
from mrpop.settings.checks import Severity
from mrpop.settings.project import Project

BASE_MEMORY = 2.7e9
"""Bytes, for the libraries and compiled models of all the processes."""
CORRIDOR_MEMORY = 46e3
"""Bytes for each pair of regions, while their migration is fitted with 4,000 draws."""
CELL_MEMORY = 12e3
"""Bytes for each region and age, while their rates are fitted with 4,000 draws."""
STATE_MEMORY = 1.8
"""The people of every draw, and what their rates keep between years, as a multiple of the people alone."""
PATH_MEMORY = 20.0
"""Bytes for each draw, year, and fitted region or cell of sex and age: the time terms of five models."""
PLACE_MEMORY = 240.0
"""Bytes for each draw, year, region and scenario: its totals, components, indicators and accounts."""
ROW_MEMORY = 400.0
"""Bytes for each row of the table of the population."""
LEAST_MEMORY, LEAST_SHARE = 0.5e9, 1 / 3
"""No run gets by with less than these bytes, and this share of the estimate for its arrays."""
LEAST_ROW_BYTES, LEAST_PLACE_BYTES = 100.0, 2.0
"""In a release, however well it compresses: for a row of the population, and a draw, year and region."""

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Needs:
    """Bytes, at the peak."""

    memory: float
    least_memory: float
    least_release: float
    """The `least` are so far below the estimates that a machine without them cannot finish the run."""


def estimate_needs(dataset: Dataset, project: Project, *, fits_here: bool = True) -> Needs:
    """The constants come from the measurements in docs/speed.md."""
    projection, sampling, regions = project.projection, project.sampling, len(dataset.regions)
    years, scenarios = np.arange(projection.horizon + 1) + projection.base_year, 1 + len(project.scenarios)
    size, groups = (projection.draws, regions, projection.horizon), len(dataset.ages)
    tabled = tabled_years(years, regions, groups, project.outputs).sum()
    rows, places = (
        scenarios * regions * 3 * groups * tabled,
        scenarios * projection.draws * regions * len(years),
    )
    state = (4 if is_large(*size) else 8) * projection.draws * regions * 2 * (dataset.open_age + 1)
    kept_ages = groups if project.outputs.single_ages else min(groups, dataset.open_age // 5 + 1)
    is_on_disk = is_thinned(*size, project.outputs)
    kept = 0 if is_on_disk else places * (PLACE_MEMORY + 8 * kept_ages)

    fitted = dataset.upper or dataset
    corridors = CORRIDOR_MEMORY * len(fitted.regions) ** 2 * (fitted.internal_migration is not None)
    length = min(sampling.chains * sampling.draws / 4000, 1)  # longer chains are thinned
    fitting = (corridors + CELL_MEMORY * len(fitted.regions) * groups) * length
    paths = PATH_MEMORY * projection.draws * projection.horizon * (2 * groups + len(fitted.regions))
    arrays = max(fitting * fits_here, kept + max(STATE_MEMORY * state + paths, ROW_MEMORY * rows))
    return Needs(
        memory=BASE_MEMORY + arrays,
        least_memory=LEAST_MEMORY + LEAST_SHARE * arrays,
        least_release=LEAST_ROW_BYTES * rows + LEAST_PLACE_BYTES * places,
    )


def check_resources(dataset: Dataset, project: Project) -> list[Finding]:
    """A note of the estimate, and a warning if this machine may lack it."""
    needs = estimate_needs(dataset, project)
    note = Finding(
        "note", "resources", "projection", f"a run will need roughly {_size(needs.memory)} of memory."
    )
    return [note, *_lacks("warning", "resources", "roughly", needs.memory)]


def require_room(dataset: Dataset, project: Project, out: Path | None, *, fits_here: bool = True) -> None:
    """Raise `InputError` if a run into `out` cannot fit in this machine. One that might is let through."""
    needs = estimate_needs(dataset, project, fits_here=fits_here)
    lacks = _lacks("error", "too_large", "at least", needs.least_memory)
    disk = out and next(folder for folder in out.absolute().parents if folder.exists())
    if disk and needs.least_release > (free := shutil.disk_usage(disk).free):
        problem = f"the release will take at least {_size(needs.least_release)}, but {_size(free)} is free."
        remedy = "Free some space, or name a folder on another disk with --out."
        lacks.append(Finding("error", "too_large", str(out), problem, remedy))
    if errors := [finding for finding in graded(project.checks, lacks) if finding.severity == "error"]:
        raise InputError(errors)


def _lacks(severity: Severity, check: str, how: str, memory: float) -> list[Finding]:
    if memory <= (present := machine_memory()):
        return []
    problem = f"a run will need {how} {_size(memory)} of memory, but this machine has {_size(present)}."
    remedy = "Lower `projection.draws` or `sampling.draws`, merge regions, or use a larger machine."
    return [Finding(severity, check, "projection", problem, remedy)]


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
