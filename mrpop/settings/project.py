"""The whole project file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator

from mrpop.settings.backtest import BacktestSettings
from mrpop.settings.checks import CheckSettings
from mrpop.settings.constants import Constants, StatedConstants
from mrpop.settings.geography import GeographySettings
from mrpop.settings.judgement import PRINCIPAL, Judgement, Scenario
from mrpop.settings.models import Models, SamplingSettings
from mrpop.settings.operations import OperationSettings
from mrpop.settings.outputs import Outputs
from mrpop.settings.own_models import CrosscheckSettings, OwnModel
from mrpop.settings.projection import ProjectionSettings
from mrpop.settings.publication import Publication
from mrpop.settings.section import Affects, Name, Prose, Section
from mrpop.settings.tables import RegionSettings, Tables


class ProjectFile(Section):
    """What the file of a projection and that of a study have in common."""

    title: Prose = "Regional population projections"
    """The heading of the report."""
    synthetic: Annotated[bool, Affects.REPORT] = False
    """Whether the data are simulated. Reports then say so."""
    data: Annotated[Path, Affects.NOTHING] = Path()
    """The folder that table paths are relative to, itself relative to the project file."""
    warehouse: Annotated[Path, Affects.NOTHING] = Path("warehouse.duckdb")
    """The DuckDB file, relative to the project file."""
    regions: Annotated[RegionSettings, Affects.LOADING] = RegionSettings()
    geography: Annotated[GeographySettings | None, Affects.LOADING] = None
    tables: Annotated[Tables, Affects.LOADING] = Tables()
    checks: Annotated[CheckSettings, Affects.LOADING] = CheckSettings()
    sampling: Annotated[SamplingSettings, Affects.FITS] = SamplingSettings()
    operations: Annotated[OperationSettings, Affects.NOTHING] = OperationSettings()

    def dated(self, year_labels: Mapping[str, str]) -> Self:
        """The same settings, with this `year_label` for each flow that is not placed otherwise."""
        flows = {
            name: flow.model_copy(update={"year_label": label})
            for name, label in year_labels.items()
            if not (flow := self.tables.of_flow(name)).is_placed
        }
        return self.model_copy(update={"tables": self.tables.model_copy(update=flows)})


class Project(ProjectFile):
    """A project is a YAML file, usually `mrpop.yaml`. Commands take the file or its folder.

    ```yaml
    title: Regional projections
    tables:
      population: {path: population.csv}
      births: {path: births.csv}
      deaths: {path: deaths.csv}
      internal_migration: {path: moves.csv, year_label: start}
    projection: {base_year: 2024, horizon: 25}
    ```

    Unknown or repeated keys, wrong types and contradictions are reported together, each with its line.
    A key with no value takes its default. Names stay text: `NO`, `001` and `NA` need no quotation marks.
    A name that contains a comma or a colon does.
    """

    projection: Annotated[ProjectionSettings, Affects.PROJECTION]
    models: Annotated[Models, Affects.PROJECTION] = Models()
    constants: Annotated[StatedConstants, Affects.LOADING | Affects.PROJECTION] = Constants()
    """Other values for any of [the constants](constants.md), by name."""
    judgement: Annotated[Judgement, Affects.PROJECTION] = Judgement()
    """Targets, shocks, known events and constraints for the principal projection."""
    scenarios: Annotated[dict[Name, Scenario], Affects.SCENARIO] = Field(default_factory=dict)
    """Named variants, each as its differences from the principal projection."""
    outputs: Annotated[Outputs, Affects.PROJECTION] = Outputs()
    """Custom areas, age groups, derived measures and questions."""
    backtest: Annotated[BacktestSettings, Affects.CHECKS] = BacktestSettings()
    own_models: Annotated[dict[Name, OwnModel], Affects.PROJECTION] = Field(default_factory=dict)
    """The office's own models in JAGS or R, by name."""
    crosscheck: Annotated[CrosscheckSettings, Affects.CHECKS] = CrosscheckSettings()
    publication: Annotated[Publication, Affects.REPORT] = Publication()
    """The office's name, look, wording, rounding and disclosure threshold."""

    @field_validator("scenarios")
    @classmethod
    def _names_are_free(cls, scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
        if taken := {PRINCIPAL, ""} & set(scenarios):
            raise ValueError(
                f"cannot name a scenario {min(taken)!r}. The principal's goes under `judgement`."
            )
        return scenarios

    @field_validator("publication")
    @classmethod
    def _no_small_count_is_stated(cls, publication: Publication, info: ValidationInfo) -> Publication:
        for judgement in (info.data.get("judgement", Judgement()), *info.data.get("scenarios", {}).values()):
            counts = [item.count for item in (*judgement.known, *judgement.special_populations)]
            counts += [count for known in judgement.known for count in known.by_region.values()]
            if any(count is not None and 0 <= count < publication.hidden_below for count in counts):
                raise ValueError(
                    "has a `threshold` above a count under `known` or `special_populations`, which the "
                    "projection would repeat. State that count for a larger area, or leave it out."
                )
        return publication

    def projecting(self, **changes: object) -> Self:
        """The same project with other values under `projection`."""
        projection = ProjectionSettings.model_validate(self.projection.model_dump() | changes)
        return self.model_copy(update={"projection": projection})
