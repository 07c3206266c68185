"""Any table as mrpop sees it, with no project to say what it is for."""

from pathlib import Path

import numpy as np
import pandas as pd

from mrpop.core.findings import Finding, input_error
from mrpop.core.tables import PUBLISHED, STATUSES
from mrpop.read.cells.columns import coded, labels_of, relabelled, stacked, where
from mrpop.read.cells.labels import own_forms
from mrpop.read.cells.sheet import Request, Sheet
from mrpop.read.cells.text import read_bytes
from mrpop.read.counts import is_provisional, parse_counts, unclear_signs
from mrpop.read.formats.detection import read_sheets
from mrpop.read.layouts.roles import PROVISIONAL, identify
from mrpop.settings.files import FileSettings
from mrpop.settings.tables import TableSettings

_FACTS = ["value", "status", "flag"]


def preview(path: Path, settings: FileSettings, prefix: str = "--") -> tuple[pd.DataFrame, list[Finding]]:
    """Each cell, totals included, with its labels, `value`, `status` and `flag`; and what was assumed."""
    stated = TableSettings.model_validate(settings.model_dump())
    request = Request(stated, stated.columns.get("count"), prefix)
    frames, findings = [], []
    for sheet in read_sheets(read_bytes(path, path.name), path.name, request):
        frame, found = _long(sheet, stated, request)
        frames.append(frame)
        findings += [*sheet.remarks, *found]
    frame = stacked(frames)
    if frame.empty:
        raise input_error("empty_table", path.name, "the table has a header but no rows.")
    return frame[[*frame.columns.drop(_FACTS), *_FACTS]], findings


def _long(sheet: Sheet, stated: TableSettings, request: Request) -> tuple[pd.DataFrame, list[Finding]]:
    counts = parse_counts(identify(sheet, stated.columns, request).cells, sheet, stated.symbols, request)
    cells = counts.cells
    findings = unclear_signs(cells[counts.unclear], sheet.source, request, "warning")
    for name in {"age", "sex", "year", "triangle"} & set(cells):
        forms = own_forms(name, labels_of(cells[name]))
        cells[name] = relabelled(cells[name], forms)
    provisional = where(cells["flag"], is_provisional) & (cells["status"] == PUBLISHED).to_numpy()
    status = coded(
        np.where(provisional, len(STATUSES), cells["status"].array.codes), [*STATUSES, PROVISIONAL]
    )
    return cells.assign(status=status).rename(columns={"count": "value"}), findings
