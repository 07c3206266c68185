"""A synthetic country whose people are divided between two groups."""

import numpy as np
import pandas as pd

from tests.baselines.forecasts import country

GROUPS = ["Citizen", "Foreign"]
FOREIGN = {"population": 0.1, "births": 0.2, "deaths": 0.05, "immigration": 0.7, "emigration": 0.4}
"""The foreign share of each table. So they have 2.25 times the citizens' fertility."""


def divided(table, column, shares):
    parts = [table.assign(**{column: label}, count=table["count"] * share) for label, share in shares.items()]
    return pd.concat(parts, ignore_index=True)


def grouped_tables(seed=7):
    """With groups in every table, changes of group, children's groups and two streams."""
    tables = country(regions=3, years=6, open_age=90, seed=seed)
    for name, table in tables.items():
        share = FOREIGN.get(name, 0.1)
        tables[name] = divided(table, "group", dict(zip(GROUPS, (1 - share, share), strict=True)))
    births, is_foreign = tables["births"], tables["births"]["group"] == "Foreign"
    tables["births"] = pd.concat(
        [
            births[~is_foreign].assign(child_group="Citizen"),
            divided(births[is_foreign], "child_group", {"Citizen": 0.25, "Foreign": 0.75}),
        ]
    )
    people = tables["population"].query("group == 'Foreign' and year > year.min()")
    changes = people.groupby(["region", "year"], as_index=False, observed=True)["count"].sum()
    tables["group_changes"] = changes.assign(
        from_group="Foreign", to_group="Citizen", count=changes["count"] * 0.04
    )
    for name in ("immigration", "emigration"):
        tables[name] = divided(tables[name], "stream", {"Near": 0.6, "Far": 0.4})
    return tables


def in_regions(places):
    """[draw, year, region, ...]: sums over the groups."""
    values = np.asarray(places)
    return values.reshape(*values.shape[:2], -1, len(GROUPS), *values.shape[3:]).sum(axis=3)
