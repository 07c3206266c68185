"""Merging, splitting and recoding the regions of a table."""

import pandas as pd

from mrpop.core.findings import input_error
from mrpop.core.messages import amount, counted, listed, quoted
from mrpop.core.tables import region_columns
from mrpop.read.cells.columns import cell_numbers, labels_of, same_region, stacked
from mrpop.read.sums import combined
from mrpop.read.tidy import Rows
from mrpop.settings.tables import MigrationSettings

RECODED = "regions_recoded"
"""The check of the note that every table gets once the lookup has been applied to it."""


def recode_regions(rows: Rows, lookup: pd.DataFrame) -> Rows:
    """Apply the lookup once. A region keeps its name in the years for which the lookup does not list it."""
    ends = region_columns(rows.name)
    before = {label for column in ends for label in labels_of(rows.frame[column])}
    if rows.settings.holds_rates and len(before) > 1:
        problem, remedy = "`geography` cannot merge or split rates.", "Give counts, or rates for the nation."
        raise input_error("contradictory_settings", rows.source, problem, remedy)
    if rows.name == "population":
        _require_whole_regions(rows.frame, rows.source)
    if isinstance(rows.settings, MigrationSettings):
        rows = _recode_moves(rows, lookup, keeps_stayers=rows.settings.measure == "transitions")
    else:
        rows = rows.changed(_recode(rows.frame, "region", lookup))

    after = {label for column in ends for label in labels_of(rows.frame[column])}
    problem = f"the lookup turned {counted(len(before), 'region')} into {len(after):,}."
    if unlisted := sorted(before.difference(lookup["from"], lookup["to"])):
        problem += f" It does not list {listed(map(quoted, unlisted))}, which stayed as given."
    merged = combined(rows.noted("note", RECODED, problem))
    if rows.name in ("internal_in", "internal_out") and len(merged.frame) < len(rows.frame):
        problem = "totals in and out cannot show the moves inside a merged region, which still count in both."
        remedy = "Net migration is right, but turnover is too high. An origin-destination table avoids this."
        return merged.noted("warning", "merged_margins", problem, remedy)
    return merged


def _recode_moves(rows: Rows, lookup: pd.DataFrame, *, keeps_stayers: bool) -> Rows:
    """Moves inside a new region drop out, unless they are transitions and can join its stayers."""
    frame = _recode(rows.frame.assign(stayed=same_region(rows.frame)), "origin", lookup)
    stayers = frame[frame["stayed"]]
    movers = _recode(frame[~frame["stayed"]], "destination", lookup)
    inside = same_region(movers)
    if keeps_stayers:
        inside &= ~movers["year"].isin(stayers.loc[stayers["count"] > 0, "year"].unique()).to_numpy()
    if inside.any():
        problem = f"{amount(movers.loc[inside, 'count'].sum())} moves inside merged regions were left out."
        rows = rows.noted("note", "moves_within_region", problem)
    if lookup["weight"].between(0, 1, inclusive="neither").any():
        problem = "the lookup splits regions, and no moves between the parts of one are known."
        rows = rows.noted("warning", "split_region", problem)
    parts = [movers[~inside], stayers.assign(destination=stayers["origin"])]
    return rows.changed(stacked(parts).drop(columns="stayed").reset_index(drop=True))


def _recode(frame: pd.DataFrame, column: str, lookup: pd.DataFrame) -> pd.DataFrame:
    """Each row once for each region that it goes to, with that region's share of the count."""
    pair, _ = pd.factorize(cell_numbers(frame, [column, "year"]))
    firsts = frame[~pd.Series(pair).duplicated().to_numpy()]
    pairs = firsts[[column, "year"]].astype({column: "str", "year": int}).rename(columns={column: "from"})
    pairs = pairs.assign(pair=range(len(pairs)))
    links = pairs.merge(lookup[lookup["weight"] > 0], on="from")
    links = links[links["year"].between(links["first_year"], links["last_year"])]
    kept = pairs[~pairs["pair"].isin(links["pair"])]
    links = pd.concat([links, kept.assign(to=kept["from"], weight=1.0)]).sort_values("pair", kind="stable")
    links["weight"] /= links.groupby("pair")["weight"].transform("sum")
    links = links.assign(to=links["to"].astype("str").astype("category"))[["pair", "to", "weight"]]
    copies = frame.assign(pair=pair).merge(links, on="pair")
    return copies.assign(**{column: copies["to"]}, count=copies["count"] * copies["weight"])[frame.columns]


def _require_whole_regions(population: pd.DataFrame, source: str) -> None:
    """A row that one region lacks could not be noticed once it is merged with others."""
    rows = population.groupby(["year", "region"]).size()
    usual = rows.groupby("year").transform("max")
    if (short := rows < usual).any():
        year, region = key = short.idxmax()
        given = counted(rows[key], "row")
        problem = f"{quoted(region)} has {given} in {year}, where others have {usual[key]}."
        remedy = "Add the rest, with a count of 0 if nobody lives there, or leave the region out with `drop`."
        raise input_error("incomplete_population", source, problem, remedy)
