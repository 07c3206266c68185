"""How marking the Canterbury earthquake years changes that region's forecast of emigration.

Usage: python benchmarks/earthquake.py [folder of New Zealand's tables]
"""

import sys
from pathlib import Path

import numpy as np

import mrpop
from mrpop.forecast.rates import default_forecast
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import Component
from mrpop.settings.judgement import Judgement

EXAMPLE = Path(__file__).parents[1] / "examples" / "new-zealand" / "scenarios.yaml"


def report(label, dataset, project):
    """The width of 80% intervals for the crude rate: Canterbury's, and relative to the other regions'."""
    fit = fit_model("emigration", dataset, project)
    source = default_forecast(fit, Component("emigration", dataset, project))
    people, region = dataset.base, dataset.regions.index("Canterbury Region")
    random = np.random.default_rng(1)
    paths = [source.draw(np.arange(fit.kept), random, {}) for _ in range(20)]
    for ahead in (1, 5, 25):
        counts = np.concatenate([(each[ahead - 1] * people).sum(axis=(2, 3)) for each in paths])
        own = np.log(counts[:, region])
        relative = own - np.log(counts.sum(axis=1) - counts[:, region])
        widths = [np.ptp(np.quantile(values, [0.1, 0.9])) for values in (own, relative)]
        print(
            f"{label}, {ahead} years ahead: log width {widths[0]:.3f}, relative to the rest {widths[1]:.3f}"
        )


if __name__ == "__main__":
    marked = mrpop.load_project(EXAMPLE, *map(Path, sys.argv[1:]))
    data = mrpop.prepare_dataset(mrpop.read_tables(marked), marked)
    for name, settings in (
        ("Unmarked", marked.model_copy(update={"judgement": Judgement()})),
        ("Marked", marked),
    ):
        report(name, data, settings)
