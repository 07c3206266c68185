"""The data of a PyMC model, and the coordinates in which its variables are sampled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from mrpop.core.arrays import Tensor


def data(name: str, values: ArrayLike) -> Any:
    """Models of one form then have the same graph whatever their data, so it is differentiated once."""
    return pm.Data(name, np.array(values, order="C"))


class Known(pt.TensorConstant):  # type: ignore[misc]
    """Data that PyMC takes for a constant. It prints their values, and a posterior predictive check does not
    redraw the variables that depend on them. As with `data`, they are no part of the model's form."""


def known(values: ArrayLike, name: str | None = None, dtype: type = float) -> Tensor:
    array: Any = np.array(values, dtype, order="C")
    return of_any_size(Known(pt.TensorType(array.dtype.name, array.shape), array, name))


def of_any_size(variable: Tensor) -> Tensor:
    """Take a new variable's size out of its type, and so out of the model's form."""
    variable.type = variable.type.clone(shape=(None,) * variable.ndim)
    return variable


@dataclass(frozen=True)
class Coordinates:
    """A change of variables, like PyMC's `Transform`, except that it may depend on any earlier variable."""

    free: Tensor
    """What the sampler moves. It has a name, and several variables may share it."""
    shape: tuple[int, ...]
    value: Tensor
    """The variable, in terms of `free`."""
    log_jacobian: Tensor


class SteeredModel(pm.Model):  # type: ignore[misc]
    """A PyMC model with advice for mrpop's sampler, which has no bearing on the posterior."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.coordinates: dict[Tensor, Coordinates] = {}
        self.unkept: set[str] = set()
        """Variables of which a fit keeps no draws."""

    def __str__(self) -> str:
        return str(self.str_repr())


def steer(variable: Tensor, coordinates: Coordinates) -> Tensor:
    """Have a new variable of the current `SteeredModel` sampled in these coordinates."""
    pm.modelcontext(None).coordinates[variable] = coordinates
    return of_any_size(variable)


def untraced() -> Any:
    """A context in which PyTensor saves a third of its time, by not noting where each step was written."""
    return pytensor.config.change_flags(traceback__limit=0)
