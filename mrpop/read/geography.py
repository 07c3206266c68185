"""Merging, splitting and recoding the regions of a table."""

from collections.abc import Sequence

import pandas as pd

from mrpop.core.findings import Finding, input_error
from mrpop.core.messages import amount, counted, listed, quoted
from mrpop.core.tables import region_columns
from mrpop.read.cells.columns import cell_numbers, labels_of, same_region, stacked
from mrpop.read.sums import combined
from mrpop.settings.tables import MigrationSettings, TableSettings

RECODED = "regions_recoded"
"""The check of the note that every table gets once the lookup has been applied to it."""


def recode_regions(
    frame: pd.DataFrame,
    keys: Sequence[str],
    name: str,
    settings: TableSettings,
    lookup: pd.DataFrame,
    source: str,
) -> tuple[pd.DataFrame, list[Finding]]:
    """Apply the lookup once. A region keeps its name in the years for which the lookup does not list it."""
    if name == "population":
        _require_whole_regions(frame, source)
    before = {label for column in region_columns(name) for label in labels_of(frame[column])}
    if isinstance(settings, MigrationSettings):
        frame, findings = _recode_moves(frame, settings, lookup, source)
    else:
        frame, findings = _recode(frame, "region", lookup), []
    rows = len(frame)
    frame, notes = combined(frame, keys, name, settings)

    after = {label for column in region_columns(name) for label in labels_of(frame[column])}
    problem = f"the lookup turned {counted(len(before), 'region')} into {len(after):,}."
    if unlisted := sorted(before.difference(lookup["from"], lookup["to"])):
        problem += f" It does not list {listed(map(quoted, unlisted))}, which stayed as given."
    findings += [Finding("note", RECODED, source, problem), *notes]
    if name in ("internal_in", "internal_out") and len(frame) < rows:
        problem = "totals in and out cannot show the moves inside a merged region, which still count in both."
        remedy = "Net migration is right, but turnover is too high. An origin-destination table avoids this."
        findings.append(Finding("warning", "merged_margins", source, problem, remedy))
    return frame, findings


def _recode_moves(
    frame: pd.DataFrame, settings: MigrationSettings, lookup: pd.DataFrame, source: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """Moves inside a new region drop out, unless they are transitions and can join its stayers."""
    frame = _recode(frame.assign(stayed=same_region(frame)), "origin", lookup)
    stayers = frame[frame["stayed"]]
    movers = _recode(frame[~frame["stayed"]], "destination", lookup)
    inside = same_region(movers)
    if settings.measure == "transitions":
        inside &= ~movers["year"].isin(stayers.loc[stayers["count"] > 0, "year"].unique()).to_numpy()
    findings = []
    if inside.any():
        problem = f"{amount(movers.loc[inside, 'count'].sum())} moves inside merged regions were left out."
        findings.append(Finding("note", "moves_within_region", source, problem))
    if lookup["weight"].between(0, 1, inclusive="neither").any():
        problem = "the lookup splits regions, and no moves between the parts of one are known."
        findings.append(Finding("warning", "split_region", source, problem))
    parts = [movers[~inside], stayers.assign(destination=stayers["origin"])]
    return stacked(parts).drop(columns="stayed").reset_index(drop=True), findings


def _recode(frame: pd.DataFrame, column: str, lookup: pd.DataFrame) -> pd.DataFrame:
    """Each row once for each region that it goes to, with that region's share of the count."""
    pair, _ = pd.factorize(cell_numbers(frame, [column, "year"]))
    firsts = frame[~pd.Series(pair).duplicated().to_numpy()]
    pairs = pd.DataFrame(
        {"from": firsts[column].astype("str").array, "year": firsts["year"].astype(int).array}
    )
    links = pairs.reset_index(names="pair").merge(lookup[lookup["weight"] > 0], on="from")
    links = links[links["year"].between(links["first_year"], links["last_year"])]
    kept = pairs.drop(index=links["pair"].unique()).reset_index(names="pair")
    links = pd.concat([links, kept.assign(to=kept["from"], weight=1.0)]).sort_values("pair", kind="stable")
    links["weight"] /= links.groupby("pair")["weight"].transform("sum")
    links = links.assign(to=links["to"].astype("str").astype("category"))[["pair", "to", "weight"]]
    copies = frame.assign(pair=pair).merge(links, on="pair")
    recoded = {column: copies["to"], "count": copies["count"] * copies["weight"]}
    return copies.assign(**recoded)[frame.columns]


def _require_whole_regions(population: pd.DataFrame, source: str) -> None:
    """A row that one region lacks could not be noticed once it is merged with others."""
    rows = population.groupby(["year", "region"]).size()
    usual = rows.groupby("year").transform("max")
    if (short := rows < usual).any():
        year, region = key = short.idxmax()
        problem = (
            f"{quoted(region)} has {counted(rows[key], 'row')} in {year}, where others have {usual[key]}."
        )
        remedy = "Add the rest, with a count of 0 if nobody lives there, or leave the region out with `drop`."
        raise input_error("incomplete_population", source, problem, remedy)
