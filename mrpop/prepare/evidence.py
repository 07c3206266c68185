"""Saying, for each component, what was given and what was inferred."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset, Events, Evidence, Flows, Net, is_given
from mrpop.core.messages import listed
from mrpop.core.tables import Table
from mrpop.settings.project import Project

NOTHING = "Nothing."
NAMES = {
    "net_international": "Net international migration",
    "net_internal": "Net migration between regions",
    "net_migration": "Net migration",
}
METHODS = {
    "births": "from the children in the population and a standard schedule of mothers' ages",
    "deaths": "from the survival of older cohorts and a standard life table",
}
METHODS_WITHOUT_AGES = dict.fromkeys(METHODS, "by assuming a standard population, which just replaces itself")
OF_MIGRATION = "from cohort change and a standard schedule"


def evidence_of(dataset: Dataset, tables: Mapping[str, Table], project: Project) -> tuple[Evidence, ...]:
    years = dataset.population["year"].values
    given = listed(detail for detail in ("region", "sex", "age") if detail not in dataset.lacks)
    assumed = (
        f"The split by {listed(sorted(dataset.lacks))}, from a standard population. It is not published."
    )
    rows = [Evidence("Population", f"By {given}{_span(years)}.", assumed if dataset.lacks else NOTHING)]
    methods = METHODS_WITHOUT_AGES if "age" in dataset.lacks else METHODS
    for name, events in dataset.events.items():
        noun = "Rates" if project.tables.of_flow(name).holds_rates else "Counts"
        rows.append(_gross(name.capitalize(), events, noun, methods.get(name, OF_MIGRATION)))
    if (flows := dataset.internal_migration) is not None:
        noun = "Counts by origin and destination" if flows.has_corridors else "Counts in and out"
        row = _gross("Migration between regions", flows, noun, OF_MIGRATION)
        if not flows.has_corridors:
            more = "Origins and destinations, by proportional fitting."
            row = replace(row, inferred=more if row.inferred == NOTHING else f"{row.inferred} {more}")
        rows.append(row)
    rows += [_net(name, net, tables) for name, net in dataset.net.items()]
    if len(years) == 1 and not dataset.events:
        rows.append(
            Evidence("Births, deaths and migration", NOTHING, "Nothing: the future is as it is stated.")
        )
    if not dataset.is_open:
        rows.append(
            Evidence("International migration", NOTHING, "Nothing: the population is taken to be closed.")
        )
    return tuple(rows)


def _gross(component: str, table: Events | Flows, noun: str, method: str) -> Evidence:
    ends, stated = table.exposure["period"].values, is_given(table, "total")
    if not stated.any():
        return Evidence(component, NOTHING, f"Everything, {method}.")
    details = ["region"] * isinstance(table, Events) + ["sex"] * (table.exposure.sizes["sex"] > 1) + ["age"]
    have = [detail for detail in details if is_given(table, detail)[stated].all()]
    lacking = [f"the split by {listed(detail for detail in details if detail not in have)}"] * (
        have != details
    )
    if have == details and not is_given(table, "cell")[stated].all():
        lacking.append("each region's own age pattern")
    lacking += ["the years outside the table's"] * (not stated.all())
    by = f", by {listed(have)}" if have else "" if isinstance(table, Flows) else " for the whole country"
    inferred = f"{', and '.join(lacking).capitalize()}, {method}." if lacking else NOTHING
    return Evidence(component, f"{noun}{by}{_span(ends[stated])}.", inferred)


def _net(name: str, net: Net, tables: Mapping[str, Table]) -> Evidence:
    stated, turnover = net.totals["given"].values, "Gross flows are assumed, and are not published."
    if not stated.any():
        wider = {"net_migration", "net_international" if name == "net_migration" else name} & set(tables)
        given = "Only a wider total, such as the whole country's." if wider else NOTHING
        return Evidence(NAMES[name], given, f"What the other components leave of cohort change. {turnover}")
    others = ", and other years," * (not stated.all())
    inferred = f"Any ages and sexes that the table lacks{others} from cohort change. {turnover}"
    return Evidence(NAMES[name], f"By region{_span(net.totals['period'].values[stated])}.", inferred)


def _span(ends: Floats) -> str:
    first, last = int(np.floor(ends[0])), int(np.floor(ends[-1]))
    return f", {first} to {last}" if first < last else f", {last}"
