"""The parents of small areas in a release: their own files, and their names in its tables."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd

from mrpop.core.dataset import PARENT_MARK

MOST_AREAS_TOGETHER = 100
"""With more, each parent has files of its own."""
OF_AREAS = ("custom_population", "custom_components", "custom_indicators")


def parent_files(parents: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The path of each parent's files, less their suffix. Any file system keeps these names apart."""
    if len(parents) < 2 or sum(map(len, parents.values())) <= MOST_AREAS_TOGETHER:
        return {}
    files = {}
    for number, name in enumerate(parents, 1):
        letters = unicodedata.normalize("NFKD", name.removesuffix(PARENT_MARK)).encode("ascii", "ignore")
        words = re.findall("[a-z0-9]+", letters.decode().lower()[:40])
        files[name] = "-".join([f"parents/{number:0{len(str(len(parents)))}}", *words])
    return files


def with_plain_names(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """In the tables of areas, a parent needs no mark unless the region of its name is there too."""
    plain, regions = dict(tables), _regions(tables, "population")
    for name in OF_AREAS:
        present = _regions(tables, name)
        names = {region + PARENT_MARK: region for region in regions - present}
        plain |= _renamed(tables, name, names)
    return plain


def with_marks(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """What `with_plain_names` was given."""
    marked, shared = dict(tables), _regions(tables, "population") & _regions(tables, "custom_components")
    for name in OF_AREAS:
        present = _regions(tables, name)
        names = {region: region + PARENT_MARK for region in shared if region + PARENT_MARK not in present}
        marked |= _renamed(tables, name, names)
    return marked


def _regions(tables: Mapping[str, pd.DataFrame], name: str) -> set[str]:
    return set(tables[name]["region"].unique()) if {name, "custom_components"} <= tables.keys() else set()


def _renamed(
    tables: Mapping[str, pd.DataFrame], name: str, names: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    if not names.keys() & _regions(tables, name):
        return {}
    return {name: tables[name].assign(region=tables[name]["region"].map(lambda one: names.get(one, one)))}
