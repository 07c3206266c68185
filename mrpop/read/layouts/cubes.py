"""Tables that declare their dimensions, and list one value for each combination of categories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrpop.core.arrays import Integers
from mrpop.read.cells.columns import coded
from mrpop.read.cells.headings import role_of
from mrpop.read.cells.labels import own_form
from mrpop.read.layouts.unfold import distinct_names
from mrpop.settings.section import plain_text


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: Sequence[str]
    codes: Sequence[str] = ()


def cube_labels(dimensions: Sequence[Dimension], positions: Integers) -> pd.DataFrame:
    """The labels of the cells at these positions, in a cube whose last dimension varies fastest.

    Codes get a column of their own, unless the labels are ages, sexes or years. The index counts from 1.
    """
    names, columns, stride = ["value"], list[pd.Categorical](), 1
    for dimension in reversed(dimensions):
        categories = positions // stride % len(dimension.labels)
        stride *= len(dimension.labels)
        labels, codes = (list(map(plain_text, texts)) for texts in (dimension.labels, dimension.codes))
        if (role := role_of(dimension.name)) in ("age", "sex", "year"):
            codes = []  # they can mislead: the code 5 may stand for ages 5-9
            labels = labels if role != "year" else _years(labels, dimension.codes)
        if codes and codes != labels:
            names.insert(1, f"{dimension.name}_code")
            columns.insert(0, coded(categories, codes))
        names.insert(1, plain_text(dimension.name))
        columns.insert(0, coded(categories, labels))
    return pd.DataFrame(dict(zip(distinct_names(names)[1:], columns, strict=True)), np.asarray(positions + 1))


def _years(labels: list[str], codes: Sequence[str]) -> list[str]:
    """The codes of periods, where only they can be understood."""
    unreadable = not all(own_form("year", label) for label in labels)
    return list(codes) if unreadable and codes and all(own_form("year", code) for code in codes) else labels
