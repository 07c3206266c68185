"""The tables of population groups and of streams of migration."""

import numpy as np
import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.places import place_name
from mrpop.core.results import OF, Projection


def with_groups(table: pd.DataFrame, outline: Projection) -> pd.DataFrame:
    """A table of places, with `region` and `group` for each one's name. `outline` is the regions'."""
    assert outline.groups is not None
    regions = [*map(str, outline.population["region"].values), TOTAL, *outline.outputs.areas]
    pairs = [(region, group) for region in regions for group in outline.groups.divided]
    position = pd.Index([place_name(*pair) for pair in pairs]).get_indexer(table["region"])
    table, labels = table[position >= 0], np.array(pairs, object)[position[position >= 0]]
    table = table.assign(region=labels[:, 0].astype(str))
    table.insert(list(table).index("region") + 1, "group", labels[:, 1].astype(str))
    return table.reset_index(drop=True)


def without_streams(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables, with the streams among their components moved to a table of their own."""
    tables, moved = dict(tables), []
    for name in [name for name, table in tables.items() if "component" in table]:
        is_stream = tables[name]["component"].str.contains(OF, regex=False)
        if is_stream.any():
            moved += [tables[name][is_stream]] * ("group" not in tables[name])
            tables[name] = tables[name][~is_stream].reset_index(drop=True)
    if moved:
        table = pd.concat(moved, ignore_index=True)
        parts = table["component"].str.partition(OF)
        table.insert(2, "stream", parts[2])
        tables["streams"] = table.assign(component=parts[0])
    return tables
