"""A PyTensor graph as a table of instructions, which is ready in a fraction of a second.

PyTensor's own back ends need a C compiler, or else minutes of Numba's time for each form of model. Here
whatever depends only on data is worked out once. Every other number has a place in one flat array, so that
reshaping, slicing and broadcasting merely rearrange places. Arithmetic becomes `instructions`, and any
other step is left to its own `perform`.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import compress
from typing import Any

import numpy as np
from pytensor import scalar
from pytensor.compile import ViewOp
from pytensor.graph import Apply, Constant
from pytensor.tensor.basic import Alloc, Join, MakeVector
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape
from pytensor.tensor.subtensor import (
    AdvancedIncSubtensor,
    AdvancedSubtensor,
    AdvancedSubtensor1,
    IncSubtensor,
    Subtensor,
    indices_from_subtensor,
)

from mrpop.core.arrays import Floats, Integers, Tensor
from mrpop.core.findings import InputError, input_error
from mrpop.sampling import instructions as code
from mrpop.sampling.instructions import execute, instructions

REARRANGING = (
    Alloc,
    AdvancedSubtensor,
    AdvancedSubtensor1,
    DimShuffle,
    Reshape,
    SpecifyShape,
    Subtensor,
    ViewOp,
)
CODES = {
    scalar.Add: code.ADD,
    scalar.Sub: code.SUBTRACT,
    scalar.Mul: code.MULTIPLY,
    scalar.TrueDiv: code.DIVIDE,
    scalar.Sqrt: code.SQRT,
    scalar.Exp: code.EXP,
    scalar.Log: code.LOG,
    scalar.Log1p: code.LOG1P,
    scalar.Expm1: code.EXPM1,
    scalar.LT: code.LESS,
    scalar.LE: code.AT_MOST,
    scalar.EQ: code.EQUAL,
}


class Places(np.ndarray):
    """Where the elements of a varying array are. Any other array in this module holds known values."""


class Program:
    """Computes `nodes`, in order, from varying `inputs` of given shapes and from `data`. Several threads may
    use one at once."""

    def __init__(
        self,
        nodes: Sequence[Apply],
        inputs: Mapping[Tensor, tuple[int, ...]],
        data: Mapping[Tensor, Any],
        outputs: Sequence[Tensor],
    ) -> None:
        self._size, self._threads = 0, threading.local()
        self._constants: list[tuple[int, Floats]] = []
        self._pending: list[Integers] = []
        self._stages: list[Callable[[Floats], None]] = []
        found = {**data, **{variable: self._new(shape) for variable, shape in inputs.items()}}

        def value(variable: Tensor) -> Any:
            return variable.data if isinstance(variable, Constant) else found[variable]

        for node in nodes:
            found.update(zip(node.outputs, self._step(node, list(map(value, node.inputs))), strict=True))
        self.outputs = [np.asarray(self._placed(value(output))) for output in outputs]
        """The places of each output."""
        self._end_stage()

    def __call__(self, *inputs: Floats) -> Floats:
        """This thread's flat array, filled in from the inputs, flattened and in order."""
        if not hasattr(self._threads, "room"):
            self._threads.room = self._room()
        room: Floats = self._threads.room
        np.concatenate(inputs, out=room[: sum(map(len, inputs))])
        for stage in self._stages:
            stage(room)
        return room

    def _step(self, node: Apply, operands: list[Any]) -> Sequence[Any]:
        op, varying = node.op, [isinstance(operand, Places) for operand in operands]
        if not any(varying) or isinstance(op, Shape | Shape_i):
            return _performed(node, operands)
        if isinstance(op, REARRANGING) and not any(varying[1:]):
            return [np.asarray(_performed(node, [np.asarray(operands[0]), *operands[1:]])[0]).view(Places)]
        result = None
        if isinstance(op, AdvancedSubtensor) and any(
            index.dtype == "bool" for index in compress(node.inputs[1:], varying[1:])
        ):
            raise unusable_model("a mask depends on a sampled variable.", "Use `pt.switch`.")
        if isinstance(op, Elemwise):
            _require_declared_broadcasting(node, operands)
            is_logical = isinstance(op.scalar_op, scalar.Add) and node.outputs[0].dtype == "bool"
            result = None if is_logical else self._elementwise(op.scalar_op, operands)
        elif isinstance(op, Sum):
            result = self._sum(operands[0], op.axis)
        elif isinstance(op.core_op if isinstance(op, Blockwise) else op, Dot) and node.outputs[0].ndim == 2:
            result = self._product(*operands)
        elif isinstance(op, MakeVector):
            result = np.array(list(map(self._placed, operands))).view(Places)
        elif isinstance(op, Join) and not varying[0]:
            result = np.concatenate(list(map(self._placed, operands[1:])), int(operands[0])).view(Places)
        elif isinstance(op, IncSubtensor) and not any(varying[2:]):
            index = indices_from_subtensor(operands[2:], op.idx_list)
            result = self._placed(operands[0]).copy()
            kept = 0 if op.set_instead_of_inc else operands[0][(*index, ...)]
            result[index] = self._placed(self._apply(code.ADD, kept, operands[1]))
        elif _adds_at_places(op) and not any(varying[2:]):
            result = self._emit(code.COPY, self._new(operands[0].shape), operands[0], operands[0])
            self._emit(code.ACCUMULATE, result[tuple(operands[2:])], operands[1], operands[1])
        return self._left_to_python(node, operands) if result is None else [result]

    def _elementwise(self, op: scalar.ScalarOp, operands: list[Any]) -> Any:
        first, last = operands[0], operands[-1]
        if type(op) in CODES:
            return reduce(partial(self._apply, CODES[type(op)]), operands * 2 if op.nin == 1 else operands)
        match op:
            case scalar.Second():
                return _spread(last, np.broadcast(*operands).shape)
            case scalar.Identity() | scalar.Cast(o_type=scalar.float64):
                return first
            case scalar.Neg():
                return self._apply(code.MULTIPLY, first, -1.0)
            case scalar.Pow() if _is_all(last, 1):
                return _spread(first, np.broadcast(*operands).shape)
            case scalar.Pow() if _is_all(last, 2):
                return self._apply(code.MULTIPLY, first, _spread(first, np.broadcast(*operands).shape))
            case scalar.Sqr():
                return self._apply(code.MULTIPLY, first, first)
            case scalar.Reciprocal():
                return self._apply(code.DIVIDE, 1.0, first)
            case scalar.Sigmoid():
                negative = self._apply(code.MULTIPLY, first, -1.0)
                odds_against = self._apply(code.EXP, negative, negative)
                return self._apply(code.DIVIDE, 1.0, self._apply(code.ADD, odds_against, 1.0))
            case scalar.GT() | scalar.GE():
                return self._apply(code.LESS if isinstance(op, scalar.GT) else code.AT_MOST, last, first)
            case scalar.Switch():
                result = self._emit(code.COPY, self._new(np.broadcast(*operands).shape), last, last)
                return self._emit(code.COPY_IF, result, operands[1], first)
        return None

    def _apply(self, operation: int, left: Any, right: Any) -> Any:
        """Derivatives are full of sums with zero and products with one, which are left out."""
        shape = np.broadcast(left, right).shape
        if operation in (code.ADD, code.MULTIPLY):
            for neutral, other in ((left, right), (right, left)):
                if _is_all(neutral, operation == code.MULTIPLY):
                    return _spread(other, shape)
        return self._emit(operation, self._new(shape), left, right)

    def _sum(self, terms: Places, axes: Sequence[int] | None) -> Any:
        axes = tuple(range(terms.ndim) if axes is None else axes)
        kept = tuple(1 if axis in axes else length for axis, length in enumerate(terms.shape))
        if kept == terms.shape:
            return terms.squeeze(axes)
        result = self._emit(code.COPY, self._new(kept), 0.0, 0.0)
        self._emit(code.ACCUMULATE, _spread(result, terms.shape), terms, terms)
        return result.squeeze(axes)

    def _product(self, left: Any, right: Any) -> Any:
        if left.shape[1] != len(right):
            raise unusable_model(f"it multiplies matrices of shapes {left.shape} and {right.shape}.")
        if not (left.size and right.size):
            return np.zeros((len(left), right.shape[1]))
        left, right = self._placed(left, whole=True), self._placed(right, whole=True)
        turned = [_is_consecutive(operand.T) for operand in (left, right)]
        starts = [
            (operand if is_turned else self._consecutive(operand)).flat[0]
            for operand, is_turned in zip((left, right), turned, strict=True)
        ]
        result = self._new((len(left), right.shape[1]))
        row = [code.PRODUCT, *left.shape, right.shape[1], result.flat[0], *starts, turned[0] + 2 * turned[1]]
        self._pending.append(np.array([row]))
        return result

    def _left_to_python(self, node: Apply, operands: list[Any]) -> list[Places]:
        """The step is tried where the inputs are zero, to learn the shapes of its results."""
        operands = [self._consecutive(each) if isinstance(each, Places) else each for each in operands]
        varying = {at: _span(each) for at, each in enumerate(operands) if isinstance(each, Places)}

        def results(room: Floats) -> list[Any]:
            given = list(operands)
            for at, span in varying.items():
                given[at] = room[span].reshape(given[at].shape).astype(node.inputs[at].dtype, copy=False)
            return _performed(node, given)

        def stage(room: Floats) -> None:
            for span, result in zip(spans, results(room), strict=True):
                room[span] = np.ravel(result)

        self._end_stage()
        room = self._room()
        for earlier in self._stages:
            earlier(room)
        places = [self._new(np.shape(result)) for result in results(room)]
        spans = list(map(_span, places))
        self._stages.append(stage)
        return places

    def _emit(self, operation: int, result: Places, left: Any, right: Any) -> Places:
        if result.size:
            places = np.empty((3, *result.shape), np.int64)
            places[0], places[1], places[2] = result, self._placed(left), self._placed(right)
            self._pending.append(instructions(operation, places.reshape(3, -1)))
        return result

    def _new(self, shape: tuple[int, ...]) -> Places:
        first, self._size = self._size, self._size + math.prod(shape)
        return np.arange(first, self._size).reshape(shape).view(Places)

    def _placed(self, array: Any, whole: bool = False) -> Places:
        """Known values are given places too: just one if they are all alike, unless wanted `whole`."""
        if isinstance(array, Places):
            return array
        values = np.asarray(array, float)
        if not whole and values.size > 1 and _is_all(values, values.flat[0]):
            return _spread(self._placed(values.flat[0]), values.shape)  # type: ignore[no-any-return]
        self._constants.append((self._size, values.ravel()))
        return self._new(values.shape)

    def _consecutive(self, places: Places) -> Places:
        if _is_consecutive(places):
            return places
        return self._emit(code.COPY, self._new(places.shape), places, places)

    def _end_stage(self) -> None:
        if self._pending:
            self._stages.append(partial(execute, np.concatenate(self._pending)))
            self._pending = []

    def _room(self) -> Floats:
        room = np.zeros(self._size)
        for first, values in self._constants:
            room[first : first + len(values)] = values
        return room


def _require_declared_broadcasting(node: Apply, operands: Sequence[Any]) -> None:
    """PyTensor sums a gradient only over the axes that it knew to have length one."""
    shape = np.broadcast_shapes(*map(np.shape, operands))
    for variable, operand in zip(node.inputs, operands, strict=True):
        stretched = np.not_equal(np.shape(operand), shape) & ~np.array(variable.type.broadcastable, bool)
        if isinstance(operand, Places) and stretched.any():
            problem = f"an array of shape {operand.shape} is stretched to {shape}, unknown to PyTensor."
            raise unusable_model(problem, "Declare its axis of length one with `pt.specify_broadcastable`.")


def unusable_model(problem: str, remedy: str = "") -> InputError:
    return input_error("bad_model", "the PyMC model", problem, remedy)


def _performed(node: Apply, operands: Sequence[Any]) -> list[Any]:
    results: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, operands, results)
    return [result for (result,) in results]


def _adds_at_places(op: object) -> bool:
    """Whether the step is like `numpy.add.at`, as is the derivative of indexing by arrays."""
    return isinstance(op, AdvancedIncSubtensor) and not (op.set_instead_of_inc or op.ignore_duplicates)


def _is_all(array: Any, value: float) -> bool:
    return not isinstance(array, Places) and bool(np.equal(array, value).all())


def _spread(array: Any, shape: tuple[int, ...]) -> Any:
    return array if np.shape(array) == shape else np.broadcast_to(array, shape, subok=True)


def _is_consecutive(places: Places) -> bool:
    return bool((np.diff(places.ravel()) == 1).all())


def _span(places: Places) -> slice:
    first = int(places.flat[0]) if places.size else 0
    return slice(first, first + places.size)
