"""The named terms that models are put together from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import Floats
from mrpop.models.terms.axes import Axis, Factored, Periods, constant_axis, contrast_axis
from mrpop.models.terms.priors import AgePattern, LogNormal, Process
from mrpop.models.terms.specifications import Specification

REGIONAL_SERIES = ("time_by_region", "attraction", "turnover")
DISTURBANCE = "disturbance"
"""The term for breaks and shocks, if any. Its rows are periods by regions, flattened, and for flows by
origins and then destinations within each period. It belongs to the past, and is never forecast."""


@dataclass(frozen=True)
class Term:
    """An effect on the log rate over two dimensions: `offset + rows @ coefficients @ columns.T`.

    The coefficients are independent normals. Under a `LogNormal` prior they share one scale. Under a
    `Process`, the rows are contrasts between periods, each with the variance that the process gives it.
    """

    rows: Floats
    columns: Floats
    prior: LogNormal | Process
    information: Floats
    """[row shape, column shape]: roughly how precisely the data fix each coefficient. It steers the
    sampler, and has no bearing on the posterior."""
    offset: Floats | float = 0.0
    shares: Floats | None = None
    """[column]: shares of the events. If given, a forecast of this term keeps their total."""
    mimicry: Floats | None = None
    """[row shape, column shape, disturbance]: the coefficients that would imitate each disturbance. The
    sampler moves them against it. Like `information`, it has no bearing on the posterior."""
    blur: Floats | None = None
    """[row shape, column shape]: in a model with noise, what each unit of its variance adds to the
    reciprocal of `information`."""
    direct: bool = False
    """Whether `rows` and `columns` are both the identity, so that multiplying by them can be spared."""
    factored: tuple[Factored | None, Factored | None] = (None, None)
    """`rows` and `columns` again, where they have a form that is quicker to multiply by."""

    @property
    def parameters(self) -> dict[str, LogNormal]:
        return self.prior.parameters if isinstance(self.prior, Process) else {"scale": self.prior}

    @cached_property
    def column_weights(self) -> Floats:
        """[column]: the weights under which the effect's mean is zero, where it has that one constraint."""
        columns = self.columns
        weights = 1 - columns @ np.linalg.solve(columns.T @ columns, columns.sum(axis=0))
        return np.asarray(weights / weights.sum())

    @property
    def bases(self) -> tuple[Any, Any]:
        """`rows` and `columns`, each in its quickest form."""
        return self.factored[0] or self.rows, self.factored[1] or self.columns

    def effect(self, coefficients: Floats) -> Floats:
        """[..., row, column] from coefficients [..., row shape, column shape]."""
        if self.direct:
            return self.offset + coefficients
        rows, columns = self.bases
        if self.rows.shape[1] == 1:
            return np.asarray(self.offset + rows @ (coefficients @ columns.T))
        return np.asarray(self.offset + rows @ coefficients @ columns.T)

    def change_in_total(self, effect: Floats) -> Floats:
        """[..., row, 1]: the log of what an effect that should keep the total would multiply it by.

        An effect whose weighted mean is zero still raises the total, more so as it grows. Forecasts move that
        part out of `time_by_age` and into the past of `time`, which then stands for the true overall level.
        """
        if self.shares is None:
            return np.zeros((*effect.shape[:-1], 1))
        return np.asarray(np.log(np.exp(effect) @ self.shares))[..., None]


def crossed(
    rows: Axis, columns: Axis, prior: LogNormal | Process, events: float, offset: Floats | float = 0.0
) -> Term:
    """Every shape of `rows` times every shape of `columns`, in a table that holds `events` in all."""
    information = events * np.outer(rows.information, columns.information)
    return Term(
        rows.basis, columns.basis, prior, information, offset, factored=(rows.factored, columns.factored)
    )


def informed(axis: Axis, events: float, scale: float, most: int) -> Axis:
    """The shapes of `axis` that so many events could reveal at this `scale`: from 3 to `most` of them."""
    visible = int(np.sum(axis.information * events * scale**2 > 0.2))
    return axis.leading(min(max(visible, 3), most))


@dataclass(frozen=True)
class Cells:
    """The age-sex cells of a table, flattened with sex outermost."""

    ages: tuple[AgeGroup, ...]
    events: Floats

    def axis(self, pattern: AgePattern) -> Axis:
        return contrast_axis(pattern.covariance(len(self.events) // len(self.ages), self.ages), self.events)


def national_terms(
    specification: Specification,
    cells: Cells,
    periods: Periods,
    events_by_period: Floats,
    regions: int,
    level_information: float,
) -> dict[str, Term]:
    """The terms that every region shares. `level_information` counts events, less any overdispersion."""
    events = float(cells.events.sum())
    time = periods.axis(events_by_period)
    everywhere = constant_axis(regions)
    constants, level = specification.constants, specification.process("time")
    changing = cells.axis(specification.pattern("changing_pattern"))
    changing = informed(changing, events, 0.1, constants.shapes_changing)
    by_age = crossed(time, changing, specification.process("time_by_age"), events)
    # Falling death rates at each age are what they are, so only mortality does not keep its total.
    shares = None if specification.model == "mortality" else (cells.events + 0.5) / (cells.events + 0.5).sum()
    if specification.model == "fertility":  # with one sex, the term has no shapes
        by_sex = crossed(time, changing.leading(0), by_age.prior, events)
    else:
        sexes = cells.axis(specification.pattern("sex_pattern")).leading(constants.shapes_between_sexes)
        by_sex = crossed(time, sexes, specification.process("time_by_sex"), events)
    profile = cells.axis(specification.pattern("profile"))
    drift = level.drift * (periods.ends - periods.ends.mean())[:, None]
    return {
        "profile": crossed(everywhere, profile, specification.prior("profile_scale"), events),
        "time": crossed(time, everywhere, level, level_information, drift),
        "time_by_age": replace(by_age, shares=shares),
        "time_by_sex": by_sex,
    }


def regional_shapes(name: str, specification: Specification, cells: Cells, regions: Axis) -> Term:
    """Smooth departures of regions from the national age-sex profile."""
    events, prior = float(cells.events.sum()), specification.prior(f"{name}_scale")
    in_best_region = events * regions.information.max(initial=0)
    shapes = cells.axis(specification.pattern("regional_pattern"))
    shapes = informed(shapes, in_best_region, prior.median, specification.constants.shapes_regional)
    return crossed(regions, shapes, prior, events)
