"""The names of the causes, and what they say to a reader."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mrpop.release.numbers import about
from mrpop.settings.judgement import PRINCIPAL

PAST, FUTURE = "past", "future"

SIZE, AGES, NATION = "population size", "age structure", "national trend"
LONG_RUN, AVERAGE, REGION = "return to long-run level", "return to national average", "regional trend"
SHARE, GAP, CORRECTION = "pull on growth", "fading of unexplained change", "base correction"
LEARNT = {"size": "draw of larger places", "young adults": "draw for young adults"}
"""By the names of the rule for net migration."""
CONSTRAINT = "national projection"

SIGNS = dict.fromkeys(("births", "immigration", "internal_in", "adjustment"), 1)
SIGNS |= dict.fromkeys(("natural_change", "net_international", "net_internal", "net_migration"), 1)
SIGNS |= dict.fromkeys(("deaths", "emigration", "internal_out"), -1)
SUMS = {
    "natural_change": ("births", "deaths"),
    "net_international": ("immigration", "emigration"),
    "net_internal": ("internal_in", "internal_out"),
    "net_migration": ("net_international", "net_internal"),
}
QUANTITIES = {
    "tfr": "the fertility rate",
    "life_expectancy_female": "female life expectancy",
    "life_expectancy_male": "male life expectancy",
    "net_international": "net international migration",
    "net_internal": "net internal migration",
}
GROWTH = "growth"
"""All the components together, without any correction to the base population."""

IN_A_SENTENCE = {
    SIZE: "the change in the size of the population",
    AGES: "the changing age structure",
    NATION: "the national trend",
    LONG_RUN: "a return towards its long-run level",
    AVERAGE: "a return towards the national average",
    REGION: "its own recent trend",
    SHARE: "the tendency of past growth or decline to go on",
    LEARNT["size"]: "the tendency of larger places to gain migrants from smaller ones",
    LEARNT["young adults"]: "the tendency of places that draw young adults to gain migrants from others",
    GAP: "the fading of change that past records left unexplained",
}
THROUGH = {
    "births": "births",
    "deaths": "deaths",
    "net_international": "international migration",
    "net_internal": "migration within the country",
    "net_migration": "migration",
    "adjustment": "the adjustment",
}
"""The components that add up to growth, of which a release has the two kinds of migration or their sum."""


def towards_growth(explained: pd.DataFrame) -> pd.DataFrame:
    """What each part adds to a region's growth, by the component that it acts through, for one scenario."""
    rows = explained[explained["component"].isin(THROUGH)]
    table = rows.pivot(index=["region", "part"], columns="component", values="value")
    table = table.mask(table.isna() & table.notna().any(axis=1).to_numpy()[:, None], 0)
    table *= [SIGNS[name] for name in table]
    parts = table.index.get_level_values("part")
    if (is_correction := parts == CORRECTION).any():
        corrections = table.loc[is_correction, "adjustment"].droplevel("part")
        regions = table.index.get_level_values("region")[parts == FUTURE]
        table.loc[parts == FUTURE, "adjustment"] -= corrections.reindex(regions).to_numpy()
    return table[~is_correction]


def main_causes(explained: pd.DataFrame, scenario: str = PRINCIPAL) -> dict[str, str]:
    """For each place whose figures are not withheld, how its yearly growth changes, and the main cause."""
    table = towards_growth(explained[explained["scenario"] == scenario])
    growth = table.sum(axis=1, min_count=1).unstack("part").dropna(subset=[PAST, FUTURE])
    past, future = growth.pop(PAST), growth.pop(FUTURE)
    if growth.empty:
        return {}
    along = growth.mul(np.sign(future - past), axis=0)
    main, against = (_said(table, causes) for causes in (along.idxmax(axis=1), along.idxmin(axis=1)))
    is_offset = along.min(axis=1) < -along.max(axis=1) / 2
    sentences = {}
    for region, before, after, cause, other, is_shown in zip(
        past.index, past, future, main, against, is_offset, strict=True
    ):
        text = (
            f"Lately the population {'grew' if before >= 0 else 'fell'} by {about(abs(before))} a year. "
            f"In the first projected years it {'grows' if after >= 0 else 'falls'} by {about(abs(after))} "
            "a year."
        )
        if about(before) != about(after):
            text += (
                f" The main cause of the difference is {cause}." + f" Against it works {other}." * is_shown
            )
        sentences[str(region)] = text
    return sentences


def _said(table: pd.DataFrame, causes: pd.Series) -> Iterator[str]:
    """One cause for each region, with its effect on growth and the component that it mostly acts through."""
    own = table.loc[list(causes.items())]
    sizes = own.sum(axis=1)
    for cause, size, through in zip(
        causes, sizes, own.mul(np.sign(sizes), axis=0).idxmax(axis=1), strict=True
    ):
        named = IN_A_SENTENCE.get(cause) or f"the {cause.rpartition(' (')[0] or cause}"
        means = "" if through == "adjustment" else f", chiefly through {THROUGH[through]}"
        yield f"{named}, which {'adds' if size >= 0 else 'takes away'} {about(abs(size))} a year{means}"
