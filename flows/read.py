"""`mrpop read`: a file as mrpop sees it."""

import os
import sys
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from mrpop.core.findings import input_error
from mrpop.read.cells.columns import recoded
from mrpop.read.preview import preview
from mrpop.settings.section import is_formula
from mrpop.settings.tables import TableSettings

_FAULTS = {
    "encoding": "this is not the name of an encoding.",
    "range": "this is not a range of cells such as B3:H40.",
    "columns": "this does not give headings for mrpop's columns, as '{age: Band, count: Persons}' does.",
    "symbols": "this does not give each sign as `zero`, `missing` or `suppressed`, as '{x: zero}' does.",
}


def file_settings(options: dict[str, Any]) -> TableSettings:
    """From the options that `read` and `init` share."""
    try:
        for key in ("columns", "symbols"):
            options = options | {key: yaml.load(options.get(key) or "{}", yaml.BaseLoader)}
        return TableSettings(**options)
    except (ValidationError, yaml.YAMLError) as error:
        if isinstance(error, ValidationError):
            key = str(next(iter(error.errors()[0]["loc"]), "encoding"))
        problem = _FAULTS.get(key, "numbers start at 1.")
        raise input_error("bad_setting", f"--{key.replace('_', '-')}", problem) from None


def read(file: Path, **options: Any) -> int:
    """The table goes to standard output in UTF-8, and what was assumed to standard error."""
    frame, findings = preview(file, file_settings(options))
    for column in frame.select_dtypes("category"):
        frame[column] = recoded(frame[column], _as_text)
    for finding in findings:
        print(f"{finding.severity.capitalize()}: {finding}", file=sys.stderr)
    try:
        sys.stdout.flush()
        frame.rename(columns=_as_text).to_csv(
            sys.stdout.buffer, index=False, lineterminator="\n", float_format="%.15g"
        )
        sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _as_text(label: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a label for a formula."""
    return f"'{label}" if is_formula(label) else label
