"""`mrpop constants`: every number that shapes a forecast and is not estimated from the data."""

import csv
import sys
from pathlib import Path

from mrpop.core.constants import constants_in_force
from mrpop.read.project_file import load_project
from mrpop.settings.constants import Constants


def constants(project: Path | None) -> int:
    values = constants_in_force(load_project(project)) if project else dict(Constants())
    rows = [
        (name, _exact(values[name]), _exact(field.default), " ".join(str(field.description).split()))
        for name, field in Constants.model_fields.items()
    ]
    csv.writer(sys.stdout, lineterminator="\n").writerows([("name", "value", "default", "meaning"), *rows])
    return 0


def _exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
