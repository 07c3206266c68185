"""A study as it is carried out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from mrpop.core.findings import Finding
from mrpop.core.results import Crosscheck, Diagnostics, Say, silent
from mrpop.core.tables import Table
from mrpop.crosscheck.programs import Twin, check_twin
from mrpop.machine.random_streams import stream
from mrpop.settings.study import Study

Settings = TypeVar("Settings")
Sampled = tuple[xr.Dataset, Diagnostics]


@dataclass(frozen=True)
class Inquiry(Generic[Settings]):
    """What every step of a method is given, and the findings and fits that the steps have added so far."""

    tables: Mapping[str, Table]
    study: Study
    say: Say = silent
    findings: list[Finding] = field(default_factory=list)
    fits: list[Sampled] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        """Those of the study's method."""
        settings: Settings = getattr(self.study.study, self.study.study.method)
        return settings

    def stream(self, *purpose: object) -> np.random.Generator:
        return stream(self.study.shared, *purpose)

    def note(self, check: str, place: str, problem: str, remedy: str = "") -> None:
        self.findings.append(Finding("note", check, place, problem, remedy))

    def warn(self, check: str, place: str, problem: str, remedy: str = "") -> None:
        self.findings.append(Finding("warning", check, place, problem, remedy))

    def sample(self, name: str, build: Callable[[], Any], random: np.random.Generator) -> Sampled:
        """The posterior and diagnostics of the PyMC model that `build` gives."""
        from mrpop.sampling.sampler import sampled  # PyMC takes seconds, and not every method needs it

        self.fits.append(sampled(name, build, self.study.sampling, random, self.say))
        return self.fits[-1]

    def check(self, twin: Twin) -> Crosscheck:
        """JAGS takes twice as many draws as mrpop."""
        project, lengths = self.study.shared, {"iterations": 2 * self.study.sampling.draws}
        settings = project.crosscheck.model_copy(update=lengths | {"time_limit": self.study.time_limit})
        return check_twin(twin, project.model_copy(update={"crosscheck": settings}), self.say)
