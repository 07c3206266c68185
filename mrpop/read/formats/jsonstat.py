"""JSON-stat 1 (bundles of datasets) and 2 (a dataset, or a collection that embeds some)."""

import json
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.findings import input_error
from mrpop.read.cells.columns import as_labels, coded
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.sheet import Sheet
from mrpop.read.formats.archives import matching, undamaged
from mrpop.read.layouts.cubes import Dimension, cube_labels

_REMEDY = "Download the table again as JSON-stat."
_ROLES = {"time": "year", "geo": "region"}


def jsonstat_sheets(text: str, source: str, wanted: str | None) -> dict[str, Sheet]:
    """The datasets, by name."""
    with undamaged(source, "this is not valid JSON", _REMEDY):
        document = json.loads(text)
    with undamaged(source, "this JSON-stat has a missing or faulty part", _REMEDY):
        if not (datasets := _datasets(document) if isinstance(document, dict) else {}):
            raise input_error("unknown_format", source, "this JSON holds no JSON-stat dataset.", _REMEDY)
        names = matching(wanted, list(datasets), source, "sheet") if wanted else datasets
        places = {name: source if len(datasets) == 1 else f"{source}, dataset {name}" for name in names}
        return {name: _sheet(datasets[name], place) for name, place in places.items()}


def _datasets(document: Any) -> dict[str, Any]:
    if "dimension" in document and "value" in document:
        return {"dataset": document}
    if document.get("class") == "collection":
        items = enumerate(document.get("link", {}).get("item", []), start=1)
        document = {f"{number} {item.get('label', '')}".strip(): item for number, item in items}
    parts = {name: part for name, part in document.items() if isinstance(part, dict)}
    return {name: part for name, part in parts.items() if {"dimension", "value"} <= set(part)}


def _sheet(dataset: dict[str, Any], source: str) -> Sheet:
    outline = dataset if "id" in dataset and "size" in dataset else dataset["dimension"]  # as in version 1
    roles = outline.get("role") or {}
    dimensions = [_dimension(name, dataset["dimension"][name], roles) for name in outline["id"]]
    cells, titles = cube_labels(dimensions, source), [dataset.get("label")]
    for place, (name, size) in enumerate(zip(outline["id"], outline["size"], strict=True)):
        if pd.to_numeric(str(size), errors="coerce") != len(codes := dimensions[place].codes):
            raise ValueError(f"{name!r} has {len(codes)} categories, but its `size` is {json.dumps(size)}")
        units = dataset["dimension"][name]["category"].get("unit") or {}
        titles += [unit.get("label") or unit.get("base") for unit in units.values() if isinstance(unit, dict)]
        powers = [str((units.get(code) or {}).get("multiplier") or 0) for code in codes]
        if set(powers) != {"0"}:  # powers of ten, as in SDMX
            stride = prod(len(dimension.labels) for dimension in dimensions[place + 1 :])
            cells["UNIT_MULT"] = coded(np.arange(len(cells)) // stride % len(powers), powers)
    size, status = len(cells), dataset.get("status")
    status = [status] if isinstance(status, str) else status
    if status:
        is_shared = isinstance(status, list) and len(status) == 1
        cells["flag"] = as_labels(_spread(status * size if is_shared else status, size, "status"))
    values = _spread(dataset["value"], size, "value")
    are_numbers = all(value is None or type(value) in (int, float) for value in values)
    cells["value"] = values.to_numpy(float, na_value=np.nan) if are_numbers else as_labels(values)
    return Sheet(cells, source, decimal="point", titles=tuple(str(title) for title in titles if title))


def _dimension(identifier: str, description: dict[str, Any], roles: dict[str, list[str]]) -> Dimension:
    category = description["category"]
    labels = category.get("label") or {}
    index = category.get("index", list(labels))
    if isinstance(index, dict):
        if sorted(map(int, index.values())) != list(range(len(index))):
            raise ValueError(f"the index of {identifier!r} does not number its categories from 0")
        index = sorted(index, key=lambda code: int(category["index"][code]))
    codes = [str(code) for code in index]

    names = [identifier, str(description.get("label") or identifier)]
    by_role = [name for role, name in _ROLES.items() if roles.get(role) == [identifier]]
    is_metric = identifier in (roles.get("metric") or ())
    name = identifier if is_metric else next(filter(role_of, [*names, *by_role]), identifier)
    return Dimension(name, [str(labels.get(code, code)) for code in codes], codes)


def _spread(given: list[Any] | dict[str, Any], size: int, name: str) -> pd.Series:
    """An array, or an object keyed by position, with one element for each cell."""
    if isinstance(given, dict):
        if outside := [position for position in given if not 0 <= int(position) < size]:
            raise ValueError(f"`{name}` has the position {outside[0]}, outside the {size:,} cells")
        given = [given.get(str(position)) for position in range(size)]
    if len(given) != size:
        raise ValueError(f"`{name}` has {len(given):,} elements, but the dimensions make {size:,}")
    return pd.Series(given, dtype=object)
