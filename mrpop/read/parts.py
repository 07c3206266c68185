"""The columns that divide a table's counts among population groups or streams of migration."""

from dataclasses import replace

from mrpop.core.findings import InputError
from mrpop.core.tables import parts_of, setting_of
from mrpop.read.cells.columns import distinct_cells
from mrpop.read.cells.sheet import column_name
from mrpop.read.dimensions import parse_labels
from mrpop.read.tidy import Rows
from mrpop.settings.tables import TableSettings


def with_parts(
    place: str, rows: Rows, settings: TableSettings, source: str, *, has_parts: bool
) -> tuple[Rows, list[str]]:
    """The rows with those columns under mrpop's names, and the names. Columns that tell no rows apart are
    passed over, unless the project is known to have parts."""
    headings = {column_name(heading).replace(" ", "_"): heading for heading in rows.frame}
    given = {headings[name]: name for name in parts_of(place) if name in headings}
    given = {heading: name for heading, name in given.items() if heading not in rows.summed}
    frame, known = rows.frame.rename(columns=given), [*rows.keys, *rows.summed]
    if not given or not (
        has_parts or distinct_cells(frame, [*known, *given.values()]) > distinct_cells(frame, known)
    ):
        return rows, []
    for name in given.values():
        labels, errors = parse_labels(
            frame.set_index("row")[name], settings, (), source, f"{setting_of(place)}."
        )
        if errors:
            raise InputError(errors)
        frame[name] = labels
    return replace(rows, frame=frame), list(given.values())
