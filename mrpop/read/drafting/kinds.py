"""Which of mrpop's tables a download is: by its words, or failing those by its ages."""

import re
from collections.abc import Iterable
from functools import partial

import pandas as pd

from mrpop.core.ages import AgeGroup
from mrpop.read.cells.vocabulary import folded, mentions

PROJECTION = "projection"
"""The kind of a table that looks ahead, and so is no input."""

_ENDS = {"arrivals": ("immigration", "internal_in"), "departures": ("emigration", "internal_out")}


def table_named(texts: Iterable[str]) -> str | None:
    """From the first text that names one kind. `Population` gives way, since many titles begin with it."""
    kinds = [kind for text in texts if (kind := _kind(text))]
    if PROJECTION in kinds:
        return PROJECTION
    return next((kind for kind in kinds if kind != "population"), kinds[0] if kinds else None)


def tables_by_label(labels: list[str], context: Iterable[str]) -> dict[str, list[str]]:
    """The labels of a column such as `component` or `direction`, by the table that each names."""
    is_internal = any(mentions(text, "internal") and not mentions(text, "international") for text in context)
    tables: dict[str, list[str]] = {}
    for label in labels:
        bare = {"in": "arrivals", "out": "departures"}.get(folded(label), label)
        if (kind := _kind(f"internal {bare}" if is_internal else bare)) and kind != PROJECTION:
            tables.setdefault(kind, []).append(label)
    return tables


def table_by_ages(by_age: pd.Series) -> str | None:
    """Mothers are neither children nor old, and most of those who die are old."""
    starts = pd.Series([AgeGroup.from_label(label).start for label in by_age.index], by_age.index)
    if len(by_age) < 4 or by_age.sum() <= 0 or by_age.min() < 0:
        return None
    if by_age[starts.between(15, 44)].sum() > 0.9 * by_age.sum() and starts.max() <= 65:
        return "births"
    return "deaths" if by_age[starts >= 60].sum() > 0.55 * by_age.sum() else None


def _kind(text: str) -> str | None:
    says = partial(mentions, text)
    if says(PROJECTION):
        return PROJECTION
    within, abroad = says("internal") and not says("international"), says("international")
    words = re.findall(r"[a-z]+", folded(text))
    if says("net") and (says("migration") or within or abroad):
        is_abroad_only = abroad and not says("internal")
        return "net_internal" if within else "net_international" if is_abroad_only else "net_migration"
    found = [kind for kind in ("births", "deaths") if says(kind)]
    edges = [*words[-1:], *words[: 2 if within else 1]] if within or abroad or says("migration") else []
    for (meaning, tables), word in zip(_ENDS.items(), ("in", "out"), strict=True):
        if says(meaning) or (word in edges and len(words) <= 4):
            found.append(tables[within])
    if found or says("migration") or says("not_count"):
        return found[0] if len(found) == 1 else None
    return "population" if says("population") else None
