"""The labels that tell the parts of a table apart, in their captions, titles, sheet names and file names."""

import os
import re
from collections.abc import Sequence

from mrpop.read.cells.headings import SECTION, split_headings
from mrpop.read.cells.labels import kind_of_labels
from mrpop.read.cells.vocabulary import mentions

PIECE = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![^\W\d_A-Z])|[0-9]+|.")
_DIGITS_OF_DATE = re.compile(r"(?<!\d)(?:((?:19|20)\d\d)[01]\d[0-3]\d|[0-3]\d[01]\d((?:19|20)\d\d))(?!\d)")
_TABLE_NUMBER = re.compile(r"^\w+\.? (?![0-9]{4}\b)[0-9][\w.]*(?::|\.| [-–]) ")


def told_apart(parts: Sequence[Sequence[str]]) -> list[tuple[str, list[str]]]:
    """Rows of labels, one for each part, from its texts, of which the most direct comes first.

    Years, sexes and ages come from the first texts that differ in them. Other words are a `section` if they
    are in the first texts that differ at all, or if the parts cannot be told apart without them.
    """
    kinds: dict[str, list[str]] = {}
    others: list[list[str]] = []
    for texts in zip(*([without_asides(text) for text in part] for part in parts), strict=False):
        rows = split_headings(differing(texts)) if len(set(texts)) > 1 else []
        for kind, labels in rows:
            if kind and len(set(labels)) > 1:
                kinds.setdefault(kind, labels)
            elif len(rows) == 1:
                after = [re.split(r"[:,] | [-–] ", text, maxsplit=1) for text in texts]
                is_keyed = len({each[0] for each in after}) == 1
                others.append([each[-1] for each in after] if is_keyed else list(texts))
            elif len(set(labels)) > 1:
                others.append(labels)
    found = list(kinds.items())
    for labels in sorted(others, key=lambda labels: all(re.search("[0-9]", label) for label in labels)):
        known = [row for _, row in found]
        is_direct = labels is others[0] and not re.search("[0-9]", labels[0])
        if is_direct or len(set(zip(*known, labels, strict=True))) > len(set(zip(*known, strict=True))):
            found.append((SECTION, labels))
    return found


def without_asides(text: str) -> str:
    """Without the number of the table, or a clause that dates something else. `20210630` is 2021."""
    text = _DIGITS_OF_DATE.sub(lambda date: date[1] or date[2], text)
    clauses = re.split(r"(?=[;(]|(?<![0-9]),|(?<=[0-9]{4}),)", _TABLE_NUMBER.sub("", text))
    kept = "".join(clause for clause in clauses if not mentions(clause, "other_date"))
    return "" if mentions(clauses[0], "other_date") else kept


def differing(texts: Sequence[str]) -> list[str]:
    """The texts without the words that all begin or end with, unless those are part of a label."""
    pieces = [PIECE.findall(text) for text in texts]
    for end in (-1, 0):
        while all(pieces) and len({each[end] for each in pieces}) == 1 and len(set(texts)) > 1:
            if kind_of_labels(["".join(each) for each in pieces]) in ("year", "age"):
                break
            pieces = [each[:-1] if end else each[1:] for each in pieces]
    short = ["".join(each).strip(" ,:;_") for each in pieces]
    stems = [re.sub(r"[\W\d_]", "", text) for text in short]
    for shared in (os.path.commonprefix(stems), os.path.commonprefix([stem[::-1] for stem in stems])[::-1]):  # noqa: RUF071
        bare = list({stem.replace(shared, "", 1) for stem in stems})
        if kind_of_labels(bare) == "sex" != kind_of_labels(list(set(stems))):
            return [text.replace(shared, " ", 1).strip() for text in short]  # as in `popf` and `popm`
    return short
