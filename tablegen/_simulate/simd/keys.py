"""Vectors of 16-bit integers, which stand in for doubles where a rough order is enough.

Nothing checks bounds, so an array needs room for a whole vector past its last entry.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from tablegen._jit import intrinsic
from tablegen._simulate.simd.lanes import repeat

Keys = NDArray[np.int16]

COMPARED = 64  # one for each bit of a word
SUBTRACTED = 16
_KEYS = types.int16[::1]


def _address(context: Any, builder: Any, array: Any, at: Any, width: int) -> Any:
    data = context.make_array(_KEYS)(context, builder, array).data
    return builder.bitcast(
        builder.gep(data, [at]), ir.VectorType(ir.IntType(16), width).as_pointer()
    )


def _load(context: Any, builder: Any, array: Any, at: Any, width: int) -> Any:
    vector = ir.VectorType(ir.IntType(16), width)
    return builder.load(_address(context, builder, array, at, width), align=2, typ=vector)


@intrinsic
def at_most(typing: Any, keys: Any, at: Any, limit: Any) -> Any:
    """keys[at : at + COMPARED] <= limit, with one bit for each."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        some = _load(context, builder, values[0], values[1], COMPARED)
        mask = builder.icmp_signed("<=", some, repeat(builder, values[2], COMPARED))
        return builder.bitcast(mask, ir.IntType(COMPARED))

    return types.int64(_KEYS, types.intp, types.int16), emit


@intrinsic
def subtract(typing: Any, keys: Any, i: Any, j: Any, absolute: Any, out: Any, at: Any) -> Any:
    """out[at:] = keys[i:] - keys[j:], or its absolute value, for SUBTRACTED entries."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first, second = (_load(context, builder, values[0], k, SUBTRACTED) for k in values[1:3])
        ahead, behind = builder.sub(first, second), builder.sub(second, first)
        size = builder.select(builder.icmp_signed(">", ahead, behind), ahead, behind)
        address = _address(context, builder, values[4], values[5], SUBTRACTED)
        builder.store(builder.select(values[3], size, ahead), address, align=2)

    return types.none(_KEYS, types.intp, types.intp, types.boolean, _KEYS, types.intp), emit


@intrinsic
def bit_count(typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])
