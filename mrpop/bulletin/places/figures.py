"""The report's figures that compare regions: ranked change, its sources, the map and migration."""

from itertools import pairwise

import numpy as np
import pandas as pd

from mrpop.bulletin.drawing.boundaries import Boundaries
from mrpop.bulletin.drawing.figures import Figure
from mrpop.bulletin.drawing.palette import GAIN, LOSS, NO_FIGURE, SOURCES, Key, Palette, shades
from mrpop.bulletin.drawing.regional_charts import flow_grid, ranked_intervals, shaded_map, stacked_sources
from mrpop.bulletin.drawing.svg import round_steps
from mrpop.bulletin.observed import latest_flows
from mrpop.bulletin.places.rankings import Ranking, change, ends
from mrpop.bulletin.report_tables import net_components
from mrpop.bulletin.volumes import ranked_places
from mrpop.core.dataset import is_given
from mrpop.core.messages import listed
from mrpop.release.contents import Contents
from mrpop.release.numbers import number, people, stated
from mrpop.release.pages import Panel
from mrpop.release.quantities import GROWTH, PEOPLE, QUANTITIES
from mrpop.release.wording import Wording

MOST_ROWS = 60
"""As many as fit on a page."""
MOST_NUMBERED = 30
MOST_CORRIDOR_ENDS = 20


def regional_figures(
    contents: Contents, palette: Palette, boundaries: Boundaries | None, say: Wording
) -> dict[str, Figure]:
    """By their names in the page."""
    regions = ranked_places(contents)
    growth = change(contents, "population", regions)
    if growth.statistics.empty:
        return {}
    ranking = ranking_figure(contents, growth, "Change in population", palette)
    shown = ends(growth.statistics, MOST_ROWS).index
    figures = {
        "ranking": ranking,
        "sources": _sources(contents, growth.statistics.index, shown, ranking.note),
    }
    if contents.has("median_age") and len((ageing := change(contents, "median_age", regions)).statistics):
        figures["ageing-ranking"] = ranking_figure(contents, ageing, "Change in median age", palette)
    if boundaries:
        figures["map"] = _map(contents, change(contents, "population", contents.compared_regions), boundaries)
    flows = contents.dataset.internal_migration
    if flows is not None and flows.has_corridors and is_given(flows, "yearly count")[-1]:
        figures["flows"] = _flows(contents, palette, say)
    return figures


def ranking_figure(contents: Contents, ranking: Ranking, title: str, palette: Palette) -> Figure:
    shown, quantity = ends(ranking.statistics, MOST_ROWS), ranking.quantity
    note = f"The {MOST_ROWS // 2} highest and lowest regions are drawn; the data have them all."
    image = ranked_intervals(shown, palette, percentages=quantity.percentage)
    panel = Panel(
        title, quantity.unit, image, f"Regions ranked. {_extremes(contents, ranking)}", ranking.data(contents)
    )
    return Figure([panel], note=note if len(shown) < len(ranking.statistics) else "")


def _extremes(contents: Contents, ranking: Ranking) -> str:
    medians = ranking.statistics["p50"]
    first, last = (f"{ranking.quantity.format(medians.iloc[end])} in {medians.index[end]}" for end in (0, -1))
    return f"{_central(contents)} runs from {first} to {last}."


def _central(contents: Contents) -> str:
    return "Change" if contents.is_deterministic else "Median change"


def _sources(contents: Contents, regions: pd.Index, shown: pd.Index, note: str) -> Figure:
    names = net_components(contents)
    rates = pd.DataFrame(
        [
            [
                1000 * contents.annual_mean(name, region) / contents.base("population", region)
                for name in names
            ]
            for region in regions
        ],
        regions,
        names,
    )
    titles = {name: QUANTITIES[name].title for name in names}
    most = (
        f"{titles[name]} is highest in {rates[name].idxmax()} and lowest in {rates[name].idxmin()}."
        for name in names
    )
    panel = Panel(
        "Average annual change",
        f"Per {number(1000)} people in {contents.base_year}",
        stacked_sources(rates.loc[shown]),
        f"Stacked bars. {' '.join(most)}",
        rates.rename(columns=titles)
        .assign(**{"All change": rates.sum(axis=1)})
        .round(2)
        .reset_index(names="Region"),
    )
    return Figure([panel], [(SOURCES[name], title) for name, title in titles.items()], note)


def map_classes(change: pd.Series) -> tuple[dict[str, str], Key]:
    """Each region's colour, given its change in per cent, and the key.

    Round steps cut the middle of the range, and zero parts losses from gains. The outermost classes are
    open, so that no extreme flattens the rest.
    """
    low, high = change.quantile([0.05, 0.95])
    step = round_steps((low, high := max(high, low + 0.6)), 6)[0]
    steps = np.round(step * np.arange(low // step, -(-high // step) + 1), 6)
    edges = [edge for edge in sorted({0.0, *steps.tolist()}) if change.min() < edge <= change.max()]
    edges = edges or [0.0]
    losses = sum(edge <= 0 for edge in edges) + bool(change.max() < 0 and edges[-1] < 0)
    scale = [*shades(LOSS, 0.85, 0.5, losses, 0.9)[::-1], *shades(GAIN, 0.87, 0.42, len(edges) + 1 - losses)]
    bounds = [f"{'+' * (edge > 0)}{stated(edge)}%" for edge in edges]
    meanings = [f"Below {bounds[0]}", *map(" to ".join, pairwise(bounds)), f"{bounds[-1]} or more"]
    colours = {
        region: scale[index] for region, index in zip(change.index, np.digitize(change, edges), strict=True)
    }
    return colours, list(zip(scale, meanings, strict=True))


def _map(contents: Contents, ranking: Ranking, boundaries: Boundaries) -> Figure:
    growth = ranking.statistics["p50"]
    colours, key = map_classes(100 * growth)
    key += [(NO_FIGURE, "No figure")] * bool(set(boundaries.outlines) - set(colours))

    drawn = [region for region in growth.index if region in boundaries.outlines]
    named = drawn if len(drawn) <= MOST_NUMBERED else drawn[:5] + drawn[-5:]
    labels = {region: str(rank) for rank, region in enumerate(named, 1)}
    note = "" if named == drawn else "The five highest and lowest regions are numbered. "
    note += (
        f"There is no boundary for {listed(boundaries.missing, MOST_NUMBERED)}." if boundaries.missing else ""
    )
    panel = Panel(
        f"{_central(contents)} in population",
        "Per cent",
        shaded_map(boundaries, colours, labels),
        f"Map of the regions. {_extremes(contents, ranking)}",
        ranking.data(contents),
    )
    return Figure([panel], key, note, [f"{region}, {GROWTH.format(growth[region])}" for region in named])


def _flows(contents: Contents, palette: Palette, say: Wording) -> Figure:
    flows, regions = contents.dataset.internal_migration, list(contents.largest_regions(MOST_CORRIDOR_ENDS))
    assert flows is not None
    counts = latest_flows(contents).loc[regions, regions]
    data = counts.stack().rename_axis(["From", "To"]).reset_index(name="Count").query("From != To")
    known = data.dropna()
    ladder = np.outer(10.0 ** np.arange(9), [1, 3]).ravel()
    edges = ladder[(ladder > known["Count"].min()) & (ladder <= known["Count"].max())][-5:]
    scale = np.array([*shades(palette.median, 0.93, 0.25, len(edges) + 1), NO_FIGURE])
    colours = pd.DataFrame(scale[np.where(counts.isna(), -1, np.digitize(counts, edges))], regions, regions)
    meanings = [f"{number(low)} to under {number(high)}" for low, high in pairwise([0, *edges])]
    key = list(zip(scale[:-1].tolist(), [*meanings, f"{number(max(edges, default=0))} or more"], strict=True))
    key += [(NO_FIGURE, "Withheld")] * (len(known) < len(data))

    end = float(flows.corridors["period"][-1])
    what = "Moves" if flows.measure == "moves" else "People who changed region"
    largest = (
        f"{people(row.Count)} from {row.From} to {row.To}" for row in known.nlargest(3, "Count").itertuples()
    )
    panel = Panel(
        f"{what}, {end - flows.interval:g} to {end:g}" if end.is_integer() else f"{what} in {int(end - 0.5)}",
        "",
        flow_grid(colours, [say("From"), say("To")]),
        f"Grid of origins and destinations. The largest flows are: {'; '.join(largest) or 'withheld'}.",
        data.assign(Count=data["Count"].map(PEOPLE.rounded)),
    )
    note = (
        f"Among the {len(regions)} largest regions that can be shown. "
        if len(regions) < len(contents.compared_regions)
        else ""
    )
    note += (
        "The input gave only totals in and out, so these flows are estimates. " if flows.cells is None else ""
    )
    return Figure([panel], key, note + ("Only published cells are counted." if len(flows.hidden) else ""))
