"""Tables that declare their dimensions, and list one value for each combination of categories."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import pandas as pd

from mrpop.read.cells.columns import coded
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.labels import own_form
from mrpop.read.cells.limits import require_cells
from mrpop.read.layouts.unfold import distinct_names
from mrpop.settings.section import plain_text


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: Sequence[str]
    codes: Sequence[str] = ()


def cube_labels(dimensions: Sequence[Dimension], source: str) -> pd.DataFrame:
    """The labels of every cell of a cube whose last dimension varies fastest. The index counts from 1.

    Codes get a column of their own, unless the labels are ages, sexes or years.
    """
    require_cells(prod(len(dimension.labels) for dimension in dimensions), source, dense=True)
    cells = pd.MultiIndex.from_product([range(len(dimension.labels)) for dimension in dimensions])
    names, columns = ["value"], list[pd.Categorical]()
    for dimension, categories in zip(dimensions, cells.codes, strict=True):
        labels, codes = (list(map(plain_text, texts)) for texts in (dimension.labels, dimension.codes))
        role = role_of(dimension.name)
        names.append(plain_text(dimension.name))
        columns.append(coded(categories, _years(labels, codes) if role == "year" else labels))
        if codes and codes != labels and role not in ("age", "sex", "year"):  # 5 may stand for ages 5-9
            names.append(f"{dimension.name}_code")
            columns.append(coded(categories, codes))
    return pd.DataFrame(dict(zip(distinct_names(names)[1:], columns, strict=True)), range(1, len(cells) + 1))


def _years(labels: list[str], codes: Sequence[str]) -> list[str]:
    """The codes of periods, where only they can be understood."""
    unreadable = not all(own_form("year", label) for label in labels)
    return list(codes) if unreadable and codes and all(own_form("year", code) for code in codes) else labels
