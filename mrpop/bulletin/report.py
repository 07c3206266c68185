"""The release report."""

import base64
import hashlib
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files

from markupsafe import Markup

from mrpop.bulletin.accuracy import HEADLINE_TARGETS, findings_in_words, score_tables
from mrpop.bulletin.assumed import assumptions_in_words, known_tables, other_inputs, rates_in_words
from mrpop.bulletin.comparisons import comparison_tables
from mrpop.bulletin.departures import departures, fixed_rules
from mrpop.bulletin.derived import limit_sections, measure_sections
from mrpop.bulletin.drawing.charts import pyramid_top
from mrpop.bulletin.drawing.figures import Figure
from mrpop.bulletin.drawing.palette import Palette
from mrpop.bulletin.groups import group_section
from mrpop.bulletin.main_points import has_vital_counts, main_points
from mrpop.bulletin.office import Office, blaming_templates
from mrpop.bulletin.places.downloads import quoted_figures, table_links
from mrpop.bulletin.places.figures import ranking_figure, regional_figures
from mrpop.bulletin.places.profiles import Profiles, profile_quantities
from mrpop.bulletin.places.rankings import change, for_script, rankings
from mrpop.bulletin.report_figures import Drawing, report_figures
from mrpop.bulletin.report_tables import change_table, report_tables, revision_table
from mrpop.bulletin.template_values import Record, as_data
from mrpop.bulletin.volumes import Volume, directory, listed_places, other_areas, volumes
from mrpop.core.arrays import TOTAL
from mrpop.core.messages import listed
from mrpop.core.results import MAX_RHAT, MIN_ESS
from mrpop.release.contents import Contents
from mrpop.release.obstacles import FEW
from mrpop.release.pages import sources, without_folders
from mrpop.release.quantities import headings, label, quantity_of
from mrpop.release.wording import Wording

MOST_DRAWN, MOST_TABLED = 100, 40
"""How many of the main report's profiles can have charts in print, and tables."""

Pages = Iterator[tuple[str, str]]
"""HTML, by its path in the release without the suffix. Each page is also what a PDF is typeset from."""


def render_report(contents: Contents, office: Office, say: Wording) -> tuple[Pages, Mapping[str, Figure]]:
    """The main report and then any volumes, each made when it is asked for; and the figures."""
    palette = Palette.of(contents.project.publication.colours, contents.intervals)
    draw = Drawing(contents, palette, say)
    figures = report_figures(draw) | regional_figures(contents, palette, office.boundaries, say)
    ranked = rankings(contents, profile_quantities(contents), list(contents.places))
    figures["quoted-figures"] = quoted_figures(contents, ranked)
    profiles = Profiles(draw)
    common = _as_data(_common_values(profiles, office, figures)) | {"contents": _for_readers(contents)}
    return _Report(contents, office, profiles, common).pages(), figures


@dataclass(frozen=True)
class _Report:
    contents: Contents
    office: Office
    profiles: Profiles
    common: Mapping[str, object]
    """What the template of every page is given."""

    def pages(self) -> Pages:
        contents, say, further = self.contents, self.profiles.draw.say, volumes(self.contents)
        listed_here, areas = listed_places(contents), other_areas(contents)
        drawn = {TOTAL, *contents.largest_regions(MOST_DRAWN, listed_here), *areas}
        tabled = {TOTAL, *areas, *(listed_here if len(listed_here) <= MOST_TABLED else ())}
        own = self._of_places((TOTAL, *listed_here, *areas), contents.compared_regions, drawn, tabled)
        html = self._page("release.html", own)
        if say.unused and further:
            self._volume(further[0])  # for the phrases that only a volume has
        if say.unused:
            html = self._page("release.html", own | {"unused_wording": sorted(say.unused)})
        yield "report", html
        yield from ((volume.stem, self._volume(volume)) for volume in further)

    def _volume(self, volume: Volume) -> str:
        contents, head = self.contents, (volume.parent,) if volume.parent else ()
        growth, figures = change(contents, "population", volume.regions), {}
        if len(growth.statistics):
            figures["ranking"] = ranking_figure(
                contents, growth, "Change in population", self.profiles.draw.palette
            )
        own = self._of_places((*head, *volume.regions), volume.regions, head, head) | {
            "title": f"{contents.project.title}: {volume.title}",
            "volume": volume,
            "root": "../",
            "tables": {"regions": change_table(contents, (*volume.regions, *head))},
            "figures": figures,
        }
        return self._page("volume.html", own)

    def _of_places(
        self, shown: Sequence[str], compared: Sequence[str], drawn: Container[str], tabled: Container[str]
    ) -> dict[str, object]:
        """A page's profiles, and the rankings and directory of the regions that it compares."""
        contents, profiles = self.contents, self.profiles
        ranked = rankings(contents, profile_quantities(contents), compared)
        return {
            "profiles": [profiles.of(place, drawn=place in drawn, tabled=place in tabled) for place in shown],
            "rankings": [ranking.title for ranking in ranked],
            "ranks": for_script(contents, ranked, profiles.draw.say),
            "directory": directory(contents, compared),
        }

    def _page(self, template: str, own: Mapping[str, object]) -> str:
        with blaming_templates(self.contents.project.publication):
            html = self.office.templates.get_template(template).render({**self.common, **_as_data(own)})
        return self.profiles.draw.say.in_page(html)


def _as_data(values: Mapping[str, object]) -> dict[str, object]:
    return {name: as_data(value, name) for name, value in values.items()}


def _common_values(profiles: Profiles, office: Office, figures: Mapping[str, Figure]) -> dict[str, object]:
    contents, palette, say = profiles.draw.contents, profiles.draw.palette, profiles.draw.say
    publication, backtest = contents.project.publication, contents.backtest
    events = contents.dataset.events.values()
    detail = ["region"] * bool(contents.compared_regions)
    detail += [name for name in ("age", "sex") if name not in contents.dataset.lacks]
    script = files("mrpop.reports").joinpath("picker.js").read_text(encoding="utf-8")
    return {
        "title": contents.project.title,
        "synthetic": contents.project.synthetic,
        "publication": publication,
        "logo": office.logo,
        "palette": palette,
        "bands": [(colour, label(interval)) for interval, colour in sorted(palette.bands.items())],
        "interval": "" if contents.is_deterministic else label(contents.interval),
        "detail": listed(detail) if detail else "",
        "central": headings(contents.intervals)["p50"],
        "departures": departures(contents.project),
        "fixed_rules": fixed_rules(contents.dataset, contents.project),
        "draws": contents.summary.draws.data.sizes["draw"],
        "main_points": main_points(contents),
        "figures": figures,
        "tables": report_tables(contents),
        "changes": revision_table(contents),
        "assumed": assumptions_in_words(contents.project),
        "rates": rates_in_words(contents.project),
        "comparisons": comparison_tables(contents),
        "groups": group_section(contents),
        "has_past": bool(events),
        "has_vital_counts": has_vital_counts(contents),
        "derived": measure_sections(contents),
        "limits": limit_sections(contents),
        "measures": [quantity_of(name).title for name in profile_quantities(contents)],
        "picker": profiles.settings,
        "volumes": volumes(contents),
        "root": "",
        "unused_wording": [],
        "has_history": "history" in contents.summary.extra,
        "lines": profiles.lines,
        "known": known_tables(contents.project),
        "table_links": (links := table_links(contents)),
        "assumption_links": [path for path, _ in links if path.startswith("assumptions/")],
        "other_inputs": other_inputs(contents),
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode("ascii"),
        "style_words": {
            word: _css_text(say(word))
            for word in ("Figure", "Table", "Page", "of", "Wide tables scroll sideways.")
        },
        "pyramid_top": pyramid_top(contents.dataset.ages),
        "has_suppressed": any(table.suppressed.any() for table in events),
        "has_missing": any((table.count.isnull() & ~table.suppressed).any() for table in events),
        "accuracy": backtest
        and {"points": findings_in_words(backtest), "tables": score_tables(backtest, HEADLINE_TARGETS)},
        "exposed_cells": contents.small_cells,
        "few": FEW,
        "max_rhat": MAX_RHAT,
        "min_ess": MIN_ESS,
    }


def _for_readers(contents: Contents) -> Record:
    """The contents, with files called by their names and not by their places on the office's disks."""
    origin = contents.origin
    shorten = without_folders([*sources(origin.inputs), str(getattr(contents.project.geography, "path", ""))])
    return Record(
        contents,
        identifier=origin.identifier,
        revision=origin.revision,
        draft=True,
        origin=None,
        inputs={
            name: {**table, "source": shorten(str(table["source"]))} for name, table in origin.inputs.items()
        },
        findings=[
            replace(finding, place=shorten(finding.place), problem=shorten(finding.problem))
            for finding in contents.findings
        ],
    )


def _css_text(text: str) -> Markup:
    """For between quotation marks in a style sheet."""
    return Markup("".join(letter if letter.isalpha() else f"\\{ord(letter):06x}" for letter in text))
