"""The migration model alone, on Iceland's annual moves: fitted to 1998-2012, scored on 2013-2017.

    python benchmarks/iceland.py [folder of the tables]

Both methods are given the person-years actually lived, and both add Poisson chance. Constant rates are
pooled over the last five years, either in each cell or as the factors of `mrpop backtest`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mrpop
from mrpop.backtest.baselines import pooled_flows
from mrpop.backtest.scores import scores
from mrpop.core.dataset import Dataset
from mrpop.forecast.rates import default_forecast
from mrpop.models.default.flows import flow_model
from mrpop.models.default.in_pymc import in_pymc
from mrpop.models.default.kind import sample_model
from mrpop.models.rates.component import Component
from mrpop.models.terms.specifications import specification_of
from mrpop.prepare import prepare_flows

BASE_YEAR, AHEAD, DRAWS = 2013, 5, 300  # populations are at 1 January
SUMS = {"cells": (), "corridors": (3, 4), "arrivals by age": (1, 3), "departures by age": (2, 3)}


def main(folder: Path) -> int:
    files = {
        "population": {"path": "population.csv"},
        "internal_migration": {"path": "internal_migration.csv", "year_label": "start"},
    }
    project = mrpop.Project(data=folder, tables=files, projection={"base_year": BASE_YEAR})
    tables = mrpop.read_tables(project)
    past, _ = prepare_flows(tables, project)
    exposure = prepare_flows(tables, project.projecting(base_year=BASE_YEAR + AHEAD))[0].exposure
    regions = exposure["region"].values
    labels = [
        np.unique(exposure["period"]) - 1,
        regions,
        regions,
        exposure["sex"].values,
        exposure["age"].values,
    ]
    moves = tables["internal_migration"].frame.set_index(["year", "origin", "destination", "sex", "age"])[
        "count"
    ]
    moves = (
        moves.reindex(pd.MultiIndex.from_product(labels), fill_value=0).to_numpy().reshape(*map(len, labels))
    )
    elsewhere = ~np.eye(len(regions), dtype=bool)
    moves, exposure = moves * elsewhere[..., None, None], exposure.values

    fit = sample_model(
        in_pymc("internal_migration", flow_model(past, specification_of("internal_migration", project))),
        project,
    )
    print(fit.diagnostics)
    random, people = np.random.default_rng(1), past.exposure.values[-1]
    base = past.exposure[-1:].rename(period="year").assign_coords(year=[BASE_YEAR])
    component = Component(
        "internal_migration", Dataset(base, {}, past, None, ()), project.projecting(horizon=AHEAD)
    )
    push, corridor, pull = default_forecast(fit, component).draw(np.arange(DRAWS), random)
    recent = slice(-2 * AHEAD, -AHEAD)
    constant = {
        "constant cells": moves[recent].sum(axis=0) / exposure[recent].sum(axis=0)[:, None],
        "constant factors": np.einsum("osa,od,dsa->odsa", *pooled_flows(past, people)),
    }
    rows = []
    for year in range(AHEAD):
        modelled = np.einsum("nosa,nod,ndsa->nodsa", push[year], corridor[:, year], pull[year])
        actual = moves[year - AHEAD]
        for method, rates in {"model": modelled, **constant}.items():
            draws = random.poisson(rates * exposure[year - AHEAD][:, None], (DRAWS, *actual.shape))
            for target, axes in SUMS.items():
                drawn, happened = draws.sum(axis=axes), actual[None].sum(axis=axes)
                if 1 not in axes and 2 not in axes:
                    drawn, happened = drawn[:, elsewhere], happened[:, elsewhere]
                rows.append(
                    {"target": target, "method": method} | scores(drawn.reshape(DRAWS, -1), happened.ravel())
                )
    means = pd.DataFrame(rows).groupby(["target", "method"], sort=False)[["crps", "coverage_80"]].mean()
    print(means.round(4))
    best = means["crps"].unstack().idxmin(axis=1)
    return int(not fit.diagnostics.passed or (best != "model").any())


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "../shared/data/iceland")))
