"""SDMX-CSV, versions 1 and 2, and Eurostat's TSV."""

import re

import numpy as np
import pandas as pd

from mrpop.core.findings import input_error
from mrpop.core.messages import quoted
from mrpop.read.cells.columns import coded, labels_of, where
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.sheet import Sheet
from mrpop.read.layouts.body import body_of
from mrpop.read.layouts.layout import Layout

_ABOUT_THE_MESSAGE = re.compile(r"DATAFLOW|STRUCTURE(\[.*\]|_ID|_NAME)?|ACTION|LAST UPDATE|(SERIES|OBS)_KEY")
_IDENTIFIER = re.compile(r"([\w@$.-]+): ?(.*)")
_UNREMARKABLE = {"OBS_STATUS": "A", "CONF_STATUS": "F"}
"""The codes for a normal value that is free to publish."""


def standard_sheet(grid: Grid) -> Sheet | None:
    """The table, if its header is that of either format. Any rows above the header are passed over."""
    for row in range(min(len(grid), 10)):
        first, *others = grid.row(row)
        names = [heading.partition(":")[0].upper() for heading in (first, *others)]
        if _ABOUT_THE_MESSAGE.fullmatch(names[0]) and "OBS_VALUE" in names:
            return _sdmx_sheet(grid, row)
        if re.fullmatch(r"[\w,]+\\\w+", first) and "," in first:
            return _eurostat_sheet(grid, row)
    return None


def _sdmx_sheet(grid: Grid, row: int) -> Sheet:
    """Each component's codes under its identifier, and any names for them under `<identifier>_label`."""
    header = grid.row(row)
    names = [heading.partition(":")[0].strip() for heading in header]
    value = [name.upper() for name in names].index("OBS_VALUE")
    others = [column for column, name in enumerate(names) if name and column != value]
    body = body_of(grid, Layout([row], others, [value], is_long=True))
    if "ACTION" in names:
        actions = pd.Series(grid.column(names.index("ACTION"), body.rows))
        if (deletes := where(actions, lambda action: action.upper().startswith("D"))).any():
            place, remedy = grid.place(body.rows[deletes.argmax()]), "Download the table, not its updates."
            raise input_error("sdmx_action", place, "the row deletes data.", remedy)

    components = [
        column for column, name in enumerate(names) if name and not _ABOUT_THE_MESSAGE.fullmatch(name.upper())
    ]
    has_names = "STRUCTURE_NAME" in names  # then a column of names follows each component's own
    cells = {}
    for column in components[:: 2 if has_names else 1]:
        name, given = names[column], grid.column(column, body.rows)
        is_coded = ":" in header[column] and column != value
        pairs = [_code_and_name(text) if is_coded else (text, "") for text in given.categories]
        usual = _UNREMARKABLE.get(name.upper())
        cells[name] = coded(given.codes, ["" if code == usual else code for code, _ in pairs])
        if role_of(name) not in ("age", "sex", "year", "count", "flag"):
            is_named = has_names and column < components[-1]
            labels = (
                grid.column(column + 1, body.rows)
                if is_named
                else coded(given.codes, [label for _, label in pairs])
            )
            cells[f"{name}_label"] = labels
    kept = {name: labels for name, labels in cells.items() if name == names[value] or any(labels.categories)}
    frame, remarks = pd.DataFrame(kept, grid.lines[body.rows]), (*grid.remarks, *body.remarks)
    return Sheet(frame, grid.source, grid.separator, remarks, "point" if grid.separator == "," else None)


def _eurostat_sheet(grid: Grid, row: int) -> Sheet:
    """The first field joins several dimensions' codes with commas. Flags follow values after a space."""
    header = grid.row(row)
    down, _, across = header[0].partition("\\")
    values = [column for column, heading in enumerate(header) if column and heading]
    body = body_of(grid, Layout([row], [0], values))
    keys, names = pd.Series(grid.column(0, body.rows)), down.split(",")
    for key in labels_of(keys):
        if key.count(",") != len(names) - 1:
            place = grid.place(body.rows[(keys == key).argmax()])
            problem = f"{quoted(key)} does not have a code for each of {down}."
            raise input_error("ragged_row", place, problem, "Download the table again.")

    parts = [key.split(",") for key in keys.array.categories]
    codes = keys.array.codes.repeat(len(values))
    cells = {name: coded(codes, [part[place].strip() for part in parts]) for place, name in enumerate(names)}
    cells[across] = coded(np.tile(np.arange(len(values)), len(keys)), [header[column] for column in values])
    numbers = grid.block(body.rows, values)
    pairs = [
        re.fullmatch(r"(.*?) ?([a-zA-Z@]*)", text) if re.match(r"[-\d:]", text) else None
        for text in grid.texts
    ]
    cells["flag"] = coded(numbers, [pair[2] if pair else "" for pair in pairs])
    cells["value"] = coded(
        numbers, [pair[1] if pair else text for pair, text in zip(pairs, grid.texts, strict=True)]
    )
    frame = pd.DataFrame(cells, grid.lines[body.rows].repeat(len(values)))
    is_as_published = grid.separator == "\t" and not any("," in text for text in cells["value"].categories)
    remarks = (*grid.remarks, *body.remarks)
    return Sheet(frame, grid.source, grid.separator, remarks, "point" if is_as_published else None)


def _code_and_name(label: str) -> tuple[str, str]:
    match = _IDENTIFIER.fullmatch(label)
    return (match[1], match[2]) if match else (label, "")
