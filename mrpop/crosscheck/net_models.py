"""The model of net migration in JAGS, and what is compared with it."""

from dataclasses import replace

import numpy as np

from mrpop.core.arrays import Floats
from mrpop.core.dataset import Dataset
from mrpop.core.results import Say
from mrpop.crosscheck.default_models import YEARS_AHEAD
from mrpop.crosscheck.programs import Program, Twin, log_normal_priors, piece
from mrpop.forecast.net.rates import net_continuation
from mrpop.machine.random_streams import stream
from mrpop.models.kinds import fit_model
from mrpop.models.net.kind import NetFit
from mrpop.models.net.model import NetModel
from mrpop.settings.project import Project


def net_twin(name: str, dataset: Dataset, project: Project, say: Say) -> Twin:
    """On the latest periods of some of the largest regions."""
    net, settings = dataset.net[name], project.crosscheck
    largest = np.sort(np.argsort(-net.totals["exposure"].values[-1], kind="stable")[: settings.regions])
    totals = net.totals.isel(region=largest, period=slice(-max(settings.periods, 2), None))
    fit = fit_model(name, replace(dataset, net={name: replace(net, totals=totals)}), project, say)
    assert isinstance(fit, NetFit)
    year, random = totals["period"].values[-1:] + YEARS_AHEAD, stream(project, "crosscheck", name)

    # Each draw is taken twice and one kept, since mirrored pairs are not the draws that tolerances assume.
    twice = np.repeat(np.arange(fit.posterior.sizes["draw"]), 2)
    paths = {key: net_continuation(fit, key, twice, year, random) for key in fit.model.series}
    ours = {str(parameter): draws.values for parameter, draws in fit.posterior.items()}
    ours |= {f"{key}_forecast": (path.mean + path.shocks)[::2, 0] for key, path in paths.items()}
    regions = list(map(str, totals["region"].values))
    note = (
        f"For {name}, JAGS checks the logarithm of each parameter and each series' forecast "
        f"{YEARS_AHEAD} years on, from the last {totals.sizes['period']} periods of "
        f"{', '.join(regions)}. The rules for booms, widening and ages are left out."
    )
    program = net_program(fit.model, year[0])
    return Twin(fit.diagnostics, ours, program, {"regional_forecast": [regions]}, (note,), _compared)


def _compared(node: str, draws: Floats) -> tuple[str, Floats]:
    return (node, draws) if node.endswith("_forecast") else (f"log {node}", np.log(draws))


def net_program(model: NetModel, year: float) -> Program:
    first = next(iter(model.series.values()))
    times, periods = np.append(first.years, year), len(first.averaging)
    shared = {
        "times": len(times),
        "periods": periods,
        "lag": np.abs(times[:, None] - times),
        "weights": np.vstack([np.pad(first.averaging, [(0, 0), (0, 1)]), times == year]),
        "identity": np.eye(periods),
        "degrees": first.constants.net_degrees,
    }
    program = Program(data=shared)
    for name, series in model.series.items():
        priors = log_normal_priors(name, series.priors)
        arrays = {
            "shapes": series.shapes,
            "seen": series.seen,
            "rotated": series.shapes @ series.seen,
            "chance": series.chance,
        }
        statements = piece("net_series", series=name, count=len(series.size), shapes=len(series.shapes))
        program += Program(priors + statements, {f"{name}_{key}": array for key, array in arrays.items()})
    return program
