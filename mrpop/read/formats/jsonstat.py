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
_MALFORMED = "this JSON-stat has a missing or faulty part"


def jsonstat_sheets(text: str, source: str, wanted: str | None) -> dict[str, Sheet]:
    """The datasets, by name."""
    with undamaged(source, "this is not valid JSON", _REMEDY):
        document = json.loads(text)
    with undamaged(source, _MALFORMED, _REMEDY):
        datasets = _datasets(document) if isinstance(document, dict) else {}
    if not datasets:
        raise input_error("unknown_format", source, "this JSON holds no JSON-stat dataset.", _REMEDY)
    sheets = {}
    for name in matching(wanted, list(datasets), source, "sheet") if wanted else datasets:
        place = source if len(datasets) == 1 else f"{source}, dataset {name}"
        with undamaged(place, _MALFORMED, _REMEDY):
            sheets[name] = Sheet(
                _cells(datasets[name], place), place, decimal="point", titles=_titles(datasets[name])
            )
    return sheets


def _datasets(document: Any) -> dict[str, Any]:
    if "dimension" in document and "value" in document:
        return {"dataset": document}
    if document.get("class") == "collection":
        items = enumerate(document.get("link", {}).get("item", []), start=1)
        document = {f"{number} {item.get('label', '')}".strip(): item for number, item in items}
    return {
        name: part
        for name, part in document.items()
        if isinstance(part, dict) and {"dimension", "value"} <= set(part)
    }


def _cells(dataset: dict[str, Any], source: str) -> pd.DataFrame:
    outline = dataset if "id" in dataset and "size" in dataset else dataset["dimension"]  # as in version 1
    roles = outline.get("role") or {}
    dimensions = [_dimension(name, dataset["dimension"][name], roles) for name in outline["id"]]
    for dimension, size in zip(dimensions, outline["size"], strict=True):
        if len(dimension.labels) != int(size):
            raise ValueError(f"{dimension.name!r} has {len(dimension.labels)} categories, not {size}")
    cells = cube_labels(dimensions, source)
    for place, name in enumerate(outline["id"]):
        units = dataset["dimension"][name]["category"].get("unit") or {}
        powers = [str((units.get(code) or {}).get("multiplier") or 0) for code in dimensions[place].codes]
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
    return cells.assign(value=values.to_numpy(float, na_value=np.nan) if are_numbers else as_labels(values))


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
    by_role = [
        name for role, name in (("time", "year"), ("geo", "region")) if roles.get(role) == [identifier]
    ]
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


def _titles(dataset: dict[str, Any]) -> tuple[str, ...]:
    parts = [part for part in dataset["dimension"].values() if isinstance(part, dict) and "category" in part]
    units = [unit for part in parts for unit in (part["category"].get("unit") or {}).values()]
    texts = [
        dataset.get("label"),
        *(unit.get("label") or unit.get("base") for unit in units if isinstance(unit, dict)),
    ]
    return tuple(str(text) for text in texts if text)
