"""A trial: the stages of a release up to its tables, behind the same cache, with nothing published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mrpop.bulletin.write import completed
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError
from mrpop.core.shown import Shown
from mrpop.release.contents import Contents
from mrpop.runs import stages
from mrpop.runs.changes import Changes
from mrpop.runs.products import IN_TURN
from mrpop.runs.projecting import prepared, projected
from mrpop.runs.request import with_only
from mrpop.runs.run import started
from mrpop.settings.project import Project
from mrpop.summary.draws import Draws


@dataclass(frozen=True, repr=False)
class Trial(Shown):
    """Unrounded results, with nothing withheld."""

    contents: Contents
    stages: Mapping[str, str]
    """Whether each was computed, or came from the cache."""

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of a release's folder `tables`, by name."""
        return self.contents.tables

    @property
    def population(self) -> pd.DataFrame:
        return self.contents.summary.population

    @property
    def components(self) -> pd.DataFrame:
        return self.contents.summary.components

    @property
    def indicators(self) -> pd.DataFrame:
        return self.contents.summary.indicators

    @property
    def draws(self) -> Draws:
        return self.contents.summary.draws

    @property
    def dataset(self) -> Dataset:
        return self.contents.dataset

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.contents.findings

    @property
    def passed(self) -> bool:
        """Whether every model converged, and the future is believable."""
        return self.contents.passed


def run_trial(
    project: Project | Path | str | None = None,
    *,
    only: str | Sequence[str] | None = None,
    cache: bool = True,
    **settings: Any,
) -> Trial:
    """Project, and give the results without writing a release.

    `settings` are those of the project file, and are merged into any `project`. A data frame may stand
    wherever a file does. With `only`, the other scenarios are left out, except the principal.
    """
    changes = Changes(settings)
    try:
        chosen = with_only(changes.applied_to(project), [only] if isinstance(only, str) else only, "only")
        with started(chosen, IN_TURN, cache=cache) as run:
            contents = completed(projected(run, prepared(run, chosen, stages.checked(run, chosen))))
    except InputError as error:
        raise InputError(changes.reworded(error.findings)) from None
    return Trial(replace(contents, findings=changes.reworded(contents.findings)), run.stages)
