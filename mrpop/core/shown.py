"""What lets a result show itself in a notebook, and plot itself.

These methods are short for a user's own calls of two public functions. No stage may use them.
"""

from typing import Any

import mrpop


class Plotted:
    def plot(self, *what: str, **choices: Any) -> Any:
        """Charts of it, as from `mrpop.plot`."""
        return mrpop.plot(self, *what, **choices)


class Shown(Plotted):
    def __repr__(self) -> str:
        return str(mrpop.overview(self))

    def _repr_html_(self) -> str:
        return mrpop.overview(self).html
