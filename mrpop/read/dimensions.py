"""The labels of a table's own columns, in mrpop's form."""

import re
from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.ages import OLDEST_AGE, age_from_date, is_age
from mrpop.read.cells.columns import cell_numbers, coded, labels_of, recoded
from mrpop.read.cells.labels import is_total, own_form, own_forms
from mrpop.read.cells.numbers import SUPERSCRIPTS
from mrpop.read.cells.periods import parse_period
from mrpop.read.counts import for_labels
from mrpop.settings.section import is_formula
from mrpop.settings.tables import FlowSettings, TableSettings

_ADVICE = {
    "age": "Ages are written as 7, 0-4 or 85+",
    "sex": "The sexes are Female and Male",
    "year": "Years have four digits, or span as long as the table's period does, as 2015/16",
    "triangle": "The triangles are Lower and Upper",
}
_REGION_ADVICE = "Name the region; one that is not known goes under `regions.unknown`"
_BULLET_OR_MARK = re.compile(rf"^-+ ?(?=[^\W\d_])|(?<=\S) ?{SUPERSCRIPTS}$")


def parse_labels(
    column: pd.Series, settings: TableSettings, totals: Collection[str], source: str, prefix: str
) -> tuple[pd.Categorical, list[Finding]]:
    """The column in mrpop's labels, and an error for each that has none. `totals` name sums of regions."""
    name, labels = str(column.name), labels_of(column)
    if name == "year":
        forms = {label: _year(label, settings) for label in labels}
    elif name in _ADVICE:
        forms = own_forms(name, labels)
    else:
        names = {label: _BULLET_OR_MARK.sub("", label) for label in labels}
        forms = {
            label: TOTAL if bare in totals or is_total(bare, of_regions=True) else bare
            for label, bare in names.items()
            if not is_formula(bare)
        }
    refused = [label for label in labels if not forms.get(label)]
    findings = for_labels(column, refused, source, partial(_unreadable, name, prefix))
    if name == "age":
        findings += _readings(forms, source)
    return recoded(column, lambda label: forms.get(label) or ""), findings


def _readings(forms: dict[str, str | None], source: str) -> list[Finding]:
    """Notes on the ages that were not taken at their word."""
    kinds = {
        ("age_as_date", "ages that a spreadsheet turned into dates were read back"): [
            label for label in forms if not is_age(label) and age_from_date(label)
        ],
        ("age_by_neighbours", "ages were read so that they fit with the other groups"): [
            label for label, form in forms.items() if form != own_form("age", label)
        ],
    }
    return [
        Finding(
            "note", check, source, f"{what}: {listed(f'{quoted(each)} as {forms[each]}' for each in labels)}."
        )
        for (check, what), labels in kinds.items()
        if labels
    ]


def with_remaining_ages(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A label such as `Y_OPEN` takes in the ages just below it that have no counts in that place and year."""
    groups = {label: AgeGroup.from_label(label) for label in labels_of(cells["age"]) if label[:1].isdecimal()}
    edges = np.array(
        [
            [groups[label].start, groups[label].stop or -1] if label in groups else [-1, 0]
            for label in cells["age"].array.categories
        ]
    )
    start, stop = edges[cells["age"].array.codes].T
    series = cell_numbers(cells, [key for key in keys if key != "age"])
    is_counted = cells["count"].notna().to_numpy()
    reach = pd.Series(stop * is_counted).groupby(series).transform("max").to_numpy()
    is_open = (stop == -1) & (start == start.max()) & is_counted & (reach > 0)
    is_taken_in = pd.Series(is_open).groupby(series).transform("any").to_numpy() & (start >= reach) & ~is_open
    labels = [*cells["age"].array.categories, *(f"{age}+" for age in range(OLDEST_AGE + 2))]
    codes = np.where(is_open, len(edges) + reach, cells["age"].array.codes)
    return cells.assign(age=coded(codes, labels))[~is_taken_in]


def _year(label: str, settings: TableSettings) -> str | None:
    """A span is labelled by the end that `year_label` places at the same time."""
    period = parse_period(label)
    if period is None or period.part:
        return TOTAL if is_total(label) else label if re.fullmatch("[0-9]{4}", label) else None
    if period.first == period.last:
        return period.years
    if not isinstance(settings, FlowSettings) or period.last - period.first != settings.interval:
        return None
    return {"start": str(period.first), "end": str(period.last)}.get(settings.year_label)


def _unreadable(name: str, prefix: str, label: str, place: str) -> Finding:
    problem = f"{quoted(label)} cannot be read as `{name}`." if label else f"`{name}` is empty."
    if name == "year" and parse_period(label):
        advice = (
            "A span must be that of a flow, as long as its `interval`, with `year_label` `start` or `end`"
        )
    elif name not in _ADVICE and label:
        advice = "A spreadsheet would take this name for a formula"
    else:
        advice = _ADVICE.get(name, _REGION_ADVICE)
    remedy = f"{advice}. Correct the label, change it with `{prefix}rename`, or leave it out with `drop`."
    return Finding("error", f"unreadable_{name}", place, problem, remedy)
