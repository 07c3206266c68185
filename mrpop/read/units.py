"""What a table says of its numbers: that they are in thousands, or are rates and not counts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mrpop.core.findings import Finding
from mrpop.core.messages import quoted
from mrpop.read.cells.columns import labels_of
from mrpop.read.cells.sheet import Sheet, column_name
from mrpop.read.cells.vocabulary import as_words, folded, mentions
from mrpop.settings.checks import Severity

Unit = float | Literal["rates"]
RATES: Literal["rates"] = "rates"

DECIMALS = "decimals"
"""The name of the note that counts have decimals as thousands would, with no unit stated."""

_THOUSAND = r"1[ ,.'’]?000(?![ ,.'’]?[0-9])"
_IN_FIGURES = re.compile(
    rf"(?:\bx|[×*]|\b[ie]n|\bi) ?{_THOUSAND}|[(\[] ?{_THOUSAND}(?:['’]?s)? ?[)\]]"
    rf"|^{_THOUSAND}$|\b1,?000['’]?s\b"
    r"|(?<![0-9])['’‘`(] ?000(?![0-9])|(?<![0-9 ,.]) ?\b000['’]?s\b|^000$|\bx ?10(?:\^3|³)"
)
_WORDS = {"millions": 1e6, "ten_thousands": 1e4, "thousands": 1e3}
_NOT_MEASURES = ("region", "origin", "destination", "year", "count", "flag", "status")


@dataclass(frozen=True)
class Statement:
    unit: Unit
    wording: str
    """Where the table says so, as a clause."""
    is_firm: bool
    """Whether it is said of these very numbers, and not in a title that may cover others too."""


def unit_in(text: str) -> Unit | None:
    words = folded(text.replace("_", " "))
    per = rf"{as_words('per').pattern} ?(?:1[ ,.]?00|10[ ,.]?000|{as_words('thousands').pattern})"
    if mentions(text, RATES) or re.search(per, words) or re.fullmatch("pc|rt", words):
        return RATES
    if unit := next((unit for meaning, unit in _WORDS.items() if mentions(text, meaning)), None):
        return unit
    people = rf"(?<![0-9])(?<![0-9][ ,.]){_THOUSAND} ?{as_words('count').pattern}"
    return 1e3 if _IN_FIGURES.search(words) or re.search(people, words) else None


def is_derived(label: str) -> bool:
    """Whether a label names a rate, a share or an average, and not a count."""
    return unit_in(label) == RATES or mentions(label, "average")


def stated_units(sheet: Sheet) -> Iterator[Statement]:
    """From the columns of labels, the heading over the numbers, and then the titles and footnotes."""
    for column, given in sheet.cells.select_dtypes("category").items():
        name = column_name(column)
        if name.split(" ")[0] in _NOT_MEASURES or len(labels := labels_of(given)) > 30:
            continue
        is_firm = len(labels) == 1 or bool(re.search("unit|scalar|section|measure|across", name))
        for label in labels:
            is_power = name == "unit mult" and re.fullmatch(r"-?[1-9](\.0)?", label)
            is_label = name == "age" or (label == "1000" and not re.search("unit|scal|mult|factor", name))
            unit = 10 ** float(label) if is_power else None if is_label else unit_in(label)
            if unit and (is_firm or name == "sex"):
                yield Statement(unit, f"`{column}` is {quoted(label)}", True)
    for text in (sheet.measure, *sheet.captions):
        if unit := unit_in(text):
            yield Statement(unit, f"the numbers are headed {quoted(text)}", True)
    notes = [note for note in sheet.footnotes if len(note) < 60 and not re.search("(?i)round|nearest", note)]
    for text in (*sheet.titles, *notes, sheet.source.rpartition("/")[2]):
        if unit := unit_in(text):
            yield Statement(unit, f"the table says {quoted(text)}", False)


def are_fractions(counts: pd.Series) -> bool:
    """Whether most of the counts other than zero have decimals."""
    given = counts[counts.fillna(0) != 0]
    return bool(len(given) and (given % 1 != 0).mean() > 0.5)


def unit_findings(statements: list[Statement], counts: pd.Series, sheet: Sheet) -> list[Finding]:
    """A unit that the table mentions is an error until the project states one.

    Whole numbers are seldom rates, whatever a title says.
    """
    source, key = sheet.source, sheet.request.key("multiply")
    has_fractions = bool((counts > np.floor(counts)).any())
    for said in statements:
        if said.unit != RATES:
            remedy = f"Set `{key}` to the unit: {said.unit:.10g} if so, or 1 for persons."
            return [Finding("error", "unit", source, f"{said.wording}.", remedy)]
        if said.is_firm or has_fractions:
            problem = f"{said.wording}, so these may be rates or percentages, where counts belong."
            remedy = (
                "Give counts. Rates need `measure: rates`, and `multiply: 0.001` if per 1,000. "
                f"If these are counts, set `{key}` to 1."
            )
            severity: Severity = "error" if has_fractions else "warning"
            return [Finding(severity, "rates_as_counts", source, problem, remedy)]
    if are_fractions(counts) and np.allclose(counts, counts.round(3), rtol=0, atol=1e-9, equal_nan=True):
        return [Finding("note", DECIMALS, source, "most counts have decimals, and were read as persons.")]
    return []
