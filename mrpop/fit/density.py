"""A PyMC model compiled to a function of one flat vector.

nutpie's own PyMC compiler also builds functions for initial points and for deterministics, and caches
none of them. Compiling only the density is several times quicker, and is kept on disk.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from scipy.optimize import minimize

from mrpop.arrays import Floats


@dataclass(frozen=True)
class Density:
    model: pm.Model
    blocks: dict[str, tuple[slice, tuple[int, ...]]]
    """Where each sampled variable lies in the flat vector, and its shape."""
    _density: Callable[..., Sequence[Floats]]
    _deterministics: Callable[..., Sequence[Floats]]

    @property
    def size(self) -> int:
        return max(place.stop for place, _ in self.blocks.values())

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        """The log density and its gradient."""
        value, gradient = self._density(*self._variables(position))
        return float(value), gradient

    def deterministics(self, position: Floats) -> dict[str, Floats]:
        names = [variable.name for variable in self.model.deterministics]
        return dict(zip(names, self._deterministics(*self._variables(position)), strict=True))

    def _variables(self, position: Floats) -> list[Floats]:
        return [position[place].reshape(shape) for place, shape in self.blocks.values()]


def compile_density(model: pm.Model) -> Density:
    blocks, start = {}, 0
    for name, lengths in model.eval_rv_shapes().items():
        shape = tuple(map(int, lengths))
        blocks[name] = (slice(start, start + int(np.prod(shape))), shape)
        start += int(np.prod(shape))
    variables = model.value_vars
    density = rewrite_pregrad(model.logp())
    gradient = pt.concatenate([part.ravel() for part in pytensor.grad(density, variables)])
    compiled = pm.compile(variables, [density, gradient], mode="NUMBA", trust_input=True)
    deterministics = model.replace_rvs_by_values(model.deterministics)
    plain = pytensor.function(variables, deterministics, mode="FAST_COMPILE", on_unused_input="ignore")
    return Density(model, blocks, compiled, plain)


def centre(density: Density) -> Floats:
    """Set each term's score so that its standardised coefficients are near zero, and return the mode.

    The first search holds the terms' parameters at their prior medians; later ones free them.
    """
    position = np.zeros(density.size)
    free = np.zeros(density.size)
    terms = {name.removesuffix("_standardised"): block for name, block in density.blocks.items()}
    terms = {name: block for name, block in terms.items() if name not in density.blocks}
    for name, (place, _) in density.blocks.items():
        free[place] = not name.endswith("_parameters")

    def objective(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        return (-value, -gradient * free) if np.isfinite(value) else (1e300, np.zeros_like(point))

    for _ in range(4):
        position = minimize(objective, position, jac=True, method="L-BFGS-B", options={"ftol": 1e-12}).x
        values = density.deterministics(position)
        for name, (place, shape) in terms.items():
            score = density.model[f"{name}_score"]
            score.set_value(score.get_value() + position[place].reshape(shape) / values[f"{name}_width"])
            position[place] = 0
        free[:] = 1
    return position
