"""What a release's exports say about it."""

from dataclasses import dataclass
from datetime import datetime

from mrpop.settings.publication import Publication
from mrpop.summary.intervals import Interval

UNDATED = datetime(1980, 1, 1)
"""For formats that insist on a date, so that the same release always gives the same bytes."""


@dataclass(frozen=True)
class Edition:
    title: str
    identifier: str
    publication: Publication
    intervals: tuple[Interval, ...]
    synthetic: bool
    draft: bool
    passed: bool

    @property
    def mark(self) -> str:
        """What every sheet carries."""
        marks = {
            "FAILED: not for publication": not self.passed,
            "DRAFT": self.draft,
            f"Release {self.identifier}": True,
            "Synthetic data": self.synthetic,
        }
        return " · ".join(mark for mark, applies in marks.items() if applies)
