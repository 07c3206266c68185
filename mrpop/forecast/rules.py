"""The rules that shape each default model's future, beyond what its own time series say.

A rule takes a path and gives one. Its constants are those whose names start with its own, and the first line
of its docstring is what a forecast prints of it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from mrpop.core.ages import membership
from mrpop.core.arrays import Floats, ratio
from mrpop.core.schedules import LAST_AGE, LEVERAGE, standard_mortality, survivorship
from mrpop.forecast.paths import Path
from mrpop.forecast.series import damped
from mrpop.models.default.events import EventModel
from mrpop.settings.constants import Constants, Forecasting

Rule = Callable[[Path, Constants], Path]


def shape_limit(path: Path, constants: Constants) -> Path:
    """A trend in the shape of the age profile slows as it nears a limit."""
    is_fertility = path.component.name == "fertility"
    limit = constants.shape_limit_fertility if is_fertility else constants.shape_limit_migration
    return _limited(path, ["time_by_age"], limit)


def sex_limit(path: Path, constants: Constants) -> Path:
    """So does a change in the difference between the sexes."""
    return _limited(path, ["time_by_sex"], constants.sex_limit)


def fertility_limit(path: Path, constants: Constants) -> Path:
    """National fertility slows as it nears a limit. Without it, some draws treble in fifty years."""
    return _limited(path, ["time"], constants.fertility_limit)


def mortality_limit(path: Path, constants: Constants) -> Path:
    """Gains in survival slow as they mount up, soonest at the oldest ages."""
    rates = standard_mortality(np.zeros(2))
    deaths = (rates * survivorship(rates))[..., None] * membership(path.fit.model.ages, LAST_AGE)
    leverage = np.maximum(
        ratio(LEVERAGE @ deaths, deaths.sum(axis=1)), LEVERAGE[-5]
    )  # the table ends in zero
    return _limited(path, ["time", "time_by_age"], constants.mortality_limit * leverage.ravel())


def _limited(path: Path, terms: list[str], limit: Floats | float) -> Path:
    change = np.asarray(sum(map(path.change, terms)))
    return path.plus(terms[-1], damped(change, limit) - change)


def kept_total(path: Path, constants: Constants) -> Path:
    """A change in the age profile moves events between ages. Later childbearing is not more childbearing."""
    added = path.fit.model.terms["time_by_age"].change_in_total(path.effects["time_by_age"])
    return path.plus("time_by_age", -added)


def settling(path: Path, constants: Constants) -> Path:
    """Fertility tends towards a level. Many countries' pasts show that, though one country's cannot."""
    distance = np.log(constants.settling_level / _latest_fertility(path))
    speed = np.clip(
        constants.settling_speed * distance, -constants.settling_fastest_fall, constants.settling_fastest_rise
    )
    return path.plus("time", damped(speed * path.ahead, abs(distance))[:, None])


def _latest_fertility(path: Path) -> float:
    model = path.fit.model
    assert isinstance(model, EventModel)
    rates = np.average(path.fit.fitted_rates[-1], axis=0, weights=model.exposure[-1] + 1e-9)
    return float(rates @ [(group.stop or 0) - group.start for group in model.ages])


def country_size(path: Path, constants: Constants) -> Path:
    """Immigration grows with the country, as emigration does by being a rate.

    The size follows a path fixed in advance, so that projected immigration cannot feed on itself. It is
    relative to the base year, and taken in the middle of each year.
    """
    people = path.component.dataset.population
    dates, totals = people["year"].values, people.values.sum(axis=(1, 2, 3))
    size, middle = np.log(totals / totals[-1]), path.years - 0.5
    span = min(constants.country_size_years, dates[-1] - dates[0]) or 1
    growth = -np.interp(dates[-1] - span, dates, size) / span
    ahead = damped(np.maximum(middle - dates[-1], 0), constants.country_size_lasting)
    return path.plus("time", (np.interp(middle, dates, size) + growth * ahead)[:, None])


_MIGRATION = (shape_limit, sex_limit, kept_total)
RULES: dict[str, tuple[Rule, ...]] = {
    "fertility": (shape_limit, kept_total, fertility_limit, settling),
    "mortality": (sex_limit, mortality_limit),
    "immigration": (*_MIGRATION, country_size),
    "emigration": _MIGRATION,
    "internal_migration": _MIGRATION,
}


def followed(path: Path, rules: Iterable[Rule]) -> Path:
    for rule in rules:
        path = rule(path, path.component.project.constants)
    return path


def described(rule: Callable[..., object], constants: Constants) -> str:
    """Its name, what it does, and its constants."""
    name, meaning = rule.__name__, (rule.__doc__ or "").partition("\n")[0]
    own = [key for key in Forecasting.model_fields if f"{key}_".startswith(f"{name}_")]
    return "\n".join([f"  {name}: {meaning}", *(f"      {key} = {getattr(constants, key):g}" for key in own)])
