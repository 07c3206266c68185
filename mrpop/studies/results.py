"""What a study hands on to its report."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.findings import Finding
from mrpop.core.results import Diagnostics
from mrpop.summary.long import long_table
from mrpop.summary.statistics import PERCENTILES, describe


@dataclass(frozen=True)
class StudyResult:
    tables: Mapping[str, pd.DataFrame]
    """By the name of their file."""
    findings: tuple[Finding, ...]
    diagnostics: tuple[Diagnostics, ...]
    """One for each model that was sampled."""
    posteriors: Mapping[str, xr.Dataset]
    """By the model's name in `diagnostics`."""

    @property
    def passed(self) -> bool:
        return all(fit.passed for fit in self.diagnostics)


def summarised(draws: Floats, **labels: Collection[Any]) -> pd.DataFrame:
    """The statistics of `draws` [draw, ...], with a column for the labels along each other dimension."""
    return long_table(labels, describe(draws.reshape(len(draws), -1).T), PERCENTILES)


def stacked(parts: Mapping[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """One table, with the key of each part in its first columns."""
    return pd.concat(parts, names=list(names)).reset_index(list(names)).reset_index(drop=True)


def by_table(parts: Mapping[Any, Mapping[str, pd.DataFrame]], column: str) -> dict[str, pd.DataFrame]:
    """Each of the tables that every part has, with the part's name in a first `column`."""
    names = next(iter(parts.values()))
    return {name: stacked({key: part[name] for key, part in parts.items()}, column) for name in names}
