"""Standard age schedules, for what the data do not show. They are round figures of the usual shapes, and
describe no one country. Ages are single years from birth."""

import numpy as np

from mrpop.core.arrays import Floats

LAST_AGE = 110

_LIFE_TABLE = np.array(
    [  # age, female and male deaths for each 1,000 person-years, and how far the age follows the level
        (0, 3.5, 4.2, 2.0),
        (1, 0.3, 0.35, 2.2),
        (5, 0.1, 0.12, 1.9),
        (11, 0.1, 0.12, 1.6),
        (15, 0.2, 0.35, 1.3),
        (20, 0.28, 0.8, 1.2),
        (30, 0.4, 0.9, 1.3),
        (40, 0.9, 1.6, 1.2),
        (50, 2.3, 3.7, 1.05),
        (60, 5.5, 9.0, 1.0),
        (70, 14.0, 23.0, 1.0),
        (80, 43.0, 66.0, 0.85),
        (90, 160.0, 210.0, 0.5),
        (100, 420.0, 500.0, 0.2),
        (110, 700.0, 750.0, 0.0),
    ]
)
_ALL_AGES = np.arange(LAST_AGE + 1)
LEVERAGE = np.interp(_ALL_AGES, _LIFE_TABLE[:, 0], _LIFE_TABLE[:, 3])
"""[age]: the change in the log death rate for each unit of the life table's level."""


def standard_mortality(level: Floats, oldest: int = LAST_AGE) -> Floats:
    """Death rates [..., sex, age] from the `level` [..., sex], which is zero for life expectancies of about
    82 and 77, and one for about 70 and 63. The `oldest` age is open."""
    logs = [np.interp(_ALL_AGES, _LIFE_TABLE[:, 0], np.log(per / 1000)) for per in _LIFE_TABLE.T[1:3]]
    rates = np.exp(np.array(logs) + level[..., None] * LEVERAGE)
    last = min(oldest, LAST_AGE)
    lived = survivorship(rates[..., last:])
    open_group = (rates[..., last:] * lived).sum(axis=-1) / lived.sum(axis=-1)
    return np.concatenate([rates[..., :last], np.repeat(open_group[..., None], oldest + 1 - last, -1)], -1)


def survivorship(mortality: Floats) -> Floats:
    """The share who live from the start of the first age to the middle of each."""
    return np.asarray(np.exp(mortality / 2 - np.cumsum(mortality, axis=-1)))


def standard_fertility(oldest: int) -> Floats:
    """[age], summing to one: a beta curve over ages 14 to 49, with a mean of about 29.5."""
    through = np.clip((np.arange(oldest + 1) + 0.5 - 14) / 36, 0, 1)
    curve = through**2.7 * (1 - through) ** 3.9 * (np.arange(oldest + 1) < oldest)
    return np.asarray(curve / curve.sum())


def standard_migration(oldest: int) -> Floats:
    """[age], with a mean of about one over a whole population."""
    return _rogers_castro(oldest, constant=0.28, children=(1.1, 0.12), working=(5.5, 19, 0.4, 0.11))


def standard_net_migration(oldest: int) -> Floats:
    """The same kind of curve for net migration, fitted to how nations' rates at each age go with their total.
    Moves that do not cancel are more often those of families, and seldom those of the old."""
    return _rogers_castro(oldest, constant=0.03, children=(1.6, 0.047), working=(4.5, 22, 0.16, 0.09))


def _rogers_castro(
    oldest: int, constant: float, children: tuple[float, float], working: tuple[float, float, float, float]
) -> Floats:
    """The curve of Rogers and Castro (1981). Children have a height and a descent, and those of working age
    a height, a location, an ascent and a descent."""
    age, (height, location, ascent, descent) = np.arange(oldest + 1) + 0.5, working
    adults = height * np.exp(-descent * (age - location) - np.exp(-ascent * (age - location)))
    return np.asarray(constant + children[0] * np.exp(-children[1] * age) + adults)


def standard_population() -> Floats:
    """[sex, age]: the stationary population of the standard life table, for each birth of either sex."""
    return survivorship(standard_mortality(np.zeros(2)))
