"""The migration model on the moves between the local authorities of England and Wales in 2017-18 (ONS).

python benchmarks/corridors.py [folder of the office's files]

The matrix has one year and no ages, so the fit is of the corridors alone. Scotland and Northern Ireland
are left out, since the table of populations lacks them.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mrpop
from mrpop.core.dataset import Flows
from mrpop.models.default.flows import flow_model
from mrpop.models.default.in_pymc import in_pymc
from mrpop.models.default.kind import sample_model
from mrpop.models.terms.specifications import specification_of
from mrpop.read.preview import preview
from mrpop.settings.files import FileSettings

BUCKINGHAMSHIRE = {f"E0700000{district}": "E06000060" for district in range(4, 8)}
"""The populations are for the areas of 2020, when these four were merged."""
CLASSES = {
    "0": (0, 1),
    "1 to 4": (1, 5),
    "5 to 19": (5, 20),
    "20 to 99": (20, 100),
    "100 or more": (100, np.inf),
}
REPLICATES = 200


def read_flows(folder: Path) -> Flows:
    cells, _ = preview(folder / "ons_square_matrices_2018.xlsx", FileSettings(sheet="IM2018-T7a"))
    people = pd.read_csv(folder / "ons_MYEB3.csv", index_col=0)[["population_2017", "population_2018"]]
    ends = [cells[end].astype(str).replace(BUCKINGHAMSHIRE) for end in ("OutLA", "InLA")]
    regions = sorted(set(ends[0]) & set(people.index))
    moves = cells["value"].groupby(ends).sum().unstack().loc[regions, regions].to_numpy(float)
    moves = moves * (1 - np.eye(len(regions)))

    def by_region(values: np.ndarray) -> xr.DataArray:
        labels = {"period": [2018.0], "region": regions, "sex": ["Total"], "age": ["0+"]}
        return xr.DataArray(values[None, :, None, None], labels)

    corridors = xr.DataArray(moves[None], {"period": [2018.0], "origin": regions, "destination": regions})
    margins = (moves.sum(axis=1), moves.sum(axis=0), people.loc[regions].mean(axis=1).to_numpy())
    hidden = pd.DataFrame(columns=["period", "origin", "destination", "sex", "age", "suppressed"])
    return Flows("moves", 1, corridors, *map(by_region, margins), hidden, None)


def main(folder: Path) -> bool:
    flows, project = read_flows(folder), mrpop.Project(projection={"base_year": 2018})
    model = flow_model(flows, specification_of("internal_migration", project))
    fit = sample_model(in_pymc("internal_migration", model), project)
    between, random = ~np.eye(model.corridors.shape[1], dtype=bool), np.random.default_rng(1)
    replicates = []
    for draw in range(REPLICATES):
        effects = {name: term.effect(fit.coefficients(name)[draw]) for name, term in model.terms.items()}
        expected, shape = (
            model.margins(effects)[2][0],
            fit.posterior["corridor_total_noise"].values[draw] ** -2,
        )
        replicates.append(random.negative_binomial(shape, shape / (shape + expected[between])))
    observed, replicated = model.corridors[0][between], np.array(replicates)

    print(f"{len(between)} local authorities, {len(observed):,} corridors, {observed.sum():,.0f} moves")
    print(f"  {fit.diagnostics}\n  The gate is {'passed' if fit.diagnostics.passed else 'FAILED'}.")
    print(f"  Moves in replicates from the fit: {replicated.sum(axis=1).mean():,.0f}")
    for name, (low, high) in CLASSES.items():
        shares = (np.mean((low <= counts) & (counts < high)) for counts in (observed, replicated))
        print("  Corridors with {:12}{:6.1%} observed,{:6.1%} in replicates".format(name, *shares))
    return fit.diagnostics.passed


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1] if sys.argv[1:] else "../shared/data/office_formats")))
