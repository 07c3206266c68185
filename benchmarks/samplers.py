"""The default sampler against NUTS, through to the projected totals.

python benchmarks/samplers.py DATA_FOLDER [CASE ...]

Both projections meet the same future shocks. A second NUTS fit, from another seed, shows how much of a
difference is only Monte Carlo error.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mrpop
from mrpop.core.dataset import Dataset
from mrpop.models.kinds import fit_model
from mrpop.models.rates.component import model_names
from mrpop.models.rates.interface import Fit
from mrpop.settings.models import SamplingSettings
from mrpop.synthetic.country import demo_settings

RUNS = {"NUTS": ("nuts", 1), "NUTS again": ("nuts", 2), "Default": ("auto", 3)}
EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = ("new_zealand", "greenland", "finland", "100")
"""Finland has only its population and net migration. A number is of synthetic regions."""


def fitted(name: str, dataset: Dataset, project: mrpop.Project, method: str, seed: int) -> Fit:
    changed = project.projecting(seed=seed).model_copy(update={"sampling": SamplingSettings(method=method)})
    return fit_model(name, dataset, changed)


def outcomes(dataset: Dataset, fits: dict[str, Fit], project: mrpop.Project) -> dict[str, np.ndarray]:
    """Draws [draw, quantity] of each kind."""
    people = mrpop.project_population(dataset, fits, project).population
    totals = xr.concat([people.isel(year=year).sum(["sex", "age"]) for year in (1, 5, -1)], "year")
    posterior = [array.values for fit in fits.values() for array in fit.posterior.values()]
    found = {
        "priors' parameters": np.log(np.transpose([array for array in posterior if array.ndim == 1])),
        "coefficients": np.hstack([array.reshape(len(array), -1) for array in posterior if array.ndim > 1]),
        "national totals": totals.sum("region").transpose("draw", ...).values,
        "regional totals": totals.transpose("draw", ...).values,
        "final cells": people.isel(year=-1).values,
    }
    return {kind: draws.reshape(len(draws), -1) for kind, draws in found.items()}


def compared(draws: np.ndarray, reference: np.ndarray) -> dict[str, float]:
    """Medians and 80% intervals, against the widths of the reference's."""
    (low, median, high), (least, middle, most) = (
        np.percentile(x, [10, 50, 90], axis=0) for x in (draws, reference)
    )
    varies = most > least
    shift, width = (gap[varies] / (most - least)[varies] for gap in (median - middle, high - low))
    return {
        "shift rms": np.sqrt(np.mean(shift**2)),
        "shift most": np.abs(shift).max(),
        "width mean": width.mean(),
        "width rms": np.sqrt(np.mean((width - 1) ** 2)),
    }


def compare(title: str, dataset: Dataset, project: mrpop.Project) -> bool:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        jobs = {
            (run, name): pool.submit(fitted, name, dataset, project, *how)
            for name in model_names(dataset)
            for run, how in RUNS.items()
        }
    fits = {run: {name: jobs[run, name].result() for name in model_names(dataset)} for run in RUNS}
    print(title)
    for run, own in fits.items():
        sampled = [fit.diagnostics for fit in own.values() if fit.diagnostics]
        failed = [found.model for found in sampled if not found.passed]
        seconds = sum(found.seconds for found in sampled)
        print(f"  {run}: {seconds:.0f} s of fitting; failed the gate: {', '.join(failed) or 'none'}")
    reference = outcomes(dataset, fits.pop("NUTS"), project)
    rows = {
        (kind, run): compared(draws, reference[kind])
        for run, own in fits.items()
        for kind, draws in outcomes(dataset, own, project).items()
    }
    table = pd.DataFrame(rows).T.loc[list(reference)]
    print(table.round(3).to_string(), flush=True)
    ours, chance = (table.xs(run, level=1) for run in ("Default", "NUTS again"))
    errors = ["shift rms", "width rms"]
    return bool((ours[errors] < 1.25 * chance[errors] + 0.015).all(axis=None))


def case(name: str, data: Path) -> tuple[Dataset, mrpop.Project]:
    if name.isdigit():
        project = mrpop.Project(projection={"base_year": 2024})
        tables = mrpop.from_frames(mrpop.simulate_country(**demo_settings(int(name))).tables)
        return mrpop.prepare_dataset(tables, project), project
    if (example := EXAMPLES / name.replace("_", "-")).exists():
        project = mrpop.load_project(example, data / name)
    else:
        paths = {
            table: {"path": data / name / f"{table}.csv.gz"} for table in ("population", "net_migration")
        }
        project = mrpop.Project(tables=paths, projection={"base_year": 2015})
    return mrpop.prepare_dataset(mrpop.read_tables(project), project), project


def main(data: Path, *cases: str) -> bool:
    """Whether the default sampler lies about as close to NUTS as a second run of NUTS does."""
    verdicts = [compare(name, *case(name, data)) for name in cases or CASES]
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]).resolve(), *sys.argv[2:]))
