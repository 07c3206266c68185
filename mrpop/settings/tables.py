"""Settings for the input."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from mrpop.settings.files import FileSettings
from mrpop.settings.geography import ParentSettings
from mrpop.settings.section import Label, Labels, RegionNames, Section

Part = Literal["group", "child_group", "from_group", "to_group", "stream"]
Column = Literal[
    "region", "origin", "destination", "age", "sex", "year", "triangle", "count", "suppressed", "flag", Part
]
_File = Annotated[
    FileSettings,
    BeforeValidator(
        lambda file: {"path": file} if isinstance(file, str) else file,
        json_schema_input_type=str | FileSettings,
    ),
]


class RegionSettings(Section):
    exclude: RegionNames = ()
    """Regions to leave out of every table."""
    unknown: RegionNames = ()
    """Labels that mean "region not known". Their counts are shared out in proportion, and reported."""
    totals: RegionNames = ()
    """Labels for the sum of all regions, such as the country's name. They are used only as checks."""
    level: Literal["finest"] | PositiveInt | None = None
    """Where some regions are [sums of others](input.md#levels-of-regions), which to keep: `finest`, or a
    level counted from 1 for the largest."""
    breaks: dict[Label, tuple[int, ...]] = Field(default_factory=dict)
    """Real [breaks](input.md#breaks) in regions' series, by the first year after each, as in
    `{North: [2016]}`. `Total` stands for every region. The earlier counts are rescaled to the new basis."""
    parents: ParentSettings | None = None

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        if both := [name for name in self.exclude if name in self.unknown]:
            raise ValueError(f"lists {both[0]!r} under both `exclude` and `unknown`. Keep it in one.")
        return self


class TableSettings(FileSettings):
    """A table. [Input](input.md) says what it must hold, and [Files](files.md) how it may be laid out.

    Most files need only `path`. The keys from `columns` to `sum` apply in that order, and call a column by
    mrpop's name for it or by its heading. `region` stands for `origin` and `destination` too.
    """

    files: tuple[_File, ...] = ()
    """Several files to join, in place of `path`."""
    columns: dict[Column, Label] = Field(default_factory=dict)
    """Which column is which, as in `{region: Municipality, count: Persons}`."""
    where: dict[Label, Labels] = Field(default_factory=dict)
    """Keep only the rows with these labels, as in `{direction: Arrivals}`."""
    drop: dict[Label, Labels] = Field(default_factory=dict)
    """Leave out the rows with these labels, as in `{age: [Median age]}`."""
    rename: dict[Label, dict[Label, Label]] = Field(default_factory=dict)
    """Other labels to use, as in `{sex: {1: Male, 2: Female}}`. `""` is a blank label."""
    sum: Labels = ()
    """Columns to add up over, such as `citizenship` or `quarter`. For `region` or `age`, add up the rows
    that `rename` gave the same label."""
    symbols: dict[Label, Literal["zero", "missing", "suppressed"]] = Field(default_factory=dict)
    """What a sign in place of a number means, as in `{"-": zero, x: suppressed}`."""
    multiply: float | None = Field(default=None, gt=0, le=1e9)
    """The unit of the counts: 1000 for a table in thousands."""
    unknown: Literal["share", "drop"] | None = None
    """What to do with counts of unknown age or sex: `share` them out in proportion, or `drop` them."""

    @model_validator(mode="after")
    def _files_are_named_once(self) -> Self:
        if self.files and self.path is not None:
            raise ValueError("sets both `path` and `files`. Keep one.")
        if any(file.path is None for file in self.files):
            raise ValueError("lists a file with no `path`.")
        return self

    @property
    def holds_rates(self) -> bool:
        return getattr(self, "measure", None) in ("rates", "probabilities")

    def sources(self) -> list[FileSettings]:
        """Each file, with the table's settings where it has none of its own."""
        shared = self.model_dump(include=set(FileSettings.model_fields))
        return [
            FileSettings.model_validate(
                shared
                | file.model_dump(exclude_defaults=True)
                | {"constants": self.constants | file.constants}
            )
            for file in self.files or [FileSettings()]
        ]


class FlowSettings(TableSettings):
    """A flow. `year_label` places the flow labelled *t* against the population dates; *n* is its length.

    | `year_label` | period | example |
    |---|---|---|
    | `end` | *t* - *n* to *t* | Years to June with populations at 30 June. |
    | `start` | *t* to *t* + *n* | Calendar years with populations at 1 January. |
    | `middle` | *t* - *n*/2 to *t* + *n*/2 | Calendar years with mid-year populations. |
    """

    year_label: Literal["end", "start", "middle"] = "end"
    """Where the flow labelled t lies against the population dates: up to t, from t on, or centred on t.
    If the population has [dates](input.md#dates), they set the default."""
    interval: int = Field(default=1, ge=1, le=10)
    """The years that each period spans."""
    suppressed_below: int | None = Field(default=None, ge=1, le=100)
    """Suppressed counts are below this. The default is the smallest positive count published."""
    absent: Literal["zero", "suppressed", "missing"] | None = None
    """What an absent row means. The default is `suppressed` if any count is suppressed, else `zero`; but a
    [block of absent rows](checks.md#empty-blocks) in which many events would be expected is refused."""

    @property
    def is_placed(self) -> bool:
        """Whether `year_label` is stated, or the flow is a census's, whose label is a population's own."""
        return "year_label" in self.model_fields_set or getattr(self, "measure", None) == "transitions"


class EventSettings(FlowSettings):
    measure: Literal["counts", "rates", "probabilities"] = "counts"
    """Events; events for each person-year; or, as in a life table, the chance of one within the age group."""


class MigrationSettings(FlowSettings):
    measure: Literal["moves", "transitions"] = "moves"
    """Registered moves, or residence now against `interval` years ago."""
    age_at: Literal["end", "start"] = "end"
    """When the age of a transition is measured."""

    @model_validator(mode="after")
    def _the_measure_is_meant(self) -> Self:
        if self.measure == "moves" and self.age_at != "end":
            raise ValueError(
                "sets `age_at`, which only transitions have, but its `measure` is `moves`. "
                "Add `measure: transitions`, or remove `age_at`."
            )
        if self.interval != 1 and "measure" not in self.model_fields_set:
            raise ValueError(
                "sets `interval`, but no `measure`. Add `measure: transitions` for residence that many "
                "years ago, or `measure: moves` for the sum of several years' moves."
            )
        return self


class Tables(Section):
    """Only `population` is required. [Incomplete data](incomplete.md) says how the rest are inferred."""

    population: TableSettings = TableSettings()
    births: EventSettings = EventSettings()
    deaths: EventSettings = EventSettings()
    immigration: EventSettings = EventSettings()
    emigration: EventSettings = EventSettings()
    internal_migration: MigrationSettings = MigrationSettings()
    internal_in: EventSettings = EventSettings()
    internal_out: EventSettings = EventSettings()
    net_international: EventSettings = EventSettings()
    """Immigration less emigration, in their place."""
    net_internal: EventSettings = EventSettings()
    """Arrivals from other regions less departures to them, in place of a table of those."""
    net_migration: EventSettings = EventSettings()
    """The sum of the two."""
    group_changes: FlowSettings = FlowSettings()
    """People who change [group](groups.md), with `from_group` and `to_group`."""

    def of_flow(self, name: str) -> FlowSettings:
        """The settings of any table but the population."""
        settings: FlowSettings = getattr(self, name)
        return settings
