"""Whether two programs agree, given that each answer has Monte Carlo error."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.stats import t as student

import mrpop.sampling  # noqa: F401  (it silences ArviZ's notices)
from mrpop.core.arrays import Floats, ratio
from mrpop.core.results import Crosscheck

Engine = Literal["jags", "vars", "lm", "r"]
Labels = Mapping[str, Sequence[Sequence[object]]]
"""For a quantity, the labels along each of its dimensions. The default is 1, 2, ..."""

COLUMNS = ("model", "quantity", "engine", "ours", "theirs", "tolerance", "agrees")
FALSE_ALARM = 1e-4
"""The chance that one call of `compare_draws` finds any disagreement between two correct samplers."""
FEWEST_EFFECTIVE = 100
"""Chains worth fewer independent draws get the tolerance of this many: poor mixing must not buy agreement."""
ROUNDING = 1e-9


def combined(checks: Iterable[Crosscheck]) -> Crosscheck:
    parts = list(checks)
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    tables = [part.rows for part in parts if len(part.rows)] or [parts[0].rows]
    return Crosscheck(pd.concat(tables, ignore_index=True), tuple(notes))


def compare_values(
    model: str,
    ours: Mapping[str, ArrayLike],
    theirs: Mapping[str, ArrayLike],
    engine: Engine,
    *,
    labels: Labels | None = None,
    tolerance: float = 1e-6,
    notes: Sequence[str] = (),
) -> Crosscheck:
    """Compare numbers that involve no simulation. `tolerance` is relative for values beyond one."""
    names = [name for key, value in ours.items() for name in _names(key, np.shape(value), labels)]
    mine, other = (
        np.concatenate([_shaped(side[key], np.shape(ours[key]), key).ravel() for key in ours])
        for side in (ours, theirs)
    )
    rows = _rows(model, names, engine, mine, other, tolerance * np.maximum(1, np.abs(mine)))
    return Crosscheck(rows, tuple(notes))


def compare_draws(
    model: str,
    ours: Mapping[str, Floats],
    theirs: Mapping[str, Floats],
    engine: Engine = "jags",
    *,
    labels: Labels | None = None,
    notes: Sequence[str] = (),
    allowance: float = 0.0,
) -> Crosscheck:
    """Compare the mean and the spread of every element of each quantity in `ours`.

    Arrays are [chain, draw, ...]; independent draws are one chain. The spread is the mean absolute
    deviation from the median. Each statistic is a mean over draws, so the difference has the variance

        variance of the pooled draws * (1 / our effective draws + 1 / their effective draws)

    The tolerance is its root times the quantile of Student's t that shares `FALSE_ALARM` among the rows.
    `allowance` is added to it, for models that are not meant to be the same.
    """
    names = [name for key, value in ours.items() for name in _names(key, value.shape[2:], labels)]
    theirs = {key: _shaped(theirs[key], theirs[key].shape[:2] + ours[key].shape[2:], key) for key in ours}
    mean, variance, effective = np.stack([_averaged(ours), _averaged(theirs)], axis=1)
    starved = int(np.sum(effective.min(axis=0) < FEWEST_EFFECTIVE))
    effective = np.maximum(effective, FEWEST_EFFECTIVE)
    weight = 1 / effective
    error = np.sqrt(np.average(variance, axis=0, weights=effective) * weight.sum(axis=0))
    # An estimated effective size is as uncertain as a variance with a sixth as many degrees of freedom.
    freedom = weight.sum(axis=0) ** 2 / np.sum(6 * weight**3, axis=0)
    tolerance = student.isf(FALSE_ALARM / (2 * len(error)), freedom) * error + ROUNDING * np.abs(mean[0])
    quantities = [f"{statistic} of {name}" for name in names for statistic in ("mean", "spread")]
    if starved:
        notes = (
            *notes,
            f"In {model}, {starved} of {len(error)} quantities rest on fewer than {FEWEST_EFFECTIVE} "
            "effective draws, so a disagreement may be chance. Sample for longer.",
        )
    return Crosscheck(_rows(model, quantities, engine, mean[0], mean[1], tolerance + allowance), tuple(notes))


def fewest_effective(draws: Mapping[str, Floats]) -> float:
    """The least effective sample size in arrays [chain, draw, ...]."""
    return float(_averaged(draws)[2].min())


def by_chain(draws: Floats, chains: int) -> Floats:
    """[chain, draw, ...] from a posterior [draw, ...] that takes its chains in turn."""
    whole = draws[: len(draws) // chains * chains]
    return np.swapaxes(whole.reshape(-1, chains, *draws.shape[1:]), 0, 1)


def _averaged(quantities: Mapping[str, Floats]) -> Floats:
    """The mean, variance and effective size of each element and of its absolute deviation, in turn."""
    import arviz as az

    draws = np.concatenate([array.reshape(*array.shape[:2], -1) for array in quantities.values()], axis=-1)
    deviation = np.abs(draws - np.median(draws, axis=(0, 1)))
    series = np.stack([draws, deviation], axis=-1).reshape(*draws.shape[:2], -1)
    size, variance = series.shape[0] * series.shape[1], series.var(axis=(0, 1))
    standard = ratio(np.nan_to_num(series - series.mean(axis=(0, 1))), np.sqrt(np.nan_to_num(variance)))
    effective = az.ess(xr.Dataset({"x": (("chain", "draw", "element"), standard)}), method="mean")["x"].values
    return np.array([series.mean(axis=(0, 1)), variance, np.fmin(effective, size)])


def _shaped(value: ArrayLike, shape: tuple[int, ...], name: str) -> Floats:
    """R drops and adds dimensions of length one. Any other difference in shape is a mistake."""
    array = np.asarray(value, dtype=float)
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise ValueError(f"{name} has the shape {array.shape}, where {shape} was expected")
    return array.reshape(shape)


def _names(name: str, shape: tuple[int, ...], labels: Labels | None) -> list[str]:
    along = (labels or {}).get(name) or [range(1, length + 1) for length in shape]
    places = (", ".join(str(axis[i]) for axis, i in zip(along, at, strict=True)) for at in np.ndindex(shape))
    return [f"{name}[{place}]" if place else name for place in places]


def _rows(
    model: str, quantities: Sequence[str], engine: Engine, ours: Floats, theirs: Floats, tolerance: Floats
) -> pd.DataFrame:
    values = (model, quantities, engine, ours, theirs, tolerance, np.abs(ours - theirs) <= tolerance)
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
