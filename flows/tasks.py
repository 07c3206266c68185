"""The library's stages as Prefect tasks. Each takes a `journal` to record its progress in, or None."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar, cast

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ProcessPoolTaskRunner
from prefect.utilities.annotations import quote

from mrpop.dataset import Dataset
from mrpop.findings import Finding
from mrpop.fit.components import AnyFit, fit_model
from mrpop.settings import Project
from mrpop.tables import Table
from mrpop.validation import load_checked
from mrpop.warehouse import retrieve, store

from .progress import step

MOST_WORKERS = 5

Value = TypeVar("Value")


def whole(value: Value) -> Value:
    """Pass a large value to a task without Prefect searching through it for futures."""
    return cast(Value, quote(value))


def process_pool() -> ProcessPoolTaskRunner:
    """One process for each core that this one may use. A fit takes one core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ProcessPoolTaskRunner(max_workers=min(cores, MOST_WORKERS))


@dataclass(frozen=True)
class Loaded:
    tables: dict[str, Table]
    """As the warehouse holds them."""
    findings: tuple[Finding, ...]
    vintages: dict[str, int]

    @property
    def inputs(self) -> dict[str, dict[str, str | int]]:
        """What the manifest records of each table."""
        return {
            name: {
                "source": table.source,
                "sha256": table.sha256,
                "rows": len(table.frame),
                "vintage": self.vintages[name],
            }
            for name, table in self.tables.items()
        }


@task(cache_policy=NO_CACHE)
def load(project: Project, journal: Path | None) -> Loaded:
    """Read and validate the tables. Only if they all pass do they enter the warehouse."""
    with step(journal, "Load and validate"):
        tables, findings = load_checked(project)
        vintages = store(project.warehouse, tables)
        return Loaded(retrieve(project.warehouse, vintages), findings, vintages)


@task(cache_policy=NO_CACHE, task_run_name="fit {name}")
def fit(name: str, dataset: Dataset, project: Project, journal: Path | None, label: str = "") -> AnyFit:
    with step(journal, f"Fit {name.replace('_', ' ')}{label}") as say:
        return fit_model(name, dataset, project, say)
