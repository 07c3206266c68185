"""A default model's priors, from the declared constants. All scales are in units of the log rate."""

from collections.abc import Mapping
from dataclasses import dataclass

from mrpop.core.constants import priors_of
from mrpop.models.terms.priors import AgePattern, LogNormal, Process
from mrpop.settings.constants import Constants
from mrpop.settings.project import Project


@dataclass(frozen=True)
class Specification:
    """What sets one component's model apart from the others'."""

    model: str
    numbers: Mapping[str, float]
    constants: Constants

    def prior(self, name: str) -> LogNormal:
        return LogNormal(self.numbers[name], self.numbers[f"{name}_spread"])

    def process(self, term: str) -> Process:
        prefix = f"{term}_" if term else ""
        return Process(
            innovation=self.prior(f"{prefix}innovation"),
            memory=self.prior(f"{prefix}memory"),
            noise=self.prior(f"{prefix}noise"),
            trend=self.prior(f"{prefix}trend") if f"{prefix}trend" in self.numbers else None,
            momentum=self.numbers.get(f"{prefix}momentum", 0.0),
            drift=self.numbers.get(f"{prefix}drift", 0.0),
        )

    def pattern(self, name: str) -> AgePattern:
        """The national `profile`; how a region's departs from it (`regional_pattern`); how it changes
        (`changing_pattern`); or how the sexes' changes differ (`sex_pattern`)."""
        length, constants = self.numbers[f"{name}_length"], self.constants
        if name == "sex_pattern":  # it raises one sex's rates as it lowers the other's
            return AgePattern(length, smooth=True, sex_correlation=-1)
        alike = self.numbers.get(f"{name}_sex_correlation", 1.0)
        if (self.model, name) == ("mortality", "profile"):
            return AgePattern(length, False, alike, ((0, 1, constants.stretch_infancy),))
        if self.model in ("fertility", "mortality"):
            return AgePattern(length, True, alike)
        if name == "changing_pattern":
            return AgePattern(length, True, alike, ((16, 30, constants.stretch_young_adults),))
        return AgePattern(length, False, alike, ((16, 24, constants.stretch_leaving_home),))


def specification_of(model: str, project: Project) -> Specification:
    return Specification(model, priors_of(model, project), project.constants)
