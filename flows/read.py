"""`mrpop read`: a file as mrpop sees it."""

import os
import sys
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mrpop.core.findings import input_error
from mrpop.read.cells.columns import recoded
from mrpop.read.preview import preview
from mrpop.settings.files import FileSettings
from mrpop.settings.section import is_formula


def read(file: Path, **options: Any) -> int:
    """The table goes to standard output in UTF-8, and what was assumed to standard error."""
    try:
        settings = FileSettings(**options)
    except ValidationError as error:
        key, *_ = error.errors()[0]["loc"] or ["encoding"]
        problem = {
            "encoding": "this is not the name of an encoding.",
            "range": "this is not a range of cells such as B3:H40.",
        }.get(str(key), "numbers start at 1.")
        raise input_error("bad_setting", f"--{str(key).replace('_', '-')}", problem) from None
    frame, findings = preview(file, settings)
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
