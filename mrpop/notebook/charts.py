"""Several of the bulletin's charts as one picture."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd

from mrpop.bulletin.drawing.svg import HALF, INK, MUTED
from mrpop.core.findings import input_error
from mrpop.release.pages import Panel

COLUMNS = 2
WIDTH, HEIGHT = (round(96 * inches) for inches in HALF)
HEADING, LINE = 44, 18
"""Pixels above each chart for its title and unit, and below them all for each note."""


@dataclass(frozen=True, repr=False)
class Charts:
    """A notebook displays it. Elsewhere, `save` it."""

    panels: tuple[Panel, ...]
    notes: tuple[str, ...] = ()
    """What the lines and bands stand for."""

    @property
    def data(self) -> pd.DataFrame:
        """What is plotted, to draw it in another way."""
        return pd.concat({panel.title: panel.data for panel in self.panels}, names=["chart"]).reset_index(0)

    def save(self, file: Path | str) -> Path:
        if (path := Path(file)).suffix.lower() != ".svg":
            raise input_error("bad_request", file, "charts are saved as SVG.", "End the name with .svg.")
        path.write_text(self._repr_svg_(), encoding="utf-8")
        return path

    def __repr__(self) -> str:
        titles = "; ".join(panel.title for panel in self.panels)
        return f"Charts of: {titles}. To see them outside a notebook, use .save('charts.svg')."

    def _repr_svg_(self) -> str:
        rows = -(-len(self.panels) // COLUMNS)
        foot = rows * (HEADING + HEIGHT) + LINE
        notes = [_text(8, foot + line * LINE, note) for line, note in enumerate(self.notes)]
        width, height = COLUMNS * WIDTH, foot + len(notes) * LINE
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica Neue, Arial, sans-serif">'
            f'<rect width="100%" height="100%" fill="white"/>{"".join([*self._placed(), *notes])}</svg>'
        )

    def _placed(self) -> Iterator[str]:
        for position, panel in enumerate(self.panels):
            row, column = divmod(position, COLUMNS)
            left, top = column * WIDTH, row * (HEADING + HEIGHT)
            yield _text(left + 8, top + 22, panel.title, f'font-size="14" font-weight="bold" fill="{INK}"')
            yield _text(left + 8, top + 38, panel.unit)
            yield (
                f'<image x="{left}" y="{top + HEADING}" width="{WIDTH}" height="{HEIGHT}" '
                f'href="{escape(panel.image)}"><title>{escape(panel.alternative)}</title></image>'
            )


def _text(left: int, top: int, words: str, style: str = f'font-size="12" fill="{MUTED}"') -> str:
    return f'<text x="{left}" y="{top}" {style}>{escape(words)}</text>'
