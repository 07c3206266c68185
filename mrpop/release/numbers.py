"""Numbers as a reader sees them. This is the only place where anything is rounded."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.settings.publication import NumberFormat

UNDEFINED = "n/a"
MARKS = {"comma": ",", "point": ".", "space": "\u00a0", "apostrophe": "’", "none": ""}

_STANDARD = NumberFormat()
_FORMAT = ContextVar("number_format", default=_STANDARD)


@contextmanager
def written_as(number_format: NumberFormat) -> Iterator[None]:
    """Use an office's rounding and marks for the length of the block."""
    token = _FORMAT.set(number_format)
    try:
        yield
    finally:
        _FORMAT.reset(token)


def number(value: float, decimals: int = 0, *, signed: bool = False) -> str:
    """`12,345` or `0.25`; with `signed`, `+12,345`. What rounds to zero has no sign."""
    if not math.isfinite(value):
        return UNDEFINED
    digits = f"{abs(value):,.{decimals}f}"
    sign = "" if not digits.strip("0.") else "−" if value < 0 else "+" if signed else ""
    marks = _FORMAT.get()
    return sign + digits.translate({ord(","): MARKS[marks.thousands], ord("."): MARKS[marks.decimal]})


def stated(value: float) -> str:
    """A setting, with the decimals that it was given."""
    return number(value, next((decimals for decimals in range(6) if round(value, decimals) == value), 6))


def round_people(count: float) -> float:
    """To the nearest multiple of the office's rounding, with halves away from zero."""
    if not math.isfinite(count):
        return math.nan
    unit = _FORMAT.get().rounding
    return math.floor(abs(count) / unit + 0.5) * unit * (-1 if count < 0 else 1)


def round_all_people(counts: Floats) -> Floats:
    unit = _FORMAT.get().rounding
    return np.asarray(np.floor(np.abs(counts) / unit + 0.5) * unit * np.sign(counts))


def people(count: float, *, signed: bool = False) -> str:
    return number(round_people(count), signed=signed)


def percent(fraction: float, decimals: int = 0, *, signed: bool = False) -> str:
    """0.125 as `12.5%`."""
    return number(100 * fraction, decimals, signed=signed) + "%" if math.isfinite(fraction) else UNDEFINED


def about(count: float, figures: int = 3) -> str:
    """A count for prose, to a few significant figures: `4.69 million`, `51,400` or `87`."""
    coarser = abs(count) >= 10 ** (figures + math.floor(math.log10(_FORMAT.get().rounding)))
    rounded = float(f"{count:.{figures}g}") if coarser else round_people(count)
    if not 1e6 <= abs(rounded) < math.inf:
        return number(rounded)
    whole_digits = len(str(int(abs(rounded) / 1e6)))
    return f"{number(rounded / 1e6, max(0, figures - whole_digits))} million"


def figures_to_tell_apart(*counts: float) -> int:
    """The fewest significant figures, from three to six, at which `about` keeps the counts distinct."""
    return max(range(3, 7), key=lambda figures: len({about(count, figures) for count in counts}))


def chance(probability: float) -> str:
    """A share of the draws, which cannot show that anything is certain or impossible."""
    if math.isnan(probability):
        return UNDEFINED
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else percent(probability)


def tick_labels(ticks: Sequence[float], suffix: str = "") -> list[str]:
    """Labels for one axis, in thousands (`k`) or millions (`m`) if large, with the decimals they need."""
    largest = max(map(abs, ticks), default=0)
    scale, unit = (1e6, "m") if largest >= 1e6 else (1e3, "k") if largest >= 1e4 else (1, "")
    scaled = [tick / scale for tick in ticks]
    decimals = next((n for n in range(6) if all(abs(round(tick, n) - tick) < 1e-9 for tick in scaled)), 6)
    return [number(tick, decimals) + unit + suffix if abs(tick) > 1e-12 else "0" for tick in scaled]
