"""The files that a report links to, and the data behind the figures that it quotes."""

from collections.abc import Sequence

import pandas as pd

from mrpop.bulletin.derived import yearly_change
from mrpop.bulletin.drawing.figures import Figure
from mrpop.bulletin.places.rankings import Ranking
from mrpop.bulletin.report_tables import net_components
from mrpop.release.contents import Contents
from mrpop.release.pages import Panel
from mrpop.release.quantities import GAIN, headings, place_name, quantity_of
from mrpop.release.table_files import OF_OBSERVED_COUNTS, file_of, table_files, title_of


def table_links(contents: Contents) -> list[tuple[str, str]]:
    """The path and title of each table that a public copy has too."""
    kept_back = OF_OBSERVED_COUNTS if contents.project.publication.threshold else ()
    files = table_files({name: table for name, table in contents.tables.items() if name not in kept_back})
    return [(file_of(name), title_of(name)) for name in files]


def quoted_figures(contents: Contents, ranked: Sequence[Ranking]) -> Figure:
    """For every place, the figures that the report works out from the tables. They have no chart."""
    places, columns = list(contents.places), headings(contents.intervals)
    data = {(one.title, one.quantity.unit): one.data(contents) for one in ranked}
    for name in contents.projection.derived:
        changes = yearly_change(contents, name)[list(columns)].rename(columns=columns).map(GAIN.rounded)
        data[f"{quantity_of(name).title}: change a year", "Number a year"] = changes.reset_index(
            names="Region"
        )
    means = {
        quantity_of(name).title: [contents.annual_mean(name, place) for place in places]
        for name in net_components(contents)
    }
    table = pd.DataFrame(means, places)
    for title, mean in table.assign(**{"All change": table.sum(axis=1, skipna=False)}).items():
        data[f"{title} in an average year", "People a year"] = pd.DataFrame(
            {"Region": places, "Mean": mean.map(GAIN.rounded).to_numpy()}
        )
    return Figure(
        [
            Panel(title, unit, "", "", rows.assign(Region=rows["Region"].map(place_name)))
            for (title, unit), rows in data.items()
        ]
    )
