"""Tables that declare their dimensions, and list one value for each combination of categories."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import pandas as pd

from mrpop.read.cells.columns import coded
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.labels import own_form
from mrpop.read.cells.limits import MOST_VALUES, require_cells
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
    require_cells(prod(len(dimension.labels) for dimension in dimensions), source, MOST_VALUES)
    cells = pd.MultiIndex.from_product([range(len(dimension.labels)) for dimension in dimensions])
    names, columns = ["value"], list[pd.Categorical]()
    for dimension, categories in zip(dimensions, cells.codes, strict=True):
        labels, codes = (list(map(plain_text, texts)) for texts in (dimension.labels, dimension.codes))
        role = role_of(dimension.name)
        names.append(plain_text(dimension.name))
        by_code = role == "year" and _are_years(codes) and not _are_years(labels)
        columns.append(coded(categories, codes if by_code else labels))
        if codes and codes != labels and role not in ("age", "sex", "year"):  # 5 may stand for ages 5-9
            names.append(f"{dimension.name}_code")
            columns.append(coded(categories, codes))
    return pd.DataFrame(dict(zip(distinct_names(names)[1:], columns, strict=True)), range(1, len(cells) + 1))


def _are_years(texts: list[str]) -> bool:
    return bool(texts) and all(own_form("year", text) for text in texts)
