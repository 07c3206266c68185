"""What fitting and projecting hand on to the stages that report them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace

import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.derived import DerivedRates
from mrpop.core.findings import Finding
from mrpop.core.shown import Shown
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.outputs import Outputs

MAX_RHAT = 1.01
MIN_ESS = 400

COMPONENTS = ("births", "deaths", "immigration", "emigration", "internal_in", "internal_out", "adjustment")
BASE_CORRECTION = "base_correction"
"""The part of the first year's adjustment that corrects the base population."""
COMPARED_YEARS = 5
"""An explanation compares so many years on each side of the base year."""
NET_MIGRATION = "net_migration"
ASSUMED = "assumed_"
"""Starts the name of each table that a release has under `assumptions/`."""
ASSUMED_RATES = ("fertility", "mortality", "emigration", "internal_out", "group_changes")
"""Those that are rates there. The rest are counts."""
GROUP_CHANGES = ("group_in", "group_out")
OF = ": "
"""Parts a component from its stream or its other group, in the name of one part of it."""
RATE_INDICATORS = ("tfr", "life_expectancy_female", "life_expectancy_male")
LIMITED = {"redirected": "region", "binding": "limit"}
"""What a step under regional limits gives beside the components, each with its last dimension."""

Say = Callable[[str], None]
"""Is told of each step of a long stage."""


def silent(status: str) -> None:
    """A `Say` that tells nobody."""


@dataclass(frozen=True)
class Diagnostics:
    """How well one model's chains converged, as the worst value over all sampled parameters."""

    model: str
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    draws: int
    seconds: float

    @property
    def record(self) -> dict[str, object]:
        """For a manifest."""
        return asdict(self) | {"passed": self.passed}

    @property
    def passed(self) -> bool:
        """Whether the fit passes the convergence gate. A statistic that is NaN fails it."""
        return (
            self.max_rhat <= MAX_RHAT
            and self.min_ess_bulk >= MIN_ESS
            and self.min_ess_tail >= MIN_ESS
            and self.divergences == 0
        )


def diagnostics_table(fits: Iterable[Diagnostics]) -> pd.DataFrame:
    columns = ["model", "max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "draws", "seconds"]
    return pd.DataFrame(map(asdict, fits), columns=columns)


@dataclass(frozen=True)
class Year:
    """Every draw of a projection in one year. The base year has only its people, as one draw."""

    people: Floats
    """[draw, place, sex, group]."""
    changes: Mapping[str, Floats] = field(default_factory=dict)
    """[draw, place]: the components, and all else that a step gives."""
    rated: Mapping[str, Floats] = field(default_factory=dict)
    """Each of `RATE_INDICATORS` as [draw, row], for the regions, `Total` and the areas."""
    watched: Mapping[str, Floats] = field(default_factory=dict)
    groups: "Year | None" = None
    """The same for each place, where there are population groups."""


@dataclass(frozen=True)
class Constrained:
    """How far a national projection gives the nation's figures."""

    last_year: int
    is_whole: bool
    """Whether it settles the population, and not only some components."""
    has_draws: bool


@dataclass(frozen=True, repr=False)
class Projection(Shown):
    """One scenario's draws of the future population and of what changes it."""

    population: xr.DataArray
    """[draw, year, region, sex, age], from the base year on, in the input's age groups. A very large
    one is projected again as it is indexed."""
    components: xr.Dataset
    """Each of `COMPONENTS` as [draw, year, region], for the twelve months that end at `year`."""
    indicators: xr.Dataset
    """`tfr`, `life_expectancy_female` and `life_expectancy_male` as [draw, year, region], for the same
    years as the components, with a last region `Total`. They describe the underlying rates."""
    diagnostics: tuple[Diagnostics, ...]
    """One for each model that was fitted. A scenario has only those that it did not share."""
    scenario: str = PRINCIPAL
    outputs: Outputs = field(default_factory=Outputs)
    """The areas, age groups and questions that its summary is to cover."""
    area_indicators: xr.Dataset | None = None
    """As `indicators`, with the areas of `outputs` for regions."""
    age_profiles: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For the principal: the nation's `observed` and `fitted` counts, with their `exposure`, by `model`,
    `sex` and `age`, each summed over the latest `periods`."""
    derived: Mapping[str, DerivedRates] = field(default_factory=dict)
    """The rates of each measure under `outputs.derived`."""
    limited: xr.Dataset | None = None
    """If there are regional limits: each of `LIMITED` by draw and year, with what each limit is."""
    threshold: int = 0
    """It started from stand-ins for the base year's counts below this. See `mrpop.release.stand_ins`."""
    assumed: frozenset[str] = frozenset()
    """As `Dataset.assumed`. Of any arrivals and departures among these, only the difference is kept."""
    lacks: frozenset[str] = frozenset()
    """Of `sex` and `age`, those whose structure is only assumed. Nothing is published by them."""
    watched: tuple[Mapping[str, Floats], ...] = ()
    """What a `Watch` kept, for the same years as the components."""
    groups: "Projection | None" = None
    """Where there are population groups: the same with a place for each region and group, such as
    `North, Foreign`, and an area for each group in the whole country and in each area."""
    divided: tuple[str, ...] = ()
    """The groups, if this is such a projection of places."""
    constrained: Constrained | None = None
    explain: Callable[[pd.DataFrame, pd.DataFrame], dict[str, pd.DataFrame]] | None = None
    """Gives the tables `history` and `explained`, from those of the population and the components."""

    def without_draws(self) -> "Projection":
        """Its labels and the rest, which is all that a release needs beside the summary."""
        arrays = {name: value for name, value in vars(self).items() if "draw" in getattr(value, "dims", ())}
        empty = {name: array.isel(draw=slice(0)).as_numpy().copy() for name, array in arrays.items()}
        return replace(self, **empty, groups=self.groups and self.groups.without_draws())


@dataclass(frozen=True)
class Backtest:
    """How past forecasts fared."""

    scores: pd.DataFrame
    """One row for each method, base year, horizon and target."""
    calibration: pd.DataFrame
    """The coverage of central intervals at many levels."""
    diagnostics: pd.DataFrame
    """The `Diagnostics` of every fit, with its method and base year and whether it `passed`."""
    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        return bool(self.diagnostics["passed"].all())

    @property
    def base_years(self) -> list[int]:
        return sorted(set(map(int, self.scores["base_year"])))


@dataclass(frozen=True)
class Crosscheck:
    """How mrpop's numbers compare with R's."""

    rows: pd.DataFrame
    """`model`, `quantity`, `engine`, `ours`, `theirs`, `tolerance`, and whether the difference `agrees`."""
    notes: tuple[str, ...] = ()
    """Sentences for the reader: what subset was checked, and with what."""

    @property
    def disagreeing(self) -> tuple[str, ...]:
        """The models with any quantity beyond its tolerance."""
        return tuple(self.rows.loc[~self.rows["agrees"].astype(bool), "model"].unique())

    @property
    def passed(self) -> bool:
        return not self.disagreeing


@dataclass(frozen=True)
class Revision:
    """How a release differs from the one that it replaces."""

    kind: str
    """A word for the reader, such as `correction` or `revision`."""
    supersedes: str
    """The identifier of the earlier release."""
    reason: str
    sentences: tuple[str, ...] = ()
    """What changed, in plain words. They are published, so they must quote no observed cell."""
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each region, named in the first column. The report shows the others under their own
    headings: text as it is, and numbers as people, unless the heading is `year` or holds `share`,
    which marks a fraction."""
