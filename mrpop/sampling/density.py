"""The posterior of any PyMC model, as a function of one flat vector."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import accumulate, count, pairwise
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile import SharedVariable
from pytensor.graph import FunctionGraph, graph_inputs, graph_replace
from pytensor.graph.basic import clone_get_equiv
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.type import RandomType
from scipy.optimize import minimize

from mrpop.core.arrays import Floats, Tensor
from mrpop.sampling.program import Program, unusable_model
from mrpop.sampling.variables import Coordinates, Known, untraced

_GRAPHS: dict[Hashable, FunctionGraph] = {}


@dataclass(frozen=True)
class Density:
    """Several threads may use one at once."""

    program: Program
    """From the position and the scores, to the log density, its gradient and the named quantities."""
    blocks: dict[str, slice]
    """Where each sampled array lies in the flat vector."""
    names: tuple[str, ...]
    scores: dict[str, Floats]
    """For each block `<name>_standardised`, the data `<name>_score`, in which `<name>` must be linear."""

    @property
    def size(self) -> int:
        return len(self.program.outputs[1])

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        """The log density and its gradient."""
        numbers = self.program(position, *self.scores.values())
        return float(numbers[self.program.outputs[0]]), numbers[self.program.outputs[1]]

    def quantities(self, position: Floats) -> dict[str, Floats]:
        """The model's variables and deterministics."""
        numbers = self.program(position, *self.scores.values())
        return {name: numbers[at] for name, at in zip(self.names, self.program.outputs[2:], strict=True)}

    def recentred(self, position: Floats) -> tuple["Density", Floats]:
        """The same posterior and the same point, with scores that put the standardised blocks at zero."""
        wanted, position = self.quantities(position), position.copy()
        moved = replace(self, scores=dict(self.scores))
        for name, score in self.scores.items():
            position[self.blocks[f"{name}_standardised"]] = 0
            here = moved.quantities(position)[name]
            moved.scores[name] = score + 1
            lever = moved.quantities(position)[name] - here
            moved.scores[name] = score + np.ravel((wanted[name] - here) / lever)
        return moved, position


def compile_density(model: pm.Model) -> Density:
    """The joint density of all the model's variables and potentials, in the sampler's coordinates."""
    with untraced():
        coordinates = _coordinates(model)
        with_priors = [variable for variable in model.free_RVs if not isinstance(variable.owner.op, pm.Flat)]
        unkept = getattr(model, "unkept", ())
        kept = [variable for variable in (*with_priors, *model.deterministics) if variable.name not in unkept]
        outputs = _density_and_values(model, coordinates, kept)
        shapes = {own.free: own.shape for own in coordinates.values()}
        data = {
            leaf: _value(leaf) for leaf in graph_inputs(outputs) if isinstance(leaf, Known | SharedVariable)
        }
        graph = _with_gradient(list(shapes), list(data), outputs)

    ends = [0, *accumulate(map(math.prod, shapes.values()))]
    blocks = {free.name: slice(*span) for free, span in zip(shapes, pairwise(ends), strict=True)}
    by_name = {leaf.name: leaf for leaf in data}
    scored = [name.removesuffix("_standardised") for name in blocks if name.endswith("_standardised")]
    scores = {name: by_name[f"{name}_score"] for name in scored if f"{name}_score" in by_name}
    inputs = dict(zip([*shapes, *data], graph.inputs, strict=True))
    varying = shapes | {leaf: data[leaf].shape for leaf in scores.values()}
    program = Program(
        graph.toposort(),
        {inputs[leaf]: shape for leaf, shape in varying.items()},
        {inputs[leaf]: value for leaf, value in data.items()},
        graph.outputs,
    )
    names = tuple(variable.name for variable in kept)
    return Density(program, blocks, names, {name: data[leaf].ravel() for name, leaf in scores.items()})


def _density_and_values(
    model: pm.Model, coordinates: dict[Tensor, Coordinates], kept: list[Tensor]
) -> list[Tensor]:
    """The log density, and then each of the `kept` variables, in terms of the free coordinates."""
    values = {own.free: own.free for own in coordinates.values()}

    def at_values(graph: Tensor) -> Tensor:
        """The graph with each variable's value in place of its random draw."""
        found = clone_get_equiv(list(values), [graph], copy_inputs=False, copy_orphans=False, memo=values)
        return found[graph]

    factors = []
    for variable, own in coordinates.items():
        prior, value = at_values(variable), at_values(own.value)
        values[variable], log_prior = variable.type.filter_variable(value), pm.logp(prior, value)
        if variable in getattr(model, "coordinates", ()) and isinstance(log_prior.owner.op, CheckAndRaise):
            log_prior = log_prior.owner.inputs[0]  # a steered variable's parameters are always valid
        factors += [log_prior, at_values(own.log_jacobian)]
    factors += [pm.logp(at_values(seen), model.rvs_to_values[seen]) for seen in model.observed_RVs]
    factors += map(at_values, model.potentials)
    outputs = [pt.add(*(factor.sum() for factor in factors)), *map(at_values, kept)]
    if any(isinstance(leaf.type, RandomType) for leaf in graph_inputs(outputs)):
        problem = "its density depends on a random draw that is not one of its sampled variables."
        raise unusable_model(problem, "Use only its `free_RVs`.")
    return outputs


def _value(leaf: Tensor) -> Any:
    return leaf.data if isinstance(leaf, Known) else leaf.get_value()


def _coordinates(model: pm.Model) -> dict[Tensor, Coordinates]:
    """Those that the model advises, and for its other variables those of PyMC's own transforms."""
    found = {variable: getattr(model, "coordinates", {}).get(variable) for variable in model.free_RVs}
    shapes = {} if all(found.values()) else model.eval_rv_shapes()
    for variable in (variable for variable, own in found.items() if own is None):
        if variable in model.discrete_value_vars or variable.dtype != "float64":
            problem = f"`{variable.name}` is discrete, and the sampler follows gradients."
            raise unusable_model(problem, "Sum over its values.")
        free, parameters = model.rvs_to_values[variable], variable.owner.inputs
        value, log_jacobian = free, pt.zeros(())
        if transform := model.rvs_to_transforms[variable]:
            value = transform.backward(free, *parameters)
            log_jacobian = transform.log_jac_det(free, *parameters)
        found[variable] = Coordinates(free, tuple(map(int, shapes[free.name])), value, log_jacobian)
    return found  # type: ignore[return-value]


def _with_gradient(variables: list[Tensor], data: list[Tensor], outputs: list[Tensor]) -> FunctionGraph:
    """From the variables and the data to the outputs, with the gradient of the first put after it.

    Models of one form, which is every step, how steps are joined and every constant, share one such graph.
    """
    numbers = {leaf: number for number, leaf in enumerate([*variables, *data])}
    form: list[Hashable] = [leaf.type for leaf in numbers]

    def named(variable: Tensor) -> Hashable:
        return numbers[variable] if variable in numbers else variable.signature()

    for node in toposort(outputs):
        form += [node.op, *map(named, node.inputs)]
        numbers.update(zip(node.outputs, count(len(numbers))))
    key = *form, *map(named, outputs)
    if key not in _GRAPHS:
        arguments = {leaf: leaf.type() for leaf in data}
        graph = FunctionGraph([*variables, *arguments.values()], graph_replace(outputs, arguments))
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
        slopes = pytensor.grad(graph.outputs[0], graph.inputs[: len(variables)], disconnected_inputs="ignore")
        gradient = pt.concatenate([slope.ravel() for slope in slopes])
        graph = FunctionGraph(graph.inputs, [graph.outputs[0], gradient, *graph.outputs[1:]], clone=False)
        MergeOptimizer().rewrite(graph)
        _GRAPHS[key] = graph
    return _GRAPHS[key]


def centre(density: Density) -> tuple[Density, Floats]:
    """The same posterior, with scores that put the standardised coefficients near zero; and its mode.

    The first search holds the terms' parameters at their prior medians; later ones free them.
    """
    position, free = np.zeros(density.size), np.zeros(density.size)
    for name, place in density.blocks.items():
        free[place] = not name.endswith("_parameters")

    def objective(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        return (-value, -gradient * free) if np.isfinite(value) else (1e300, np.zeros_like(point))

    for _ in range(4):
        found = minimize(objective, position, jac=True, method="L-BFGS-B", options={"ftol": 1e-12})
        density, position = density.recentred(found.x)
        free[:] = 1
    return density, position
