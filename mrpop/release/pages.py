"""Filling in the templates of `mrpop.reports`, and the values that their macros draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from mrpop.release import numbers


@dataclass(frozen=True)
class Panel:
    """A chart. Its title is text in the page, so users' names never pass through the plotting library."""

    title: str
    unit: str
    image: str
    """A `data:` address."""
    alternative: str
    """What the chart shows, for a reader who cannot see it."""


@dataclass(frozen=True)
class Table:
    """Formatted cells. The first cell of each row is its heading."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def render_page(template: str, *, title: str, synthetic: bool, **values: object) -> str:
    """One self-contained HTML page, from a template that extends `base.html`. All values are escaped."""
    environment = Environment(
        loader=PackageLoader("mrpop.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=numbers.number, percent=numbers.percent, about=numbers.about)
    page = environment.get_template(template)
    return page.render(title=title, synthetic=synthetic, version=version("mrpop"), **values)
