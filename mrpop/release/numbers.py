"""Numbers as a reader sees them. This is the only place where anything is rounded."""

import math
from collections.abc import Sequence

UNDEFINED = "n/a"


def number(value: float, decimals: int = 0, *, signed: bool = False) -> str:
    """`12,345` or `0.25`; with `signed`, `+12,345`. What rounds to zero has no sign."""
    if not math.isfinite(value):
        return UNDEFINED
    digits = f"{abs(value):,.{decimals}f}"
    if not digits.strip("0."):
        return digits
    return ("−" if value < 0 else "+" if signed else "") + digits


def percent(fraction: float, decimals: int = 0, *, signed: bool = False) -> str:
    """0.125 as `12.5%`."""
    return number(100 * fraction, decimals, signed=signed) + "%" if math.isfinite(fraction) else UNDEFINED


def about(count: float, figures: int = 3) -> str:
    """A count for prose, to a few significant figures: `4.69 million`, `51,400` or `87`."""
    rounded = float(f"{count:.{figures}g}")
    if not 1e6 <= abs(rounded) < math.inf:
        return number(rounded)
    whole_digits = len(str(int(abs(rounded) / 1e6)))
    return f"{number(rounded / 1e6, max(0, figures - whole_digits))} million"


def figures_to_tell_apart(*counts: float) -> int:
    """The fewest significant figures, from three to six, at which `about` keeps the counts distinct."""
    return max(range(3, 7), key=lambda figures: len({about(count, figures) for count in counts}))


def chance(probability: float) -> str:
    """A share of the draws, which cannot show that anything is certain or impossible."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else percent(probability)


def tick_labels(ticks: Sequence[float], suffix: str = "") -> list[str]:
    """Labels for one axis, in thousands (`k`) or millions (`m`) if large, with the decimals they need."""
    largest = max(map(abs, ticks), default=0)
    scale, unit = (1e6, "m") if largest >= 1e6 else (1e3, "k") if largest >= 1e4 else (1, "")
    scaled = [tick / scale for tick in ticks]
    decimals = next((n for n in range(6) if all(abs(round(tick, n) - tick) < 1e-9 for tick in scaled)), 6)
    return [number(tick, decimals) + unit + suffix if abs(tick) > 1e-12 else "0" for tick in scaled]
