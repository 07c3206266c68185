"""The memory and disk that a run will need, against what the machine has."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding
from mrpop.machine.disk_array import scratch_folder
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

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Needs:
    """Bytes, at the peak."""

    memory: float
    disk: float


def estimate_needs(regions: int, ages: int, project: Project, *, has_corridors: bool) -> Needs:
    """The constants come from the measurements in docs/speed.md."""
    projection, sampling = project.projection, project.sampling
    years, groups = projection.horizon // projection.step + 1, -(-ages // projection.step)
    one_region = 8 * projection.draws * years * 2 * groups
    corridors = CORRIDOR_MEMORY * regions**2 * has_corridors
    fitting = (corridors + CELL_MEMORY * regions * ages) * sampling.chains * sampling.draws / 4000
    projecting = REGION_COPIES * one_region + PLACE_MEMORY * projection.draws * years * regions
    writing = ROW_MEMORY * (1 + len(project.scenarios)) * regions * 3 * groups * years
    memory = BASE_MEMORY + max(fitting, projecting, writing)
    kept = (1 + len(project.scenarios)) * (one_region / 3 + PLACE_DISK * projection.draws * years)
    return Needs(memory, regions * (one_region + kept))


def check_resources(dataset: Dataset, project: Project) -> list[Finding]:
    """A note of the estimate, and a warning for whatever this machine lacks."""
    has_corridors, folder = dataset.internal_migration is not None, scratch_folder()
    needs = estimate_needs(len(dataset.regions), dataset.open_age + 1, project, has_corridors=has_corridors)
    problem = (
        f"a run will need roughly {_size(needs.memory)} of memory and {_size(needs.disk)} of temporary disk."
    )
    findings = [Finding("note", "resources", "projection", problem)]
    if (memory := machine_memory()) and needs.memory > memory:
        problem = (
            f"a run will need roughly {_size(needs.memory)} of memory, but this machine has {_size(memory)}."
        )
        remedy = "Lower `projection.draws` or `sampling.draws`, merge regions, or use a larger machine."
        findings.append(Finding("warning", "resources", "projection", problem, remedy))
    if needs.disk > (free := shutil.disk_usage(folder).free):
        problem = f"a run will need roughly {_size(needs.disk)} of temporary disk, but {_size(free)} is free."
        remedy = "Lower `projection.draws` or `horizon`, or name a larger disk in the variable TMPDIR."
        findings.append(Finding("warning", "resources", folder, problem, remedy))
    return findings


def machine_memory() -> int | None:
    """Bytes, within any limit of a container. None where the system does not say."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes, default=None)


def _size(size: float) -> str:
    return f"{max(size / 1e9, 0.1):,.{int(size < 1e10)}f} GB"
