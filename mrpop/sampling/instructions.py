"""A compiled loop that does arithmetic on one flat array, as a table of instructions tells it to.

An instruction is a row: its code, a length, and a start and a stride for its result and for each of two
operands. For a matrix product they are the result's width and start, the operands' shared length, and so on:
see `_multiply`.
"""

import math
import operator
from typing import Any

import numpy as np

from mrpop.core.arrays import Floats, Integers
from mrpop.machine.loops import inline, loop, total

ADD, SUBTRACT, MULTIPLY, DIVIDE, COPY, ACCUMULATE, PRODUCT = range(7)
SQRT, EXP, LOG, LOG1P, EXPM1, LESS, AT_MOST, EQUAL, COPY_IF = range(7, 16)
WIDTH = 8


@loop
def instructions(code: int, places: Integers) -> Integers:
    """For `places` [result and operands, element]: one instruction for each evenly spaced run of them."""
    rows, first, size = [], 0, places.shape[1]
    while first < size:
        end = min(first + 2, size)
        strides = places[:, end - 1] - places[:, first]
        while end < size and _continues(places, end, strides):
            end += 1
        result, left, right = places[:, first]
        rows.append((code, end - first, result, strides[0], left, strides[1], right, strides[2]))
        first = end
    return np.array(rows)


@inline
def _continues(places: Integers, at: int, strides: Integers) -> bool:
    continues = True
    for row in range(len(places)):
        continues &= places[row, at] - places[row, at - 1] == strides[row]
    return continues


@loop
def execute(table: Integers, room: Floats) -> None:
    for at in range(len(table)):
        code = table[at, 0]
        row = table[at, 1], table[at, 2], table[at, 3], table[at, 4], table[at, 5], table[at, 6], table[at, 7]
        if code == MULTIPLY:
            _arithmetic(operator.mul, room, row)
        elif code == ADD:
            _arithmetic(operator.add, room, row)
        elif code == SUBTRACT:
            _arithmetic(operator.sub, room, row)
        elif code == DIVIDE:
            _arithmetic(operator.truediv, room, row)
        elif code == ACCUMULATE:
            _accumulate(room, row)
        elif code == PRODUCT:
            _multiply(room, row)
        else:
            _other(code, room, row)


@inline
def _arithmetic(function: Any, room: Floats, row: tuple[int, ...]) -> None:
    """The usual strides have loops of their own, which the compiler vectorises."""
    length, result, step, left, left_step, right, right_step = row
    if step == 1 and left_step == 1 and right_step == 1:
        for at in range(length):
            room[np.uint64(result + at)] = function(room[np.uint64(left + at)], room[np.uint64(right + at)])
    elif step == 1 and left_step == 1 and right_step == 0:
        fixed = room[right]
        for at in range(length):
            room[np.uint64(result + at)] = function(room[np.uint64(left + at)], fixed)
    elif step == 1 and left_step == 0 and right_step == 1:
        fixed = room[left]
        for at in range(length):
            room[np.uint64(result + at)] = function(fixed, room[np.uint64(right + at)])
    else:
        for at in range(length):
            room[result + at * step] = function(room[left + at * left_step], room[right + at * right_step])


@inline
def _accumulate(room: Floats, row: tuple[int, ...]) -> None:
    length, result, step, left, left_step, _, _ = row
    if step == 0 and left_step == 1:
        room[result] += total(room[left : left + length])
    elif step == 1 and left_step == 1:
        for at in range(length):
            room[np.uint64(result + at)] += room[np.uint64(left + at)]
    else:
        for at in range(length):
            room[result + at * step] += room[left + at * left_step]


@inline
def _multiply(room: Floats, row: tuple[int, ...]) -> None:
    """[height, depth] times [depth, width]. `turned` has a bit for each operand that is stored transposed."""
    height, depth, width, result, left, right, turned = row
    product = room[result : result + height * width].reshape(height, width)
    first, second = room[left : left + height * depth], room[right : right + depth * width]
    if turned == 0:
        np.dot(first.reshape(height, depth), second.reshape(depth, width), product)
    elif turned == 1:
        np.dot(first.reshape(depth, height).T, second.reshape(depth, width), product)
    elif turned == 2:
        np.dot(first.reshape(height, depth), second.reshape(width, depth).T, product)
    else:
        np.dot(first.reshape(depth, height).T, second.reshape(width, depth).T, product)


@inline
def _other(code: int, room: Floats, row: tuple[int, ...]) -> None:
    length, result, step, left, left_step, right, right_step = row
    for at in range(length):
        value, other = room[np.uint64(left + at * left_step)], room[np.uint64(right + at * right_step)]
        if code == SQRT:
            value = math.sqrt(value)
        elif code == EXP:
            value = math.exp(value)
        elif code == LOG:
            value = math.log(value)
        elif code == LOG1P:
            value = math.log1p(value)
        elif code == EXPM1:
            value = math.expm1(value)
        elif code == LESS:
            value = value < other
        elif code == AT_MOST:
            value = value <= other
        elif code == EQUAL:
            value = value == other
        elif code == COPY_IF and not other:
            continue
        room[np.uint64(result + at * step)] = value
