"""Charts of each component by age, as observed and as fitted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mrpop.bulletin.drawing.charts import age_profile, pyramid_top
from mrpop.bulletin.drawing.palette import Palette
from mrpop.bulletin.drawing.svg import Size
from mrpop.core.ages import age_groups
from mrpop.core.arrays import SEXES
from mrpop.core.dataset import Dataset
from mrpop.release.numbers import number, percent
from mrpop.release.pages import Panel
from mrpop.release.suppression import hide_small


def profile_panels(
    profiles: pd.DataFrame, dataset: Dataset | None, size: Size, palette: Palette, threshold: int = 0
) -> Iterator[Panel]:
    """`profiles` are as in a `Projection`. Observed counts under the `threshold` are left out."""
    if profiles.empty:
        return
    flows = dataset.internal_migration if dataset else None
    movers = "Per 1,000 a year" if flows and flows.measure == "moves" else "Movers per 1,000 people"
    panels = (
        ("fertility", SEXES, "Births", "Per 1,000 women a year"),
        ("mortality", SEXES[:1], "Female deaths", "Per 1,000 a year, log scale"),
        ("mortality", SEXES[1:], "Male deaths", "Per 1,000 a year, log scale"),
        ("internal_migration", SEXES, "Migration between regions", movers),
        ("immigration", SEXES, "Immigration", "People a year, per year of age"),
        ("emigration", SEXES, "Emigration", "Per 1,000 a year"),
    )
    for model, sexes, title, unit in panels:
        rows = profiles[(profiles["model"] == model) & profiles["sex"].isin(sexes)]
        if len(rows):
            yield _panel(rows, title, unit.replace("1,000", number(1000)), size, palette, threshold)


def _panel(rows: pd.DataFrame, title: str, unit: str, size: Size, palette: Palette, threshold: int) -> Panel:
    model = rows["model"].iloc[0]
    counts = rows.groupby("age", sort=False)[["observed", "fitted", "exposure"]].sum()
    counts["observed"] = hide_small(counts["observed"].to_numpy(), threshold)
    groups = age_groups(counts.index)
    edges = np.array([*(group.start for group in groups), groups[-1].stop or pyramid_top(groups)])
    per = np.diff(edges) * rows["periods"].iloc[0] if model == "immigration" else counts["exposure"] / 1000
    rates = counts[["observed", "fitted"]].div(per, axis=0).replace(np.inf, np.nan)
    gap = (counts["observed"] - counts["fitted"]).abs().sum() / (counts["observed"].sum() or np.nan)
    return Panel(
        title,
        unit,
        age_profile(
            rates.set_axis((edges[:-1] + edges[1:]) / 2),
            size,
            palette,
            logarithmic=model == "mortality",
        ),
        f"{title} by age, observed and fitted. The fitted profile is highest at age "
        f"{rates['fitted'].fillna(0).idxmax()}. Its gaps from the observed counts add up to "
        f"{percent(gap, 1)} of them.",
        rates.round(3).rename(columns=str.capitalize).reset_index(names="Age"),
    )
