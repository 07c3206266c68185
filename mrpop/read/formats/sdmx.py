"""SDMX-CSV, versions 1 and 2, and Eurostat's TSV."""

import re
from dataclasses import replace

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import input_error
from mrpop.core.messages import quoted
from mrpop.read.cells.columns import as_labels, coded, labels_of, where
from mrpop.read.cells.grid import Grid
from mrpop.read.cells.headings import kinds_in, role_of
from mrpop.read.cells.numbers import UNREMARKABLE
from mrpop.read.cells.sheet import Sheet
from mrpop.read.layouts.body import body_of
from mrpop.read.layouts.layout import Layout
from mrpop.read.layouts.unfold import unfold

_ABOUT_MESSAGE = re.compile(r"(?i)DATAFLOW|STRUCTURE(\[.*\]|_ID|_NAME)?|ACTION|LAST UPDATE|(SERIES|OBS)_KEY")
_IDENTIFIER = re.compile(r"([\w@$.-]+): ?(.*)")
_AGAIN = "Download the table again."
_SWITCHED_OFF = "~"
"""In place of a dimension that does not apply to the row."""


def standard_sheet(grid: Grid) -> Sheet | None:
    """The table, if its header is that of either format. Any rows above the header are passed over."""
    for row in range(min(len(grid), 10)):
        first, *others = grid.row(row)
        names = [heading.partition(":")[0].upper() for heading in (first, *others)]
        if _ABOUT_MESSAGE.fullmatch(names[0]) and "OBS_VALUE" in names:
            return _sdmx_sheet(grid, row)
        if re.fullmatch(r"[\w,]+\\[\w ]+", first) and "," in first:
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

    components = [column for column, name in enumerate(names) if name and not _ABOUT_MESSAGE.fullmatch(name)]
    has_names = "STRUCTURE_NAME" in names  # then a column of names follows each component's own
    cells = {}
    for column in components[:: 2 if has_names else 1]:
        name, given = names[column], grid.column(column, body.rows)
        is_coded = ":" in header[column] and column != value
        matches = {text: is_coded and _IDENTIFIER.fullmatch(text) for text in given.categories}
        pairs = [match.groups() if match else (text, "") for text, match in matches.items()]
        usual = UNREMARKABLE.get(name.upper())
        cells[name] = coded(given.codes, ["" if code == usual else code for code, _ in pairs])
        if role_of(name) not in ("age", "sex", "year", "count", "flag"):
            if has_names and column < components[-1]:
                cells[f"{name}_label"] = grid.column(column + 1, body.rows)
            else:
                cells[f"{name}_label"] = coded(given.codes, [label for _, label in pairs])
    kept = {name: labels for name, labels in cells.items() if name == names[value] or any(labels.categories)}
    frame, remarks = pd.DataFrame(kept, grid.lines[body.rows]), (*grid.remarks, *body.remarks)
    if _SWITCHED_OFF in grid.texts:
        frame = _observations(frame.astype("str"), names[value]).apply(as_labels)
    return Sheet(frame, grid.source, grid.separator, remarks, "point" if grid.separator == "," else None)


def _observations(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    """A row with no value and a dimension switched off gives attributes to the observations that it covers.

    An observation with a dimension switched off is a total over it.
    """
    is_general = (rows[value] == "") & (rows.drop(columns=value) == _SWITCHED_OFF).any(axis=1)
    general, rows = rows[is_general], rows[~is_general]
    attributes = [name for name in rows if name != value and (rows[name] == "").any()]
    dimensions = [name for name in rows if name not in (value, *attributes) and not name.endswith("_label")]
    for row in general.to_dict("records"):
        keys = [name for name in dimensions if row[name] not in ("", _SWITCHED_OFF)]
        covered = (rows[keys] == [row[name] for name in keys]).all(axis=1)
        for name in (name for name in attributes if row[name] != _SWITCHED_OFF):
            rows.loc[covered & (rows[name] == ""), name] = row[name]
    return rows.replace({name: {_SWITCHED_OFF: TOTAL} for name in dimensions})


def _eurostat_sheet(grid: Grid, row: int) -> Sheet:
    """An ordinary wide table, but that its first field joins several dimensions' codes with commas."""
    headings = {column: heading for column, heading in enumerate(grid.row(row)) if heading}
    values = [column for column in headings if "year" in kinds_in(headings[column])] or [*headings][1:]
    sheet = unfold(grid, Layout([row], [column for column in headings if column not in values], values))
    down, keys, cells = sheet.cells.columns[0], sheet.cells.iloc[:, 0], sheet.cells.iloc[:, 1:]
    for key in labels_of(keys):
        if key.count(",") != down.count(","):
            problem = f"{quoted(key)} does not have a code for each of {down}."
            raise input_error("ragged_row", f"{grid.source}, row {(keys == key).idxmax()}", problem, _AGAIN)
    for place, name in enumerate(down.split(",")):
        codes = [key.split(",")[place].strip() for key in keys.array.categories]
        cells.insert(place, name, coded(keys.array.codes, codes))
    is_as_published = grid.separator == "\t" and not any("," in text for text in labels_of(cells["value"]))
    return replace(sheet, cells=cells, decimal="point" if is_as_published else None)
