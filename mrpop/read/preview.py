"""Any table as mrpop sees it, with no project to say what it is for."""

from pathlib import Path

import pandas as pd

from mrpop.core.findings import Finding, input_error
from mrpop.core.tables import PUBLISHED
from mrpop.read.cells.columns import labels_of, overwritten, relabelled, stacked, where
from mrpop.read.cells.labels import own_forms
from mrpop.read.cells.sheet import Request
from mrpop.read.cells.text import read_bytes
from mrpop.read.counts import is_provisional, parse_counts, unclear_signs
from mrpop.read.formats.detection import read_sheets
from mrpop.read.layouts.roles import PROVISIONAL, identify
from mrpop.settings.files import FileSettings
from mrpop.settings.tables import TableSettings

_FACTS = ["value", "status", "flag"]


def preview(path: Path, settings: FileSettings, prefix: str = "--") -> tuple[pd.DataFrame, list[Finding]]:
    """Each cell, totals included, with its labels, `value`, `status` and `flag`; and what was assumed."""
    request = Request(TableSettings.model_validate(settings.model_dump()), prefix)
    frames, findings = [], []
    for sheet in read_sheets(read_bytes(path, path.name), path.name, request):
        cells, unclear = parse_counts(identify(sheet))
        findings += [*sheet.remarks, *unclear_signs(cells["flag"][unclear], sheet, "warning")]
        for name in {"age", "sex", "year", "triangle"} & set(cells):
            cells[name] = relabelled(cells[name], own_forms(name, labels_of(cells[name])))
        frames.append(cells)
    frame = stacked(frames).rename(columns={"count": "value"})
    if frame.empty:
        raise input_error("empty_table", path.name, "the table has a header but no rows.")
    provisional = where(frame["flag"], is_provisional) & (frame["status"] == PUBLISHED).to_numpy()
    frame["status"] = overwritten(frame["status"], provisional, PROVISIONAL)
    return frame[[*frame.columns.drop(_FACTS), *_FACTS]], findings
