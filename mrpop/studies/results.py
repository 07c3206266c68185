"""What a study hands on to its report."""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from mrpop.arrays import Floats
from mrpop.findings import Finding
from mrpop.results import Diagnostics
from mrpop.settings import SamplingSettings
from mrpop.summary.statistics import STATISTICS, describe

Say = Callable[[str], None]
"""Is told of each step."""


@dataclass(frozen=True)
class StudyResult:
    tables: Mapping[str, pd.DataFrame]
    """By the name of their file."""
    findings: tuple[Finding, ...] = ()
    diagnostics: tuple[Diagnostics, ...] = ()
    """One for each model that was sampled."""
    posteriors: Mapping[str, xr.Dataset] = field(default_factory=dict)
    """By the model's name in `diagnostics`."""

    @property
    def passed(self) -> bool:
        return all(fit.passed for fit in self.diagnostics)


def sampled(
    name: str, build: Callable[[], Any], settings: SamplingSettings, random: np.random.Generator, say: Say
) -> tuple[xr.Dataset, Diagnostics]:
    """Build a PyMC model, and sample it as the default models are."""
    from mrpop.fit.sampling import sample  # PyMC takes seconds to import, and some studies never need it

    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        say(f"{name}: compiling")
        return sample(name, build(), settings, random, lambda status: say(f"{name}: {status}"))


def summarised(draws: Floats, **labels: Collection[Any]) -> pd.DataFrame:
    """The statistics of `draws` [draw, ...], with a column for the labels along each other dimension."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    statistics = describe(draws.reshape(len(draws), -1).T)
    return pd.DataFrame(statistics, index, list(STATISTICS)).reset_index()


def stacked(parts: Mapping[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """One table, with the key of each part in its first columns."""
    return pd.concat(parts, names=list(names)).reset_index(list(names)).reset_index(drop=True)
