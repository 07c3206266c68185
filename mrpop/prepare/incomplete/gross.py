"""Gross migration whose ages, sexes or regions are not given.

A standard schedule is scaled to what is given. Then arrivals are raised and departures lowered, or the
reverse, wherever cohorts changed by more than that explains. So a university town gets its students.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.proportional_fitting import fit_factors
from mrpop.core.schedules import standard_migration
from mrpop.prepare.incomplete.given import Given
from mrpop.prepare.incomplete.margins import Margin, bind
from mrpop.prepare.incomplete.windows import Spans, Windows

ROUNDS = 12


@dataclass(frozen=True)
class Moves:
    """People a year, [span, region, sex, age]."""

    arrivals: Floats
    departures: Floats
    corridors: Floats | None = None
    """[span, origin, destination], of moves between regions."""


def separate_moves(
    inward: Sequence[Margin], outward: Sequence[Margin], tilt: Floats, spans: Spans, windows: Windows
) -> Moves:
    """`tilt` [window, region, sex, age] is the log of the factor on arrivals, and less that on departures."""
    guess, factor = _guess(tilt, spans, windows)
    return Moves(bind(guess * factor, inward, spans), bind(guess / factor, outward, spans))


def internal_moves(given: Given, tilt: Floats, spans: Spans, windows: Windows) -> Moves:
    """The margins of a table push * corridor * pull, with nothing on its diagonal."""
    guess, factor = _guess(tilt, spans, windows)
    shape = guess.shape
    push, pull = (
        array.reshape(*shape[:2], -1)
        for array in (guess / factor, guess * factor / guess.sum(1, keepdims=True))
    )

    def bound(margins: Sequence[Margin]) -> Callable[[Floats], Floats]:
        return lambda moves: bind(moves.reshape(shape), margins, spans).reshape(moves.shape)

    totals = None if given.corridors is None else np.nan_to_num(given.corridors.over(spans).values[..., 0])
    margins = bound(given.margins), totals, bound(given.arrivals)
    push, corridor, pull = fit_factors(*margins, (push, None, pull), ROUNDS)
    return Moves(
        (pull * (corridor.mT @ push)).reshape(shape),
        (push * (corridor @ pull)).reshape(shape),
        corridor * (push @ pull.mT),
    )


def _guess(tilt: Floats, spans: Spans, windows: Windows) -> tuple[Floats, Floats]:
    guess = (
        windows.constants.gross_usual_rate * windows.people(spans.middle) * standard_migration(windows.oldest)
    )
    return guess, np.exp(spans.from_(windows.spans, tilt))
