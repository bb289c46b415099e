"""A sparse vector, whose entries can be visited in order at a cost that follows their number."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from resilnet.evaluation.kernels.compiling import inlined, kernel, unsigned

TINY = 1e-13
"""Smaller entries are rounding error."""


class Vector(NamedTuple):
    value: np.ndarray
    bits: np.ndarray  # one for each entry, set if it may not be 0
    index: np.ndarray  # type: ignore[assignment]  # the entries that `gather` found


def new_vector(length: int) -> Vector:
    return Vector(np.zeros(length), np.zeros(length // 64 + 1, np.int64), np.zeros(length, np.uint32))


@intrinsic
def lowest_bit(context: Any, word: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), code


@intrinsic
def highest_bit(context: Any, word: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.int64), code


@intrinsic
def bits_of(context: Any, number: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), code


@inlined
def add(vector: Vector, place: int, amount: float) -> None:
    vector.value[unsigned(place)] += amount
    vector.bits[unsigned(place >> 6)] |= 1 << (place & 63)


@kernel
def gather(vector: Vector, length: int) -> int:
    """List the entries that are not 0, and return their number. The caller sets them to 0 after use."""
    count = 0
    for word in range(unsigned(length // 64 + 1)):
        bits = vector.bits[word]
        vector.bits[word] = 0
        while bits:
            place = unsigned(64 * word + lowest_bit(bits))
            bits &= bits - 1
            if abs(vector.value[place]) > TINY:
                vector.index[unsigned(count)] = place
                count += 1
            else:
                vector.value[place] = 0.0
    return count
