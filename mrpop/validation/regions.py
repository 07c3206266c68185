"""Whether the tables agree on their regions."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mrpop.core.arrays import TOTAL
from mrpop.core.findings import Finding
from mrpop.core.messages import SHOWN, capped, counted, did_you_mean, quoted
from mrpop.core.tables import Table
from mrpop.prepare.scope import regions_of
from mrpop.read.cells.labels import is_total
from mrpop.read.geography import RECODED
from mrpop.read.levels import find_levels, mixed_levels
from mrpop.settings.project import Project
from mrpop.settings.section import is_formula


def check_regions(tables: Mapping[str, Table], project: Project) -> list[Finding]:
    """Compare each table's regions with the population's."""
    regions = regions_of(tables["population"], project) if "population" in tables else ()
    regions = tuple(region for region in regions if region.casefold() != TOTAL.casefold())
    findings = []
    for table in tables.values():
        found = _regions_in(table)
        totals = found.index.str.casefold() == TOTAL.casefold()
        if table.name == "population" or "internal" in table.name.split("_"):
            findings += [_total(table, row) for row in found.loc[totals, "min"]]
        if not regions or totals.all() or table.name == "population":
            continue
        strange = found[~totals & ~found.index.isin([*regions, *project.regions.unknown])]
        first_few = [_unknown(table, name, rows, regions) for name, rows in strange.head(SHOWN).iterrows()]
        findings += capped(first_few, table.source, len(strange))
    return findings


def check_listed_regions(tables: Mapping[str, Table], project: Project) -> list[Finding]:
    """Warn of names under `regions` that no table has: they are probably misspelt."""
    found = {name for table in tables.values() for name in _regions_in(table).index}
    return [
        Finding(
            "warning",
            "unused_region",
            f"regions.{key}",
            f"no table has {quoted(name)}.",
            did_you_mean(name, found),
        )
        for key in ("exclude", "unknown")
        for name in getattr(project.regions, key)
        if name not in found and not is_total(name, of_regions=True)
    ]


def check_listed_breaks(population: Table, project: Project) -> list[Finding]:
    """A break is at one of a region's dates, after the first. Those after the base year do not matter."""
    regions, dates = regions_of(population, project), sorted(population.frame["year"].unique())[1:]
    faults = []
    for region, years in project.regions.breaks.items():
        if region not in (*regions, TOTAL):
            faults.append((f"the population has no region {quoted(region)}.", did_you_mean(region, regions)))
        faults += [
            (f"{year} is not one of the population's later dates.", "Give the first year after the break.")
            for year in years
            if year not in dates and year <= project.projection.base_year
        ]
    return [Finding("error", "bad_setting", "regions.breaks", *fault) for fault in faults]


def check_parents(population: Table, regions: Sequence[str], project: Project) -> list[Finding]:
    """Each of the `regions` needs one row, with a parent. Other regions of the table may have one too."""
    if (rows := population.parents) is None or project.regions.parents is None:
        return []
    source, names = project.regions.parents.path.as_posix(), rows["region"]
    known = {*population.frame["region"].unique(), *project.regions.exclude, *project.regions.unknown}
    missing, used = pd.Index(regions).difference(names, sort=False), rows[names.isin(regions)]
    is_unusable = used["parent"].map(lambda name: name in ("", TOTAL) or is_formula(name)).astype(bool)

    def unknown(row: int) -> tuple[str, str]:
        remedy = "Correct the name, remove the row, or list it under `regions.exclude`."
        problem = f"the region {quoted(names[row])} is not in the population table."
        return problem, f"{did_you_mean(names[row], missing)} {remedy}".strip()

    def repeated(row: int) -> tuple[str, str]:
        first = names.eq(names[row]).idxmax()
        problem = (
            f"{quoted(names[row])} already has the parent {quoted(rows['parent'][first])}, in row {first}."
        )
        return problem, "Keep one row. To split a region between parents, use `geography`."

    def unusable(row: int) -> tuple[str, str]:
        problem = f"{quoted(rows['parent'][row])} cannot be the parent of {quoted(names[row])}."
        return problem, "Give it a name other than `Total`, which a spreadsheet would not take for a formula."

    findings = []
    for check, faulty, words in (
        ("unknown_region", rows.index[~names.isin(known)], unknown),
        ("bad_parent", used.index[used["region"].duplicated()], repeated),
        ("bad_parent", used.index[is_unusable], unusable),
    ):
        first_few = [Finding("error", check, f"{source}, row {row}", *words(row)) for row in faulty[:SHOWN]]
        findings += capped(first_few, source, len(faulty))
    remedy = "Add a row with its parent, or list it under `regions.exclude`."
    first_few = [
        Finding("error", "bad_parent", source, f"there is no row for the region {quoted(name)}.", remedy)
        for name in missing[:SHOWN]
    ]
    return findings + capped(first_few, source, len(missing))


def check_levels(population: Table, project: Project) -> list[Finding]:
    """Regions that match sums of others in every sex and age would count their people twice."""
    cells = [key for key in population.label_columns if key != "region"]
    frame, parts = population.frame, [population.frame]
    if population.parents is not None:  # a sum of other parents' areas has no parent, and is refused for that
        parent_of = dict(population.parents.to_numpy())
        parts = [rows for _, rows in frame.groupby(frame["region"].map(parent_of), sort=False)]
    findings = []
    for part in parts:
        levels = find_levels(part, cells, project.projection.base_year)
        if levels.is_sure or not (project.regions.level or len(parts) > 1):  # or else it may be chance
            findings += mixed_levels(levels, project.regions.exclude, population.source)
    return findings


def check_recoded(table: Table, project: Project) -> list[Finding]:
    """Tables made from data frames have had the lookup applied only if they were given the project."""
    if project.geography is None or any(remark.check == RECODED for remark in table.remarks):
        return []
    problem, remedy = "`geography` was not applied to this table.", "Pass the project to `from_frames`."
    return [Finding("error", "contradictory_settings", table.source, problem, remedy)]


def _regions_in(table: Table) -> pd.DataFrame:
    """By region, its first row (`min`) and its number of rows (`size`)."""
    columns = [table.frame.groupby(column)["row"].agg(["min", "size"]) for column in table.region_columns]
    return (
        pd.concat(column.set_axis(column.index.astype("str")) for column in columns)
        .groupby(level=0)
        .agg({"min": "min", "size": "sum"})
        .sort_values("min")
    )


def _total(table: Table, row: int) -> Finding:
    problem = "the only region is a total."
    remedy = f"If it is the one region to project, name it with `tables.{table.name}.rename`."
    return Finding("error", "total_as_region", f"{table.source}, row {row}", problem, remedy)


def _unknown(table: Table, name: str, rows: pd.Series, regions: Sequence[str]) -> Finding:
    others = f" and {counted(rows['size'] - 1, 'other')}" if rows["size"] > 1 else ""
    problem = f"the region {quoted(name)} is not in the population table."
    remedy = (
        f"{did_you_mean(name, regions)} Correct it, or list it under `regions.exclude` or `regions.unknown`; "
        "or under `regions.totals` if it is the whole country."
    )
    return Finding(
        "error", "unknown_region", f"{table.source}, row {rows['min']}{others}", problem, remedy.strip()
    )
