"""Measures of the numbers themselves: whether they are thousands, shares, or codes for a missing count."""

from collections.abc import Iterator, Mapping

import numpy as np

from mrpop.core.messages import cell_name
from mrpop.core.tables import Table
from mrpop.read.units import DECIMALS, are_fractions
from mrpop.settings.project import Project
from mrpop.validation.counts import Measures

_DIGITS = [text for length in range(3, 10) for text in ("9" * length, "8" * length, "7" * length)]
CODES = {sign * int(text) for text in (*_DIGITS, "9998", "9997", "99998", "99997") for sign in (1, -1)} | {
    -99
}
"""Numbers that offices write in place of a count that they do not have."""


def value_measures(tables: Mapping[str, Table], project: Project) -> Iterator[Measures]:
    for name, table in tables.items():
        names, counts = {"place": table.source, "table": name}, table.frame["count"]
        if name == "population":
            yield names | _population_units(tables, project)
        elif project.tables.of_flow(name).holds_rates:
            yield names | {"median_rate": counts[counts != 0].abs().median()}
        yield from (names | code for code in _codes(table))


def _population_units(tables: Mapping[str, Table], project: Project) -> Measures:
    """Whole counts of births or deaths settle the unit, since a wrong one would give absurd rates."""
    table = tables["population"]
    if not are_fractions(table.frame["count"]):
        return {}
    wholes = [[], ["sex"]] if "sex" in table.frame else [[]]
    sums = [table.frame.groupby(["year", "region", *within])["count"].sum() for within in wholes]
    gap, whole = min(((each / whole - 1).abs().max(), whole) for each in sums for whole in (1, 100))
    is_settled = any(
        not (project.tables.of_flow(name).holds_rates or are_fractions(tables[name].frame["count"]))
        for name in tables.keys() & {"births", "deaths"}
    )
    is_in_doubt = any(remark.check == DECIMALS for remark in table.remarks) and not is_settled
    people = sums[0].groupby("year").sum().iloc[-1]
    return {
        "whole": str(whole),
        "percent_from_whole": 100 * gap,
        "people_with_decimals": people if is_in_doubt else np.nan,
    }


def _codes(table: Table) -> Iterator[Measures]:
    """For each code in the table, how far it lies from its cell's other years, and how often it recurs."""
    frame, counts = table.frame, table.frame["count"]
    if not (is_code := counts.isin(CODES)).any():
        return
    others = counts.mask(is_code).groupby([frame[key] for key in table.label_columns if key != "year"])
    size = np.maximum(others.transform("max").abs(), others.transform("min").abs())
    rows = frame.assign(distance=(counts - others.transform("median")).abs() / (size + 30))[is_code]
    for code, alike in rows.sort_values("distance", ascending=False).groupby("count"):
        width, [row] = max(10, abs(code) / 100), alike.head(1).to_dict("records")
        nearby = counts.between(code - width, code + width).sum() - len(alike)
        yield {
            "place": f"{table.source}, row {row['row']}",
            "code": f"{code:.0f}",
            "cell": cell_name(row),
            "rows": str(len(alike)),
            "distance": row["distance"],
            "recurrence": (len(alike) - 1) * 2 * width / (nearby + 1),
        }
