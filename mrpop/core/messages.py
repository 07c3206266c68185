"""Phrases that messages about input have in common."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import pandas as pd

from mrpop.core.findings import Finding

SHOWN = 5
"""How many repeats of one fault are spelt out."""
_LABELS = ("group", "child_group", "from_group", "to_group", "stream", "sex", "age", "triangle")


def amount(number: float) -> str:
    """A count of people, with decimals only where they matter."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def counted(number: int, noun: str) -> str:
    """`1 row` or `2 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object], limit: int = SHOWN) -> str:
    """`a, b and c`, or the first few and how many more."""
    words = [str(item) for item in items]
    if len(words) > limit + 1:
        words = [*words[:limit], f"{len(words) - limit:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(text: object) -> str:
    """A value from the input, safe to print and not too long."""
    text = str(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A question that names the choice most like `word`, or nothing if none is close."""
    folded = {choice.casefold(): choice for choice in sorted(choices)}
    word = word.casefold()
    longer = [choice for choice in folded if len(word) > 2 and choice.startswith(word)]
    close = longer if len(longer) == 1 else get_close_matches(word, folded, n=1, cutoff=0.7)
    return f"Did you mean {quoted(folded[close[0]])}?" if close else ""


def capped(findings: Sequence[Finding], place: str, total: int | None = None) -> list[Finding]:
    """The first few findings of one kind, and one that says how many more there are."""
    more = (len(findings) if total is None else total) - SHOWN
    if more <= 0:
        return list(findings)
    rest = replace(findings[0], place=place, problem=f"and {more:,} more like this.", remedy="")
    return [*findings[:SHOWN], rest]


def said_once(findings: Iterable[Finding], *, but_for_numbers: bool = False) -> list[Finding]:
    """The findings, with those that say the same of several files as one.

    With `but_for_numbers`, notes that differ only in their numbers count as the same.
    """
    alike: dict[tuple[str, ...], dict[str, Finding]] = {}
    for finding in findings:
        is_loose = but_for_numbers and finding.severity == "note"
        problem = re.sub(r"'.*'|[0-9][0-9,.]*", "", finding.problem) if is_loose else finding.problem
        key: tuple[str, ...] = (finding.severity, finding.check, problem, finding.remedy)
        file = finding.place.split(", row")[0]
        while alike.get(key, {}).get(file, finding) != finding:  # another in the same file stays apart
            key = (*key, "")
        alike.setdefault(key, {})[file] = finding
    merged = []
    for first, *others in (by_file.values() for by_file in alike.values()):
        if all(other.problem == first.problem for other in others):
            merged.append(replace(first, place=listed((each.place for each in (first, *others)), 3)))
        else:
            merged.append(
                replace(first, problem=f"{first.problem} So too in {counted(len(others), 'other file')}.")
            )
    return merged


def for_rows(rows: pd.DataFrame, place: str, describe: Callable[[dict[str, Any]], Finding]) -> list[Finding]:
    """A finding for each of the first few rows, and one that says how many more there are."""
    return capped([describe(row) for row in rows.head(SHOWN).to_dict("records")], place, len(rows))


def cell_name(row: dict[str, Any]) -> str:
    """`Nelson, Male, 90+ in 2003`."""
    where = row["region"] if "region" in row else f"{row['origin']} to {row['destination']}"
    labels = [where, *(row[column] for column in _LABELS if column in row)]
    return f"{', '.join(labels)} in {row['year']}"
