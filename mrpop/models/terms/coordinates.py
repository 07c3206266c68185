"""The coordinates in which the terms are sampled.

Each is an exact change of variables, so none has any bearing on the posterior. Together they leave it close
to a standard normal, whether a region has ten events or a million.
"""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from mrpop.core.arrays import Floats, Tensor
from mrpop.models.terms.term import Term
from mrpop.sampling.variables import Coordinates, known


def parameter_coordinates(term: str, priors: Mapping[str, tuple[Tensor, Tensor]]) -> dict[str, Coordinates]:
    """Logarithms, in units of their normal `priors`, each of which is a mean and a spread.

    Data fix how jagged a series is, about innovation^2 / 2 + noise^2, far better than which of the two is the
    cause. So the logarithms of that sum and of their ratio are sampled, which straightens the ridge. That
    step has a constant Jacobian.
    """
    free = pt.vector(f"{term}_parameters", shape=(len(priors),))
    logs = {name: mean + spread * free[place] for place, (name, (mean, spread)) in enumerate(priors.items())}
    if "innovation" in logs:
        log_ratio = logs["noise"] - priors["innovation"][0]
        logs["innovation"] -= pt.log1p(2 * pt.exp(2 * log_ratio)) / 2
        logs["noise"] = logs["innovation"] + log_ratio
    return {name: Coordinates(free, (len(priors),), pt.exp(log), log) for name, log in logs.items()}


def coefficient_coordinates(
    name: str, term: Term, scale: Tensor, noise: Tensor, disturbances: Tensor
) -> Coordinates:
    """Units of the coefficients' approximate posterior, given their prior's `scale`:

        coefficient = width^2 * score + width * standardised,   width^2 = 1 / (1 / scale^2 + information)

    This is the centred form where data are rich and the non-centred form where they are thin. The sampler
    sets `score` before it starts. The term's `mimicry` moves it against the disturbances, and its `blur`
    weakens both it and the information as the noise grows.
    """
    standardised, shape = pt.matrix(f"{name}_standardised"), term.information.shape
    information, score = known(term.information), known(np.zeros(shape), f"{name}_score")
    if term.mimicry is not None:
        imitation = known(term.mimicry.reshape(term.information.size, term.mimicry.shape[2])) @ disturbances
        score = score - information * imitation.reshape(standardised.shape)
    if term.blur is not None:
        clarity = 1 / (1 + noise**2 * known(term.blur * term.information))
        information, score = clarity * information, clarity * score
    width = 1 / pt.sqrt(1 / scale**2 + information)
    return Coordinates(standardised, shape, width * (width * score + standardised), pt.log(width))


def noise_coordinates(guessed: Floats, expected: Tensor, shape: Tensor) -> Coordinates:
    """Units of what the posterior of gamma noise would be, were the totals of the counts as `guessed`:

    log noise = log(evidence / (expected + shape)) + standardised / sqrt(evidence)
    evidence = guessed + shape
    """
    standardised, evidence = pt.tensor3("noise"), known(guessed) + shape
    log_noise = pt.log(evidence / (expected + shape)) + standardised / pt.sqrt(evidence)
    return Coordinates(standardised, guessed.shape, pt.exp(log_noise), log_noise - pt.log(evidence) / 2)
