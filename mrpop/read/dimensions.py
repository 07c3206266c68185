"""The labels of a table's own columns, in mrpop's form."""

import re
from collections.abc import Collection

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
from mrpop.read.cells.sheet import Request
from mrpop.read.counts import unreadable
from mrpop.settings.section import is_formula
from mrpop.settings.tables import FlowSettings, TableSettings

_ADVICE = {
    "age": "Ages are written as 7, 0-4 or 85+",
    "sex": "The sexes are Female and Male",
    "year": "Years have four digits, or span as long as the table's period does, as 2015/16",
    "triangle": "The triangles are Lower and Upper",
}
_REGION_ADVICE = "Name the region; one that is not known goes under `regions.unknown`"
_FORMULA_ADVICE = "A spreadsheet would take this name for a formula"
_SPAN_ADVICE = "A span must be that of a flow, as long as its `interval`, with `year_label` `start` or `end`"
_BULLET_OR_MARK = re.compile(rf"^-+ ?(?=[^\W\d_])|(?<=\S) ?{SUPERSCRIPTS}$")


def parse_labels(
    column: pd.Series, source: str, request: Request, totals: Collection[str] = ()
) -> tuple[pd.Categorical, list[Finding]]:
    """The column in mrpop's labels, and an error for each that has none. `totals` name sums of regions."""
    name, labels = str(column.name), labels_of(column)
    if name == "year":
        forms = {label: _year(label, request.settings) for label in labels}
    elif name in _ADVICE:
        forms = own_forms(name, labels)
    else:
        names = {label: _BULLET_OR_MARK.sub("", label) for label in labels}
        forms = {
            label: TOTAL if bare in totals or is_total(bare, of_regions=True) else bare
            for label, bare in names.items()
            if not is_formula(bare)
        }
    remedies = {label: _remedy(name, label, request.prefix) for label in labels if not forms.get(label)}
    findings = unreadable(column, remedies, source)
    if name in ("age", "sex"):
        findings += _readings(name, forms, source)
    return recoded(column, lambda label: forms.get(label) or ""), findings


def _readings(name: str, forms: dict[str, str | None], source: str) -> list[Finding]:
    """Notes on the labels that were not taken at their word."""
    dated = [label for label in forms if not is_age(label) and age_from_date(label)]
    fitted = [label for label, form in forms.items() if form != own_form(name, label)]
    notes = []
    for check, labels, what in (
        ("age_as_date", dated, "ages that a spreadsheet turned into dates were read back"),
        (f"{name}_by_neighbours", fitted, "labels were read so that they fit with the others"),
    ):
        if readings := listed(f"{quoted(label)} as {forms[label]}" for label in labels):
            notes.append(Finding("note", check, source, f"{what}: {readings}."))
    return notes


def with_remaining_ages(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A label such as `Y_OPEN` takes in the ages just below it that have no counts in that place and year."""
    ages = cells["age"].array
    groups = [AgeGroup.from_label(label) if label[:1].isdecimal() else None for label in ages.categories]
    edges = np.array([(group.start, group.stop or -1) if group else (-1, 0) for group in groups])
    start, stop = edges[ages.codes].T
    series = cell_numbers(cells, [key for key in keys if key != "age"])
    is_counted = cells["count"].notna().to_numpy()
    last_stop = pd.Series(stop * is_counted).groupby(series).transform("max").to_numpy()
    is_open = (stop == -1) & (start == start.max()) & is_counted & (last_stop > 0)
    has_open = pd.Series(is_open).groupby(series).transform("any").to_numpy()
    labels = [*ages.categories, *(f"{age}+" for age in range(OLDEST_AGE + 2))]
    codes = np.where(is_open, len(edges) + last_stop, ages.codes)
    return cells.assign(age=coded(codes, labels))[is_open | ~has_open | (start < last_stop)]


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


def _remedy(name: str, label: str, prefix: str) -> str:
    advice = _ADVICE.get(name, _FORMULA_ADVICE if label else _REGION_ADVICE)
    advice = _SPAN_ADVICE if name == "year" and parse_period(label) else advice
    return f"{advice}. Correct the label, change it with `{prefix}rename`, or leave it out with `drop`."
