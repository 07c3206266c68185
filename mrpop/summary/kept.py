"""The draws that a release keeps, laid out as `draws.nc` has them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mrpop.core.arrays import Floats, Integers
from mrpop.core.derived import CHANGE
from mrpop.core.results import COMPONENTS
from mrpop.engine.rows import Rows
from mrpop.machine.lazy import lazy
from mrpop.summary.record import GROUP_TOTAL, Record
from mrpop.summary.shelf import Shelf, rounded

FULL_YEARS = "full_years"
"""The attribute that lists the years with every variable, unless they all have."""


@dataclass(frozen=True)
class Kept:
    """One scenario's draws, with their labels."""

    scenario: str
    shelf: Shelf
    rows: Rows
    years: Integers
    full_years: Integers
    cells: Mapping[str, list[str]]
    """The sexes and ages, where there are any."""
    age_groups: Mapping[str, str]
    indicators: tuple[str, ...]
    derived: tuple[str, ...]
    assumed: frozenset[str]
    percentiles: tuple[float, ...]
    groups: tuple[str, ...]


def kept_of(record: Record) -> Kept:
    outline, survey = record.outline, record.survey
    return Kept(
        outline.scenario,
        record.shelf,
        survey.rows,
        record.years,
        record.years[record.full],
        survey.kept_labels,
        outline.outputs.age_groups,
        tuple(record.indicators),
        tuple(name + end for name in outline.derived for end in ("", CHANGE)),
        outline.assumed,
        survey.percentiles,
        outline.groups.divided if outline.groups else (),
    )


def laid_out(scenarios: Sequence[Kept]) -> xr.Dataset:
    """Each variable is unpacked as it is read, for a whole scenario and year at a time."""
    first = scenarios[0]
    labels: dict[str, Any] = {
        "scenario": [kept.scenario for kept in scenarios],
        "draw": np.arange(first.shelf.draws, dtype=np.int32),
        "year": first.years.astype(np.int32),
        "region": list(first.rows.names[: first.rows.regions]),
        "place": list(first.rows.names),
        **first.cells,
        **({"measure": list(first.derived)} if first.derived else {}),
        **({"group": list(first.groups)} if first.groups else {}),
    }

    def variable(name: str, *dimensions: str) -> xr.Variable:
        sizes = {each: len(labels[each]) for each in ("scenario", "draw", "year", *dimensions)}
        shape = tuple(sizes[each] for each in ("draw", *dimensions))
        return lazy(sizes, np.float32, ("scenario", "year"), partial(_part, scenarios, name, shape))

    variables = {
        "population": variable("population", "region", *first.cells),
        "total": variable("total", "place"),
        **{name: variable(name, "region") for name in COMPONENTS},
        **{name: variable(name, "place") for name in first.indicators},
        "member": xr.Variable(("place", "region"), first.rows.member()),
        **({"derived": variable("derived", "place", "measure")} if first.derived else {}),
        **({GROUP_TOTAL: variable(GROUP_TOTAL, "place", "group")} if first.groups else {}),
    }
    attributes: dict[str, object] = {"age_groups": json.dumps(first.age_groups)}
    if first.assumed:
        attributes["assumed"] = " ".join(sorted(first.assumed))
    if len(first.full_years) < len(first.years):
        attributes[FULL_YEARS] = first.full_years.astype(np.int32)
    return xr.Dataset(variables, labels, attributes)


def _part(scenarios: Sequence[Kept], name: str, shape: tuple[int, ...], scenario: int, year: int) -> Floats:
    shelf = scenarios[scenario].shelf
    if (values := shelf.get(name, year)) is None:
        return np.broadcast_to(np.float32(np.nan), shape)
    is_exact = name in ("population", "total", "derived", GROUP_TOTAL) or not (shelf.is_thinned and year)
    return np.swapaxes(values[: shape[1]] if is_exact else rounded(values[: shape[1]]), 0, 1)
