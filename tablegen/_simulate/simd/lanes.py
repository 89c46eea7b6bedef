"""A numba type for WIDTH doubles that move through a kernel together.

Replicates sit side by side in the lanes, so a kernel reads like the scalar recurrence while every
operation is a vector instruction. LLVM splits the vectors to fit whatever registers the machine
has. Its loop vectoriser cannot do this job: it works on innermost loops only, so a recurrence's
state would go through memory at every step.

Lanes support + - * / and, giving a mask, < <= > >=, with lanes or a number on either side.
They can be negated.

A recurrence with many terms would not fit in sixteen 256-bit registers, so it takes PART lanes at a
time, from `load_part` and `spread_part`. PART varies with the processor: such code must treat each
lane by itself, or its values would vary too.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import inlined, intrinsic
from tablegen._simulate.simd import WIDTH as WIDTH

try:
    from numba.core.codegen import get_host_cpu_features

    _FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
except (ImportError, AttributeError, TypeError):  # numba has moved it; narrow parts suit any chip
    _FEATURES = ""
PART = WIDTH if "+avx512f" in _FEATURES.split(",") else WIDTH // 2

# For annotations: these exist only inside compiled code.
Lanes = Any
Mask = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)


class _VectorType(types.Type):
    """Lanes of doubles, or a mask with one flag for each lane."""

    def __init__(self, element: Any, width: int) -> None:
        super().__init__(f"{element}x{width}")
        self.element, self.width = element, width


_lanes, _part = _VectorType(types.float64, WIDTH), _VectorType(types.float64, PART)
_MASKS = {kind: _VectorType(types.boolean, kind.width) for kind in (_lanes, _part)}
_mask = _MASKS[_lanes]


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        element = ir.DoubleType() if kind.element == types.float64 else ir.IntType(1)
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def aligned(rows: int, columns: int = WIDTH) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    padded = np.empty(rows * columns + 8)
    # NumPy's own `ctypes.data` takes several times as long as all the rest of this function.
    start = -ctypes.addressof(ctypes.c_char.from_buffer(padded.data)) % 64 // 8
    return padded[start : start + rows * columns].reshape(rows, columns)


def _spread(context: Any, builder: Any, value: Any, kind: Any, width: int = WIDTH) -> Any:
    if kind in _MASKS:
        return value
    return repeat(builder, context.cast(builder, value, kind, types.float64), width)


def repeat(builder: Any, number: Any, width: int) -> Any:
    empty = ir.VectorType(number.type, width)(ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    width, pairs = signature.return_type.width, zip(values, signature.args, strict=True)
    return [_spread(context, builder, *pair, width) for pair in pairs]


def _words(value: int) -> Any:
    return _WORDS([value] * WIDTH)


def _call(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    shape, name = ir.FunctionType(vector, [vector] * len(values)), f"{name}.v{vector.count}f64"
    return builder.call(builder.module.declare_intrinsic(name, (), shape), values)


def _define(function: Any, kind: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Give a binary operator its meaning when either side is lanes of this kind."""

    @type_callable(function)
    def _(context: Any) -> Any:
        return lambda left, right: result if kind in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    for pair in (kind, kind), (kind, types.Number), (types.Number, kind):
        lower_builtin(function, *pair)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


for _kind, _flags in _MASKS.items():
    for _name, _code in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
        _define(getattr(operator, _name), _kind, _kind, _arithmetic(_code))
        _define(getattr(operator, "i" + _name), _kind, _kind, _arithmetic(_code))
    for _name, _sign in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="):
        _define(getattr(operator, _name), _kind, _flags, _comparison(_sign))


def _define_negation(kind: Any) -> None:
    type_callable(operator.neg)(lambda _: lambda x: kind if x == kind else None)
    lower_builtin(operator.neg, kind)(lambda _, builder, __, values: builder.fneg(values[0]))


for _kind in _MASKS:
    _define_negation(_kind)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    """The address of array[row, column], from the first three arguments. Nothing checks bounds."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], builder.extract_value(array.shape, 1)), values[2])
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


def _is_matrix(array: Any, dtype: Any) -> bool:
    return (array.ndim, array.layout, array.dtype) == (2, "C", dtype)


def _load(kind: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(kind)
        address = _address(context, builder, signature, values, vector)
        return builder.load(address, align=8, typ=vector)

    if _is_matrix(array, types.float64):
        return kind(array, types.intp, types.intp), emit


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH]."""
    return _load(_lanes, array)


@intrinsic
def load_part(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + PART]."""
    return _load(_part, array)


@intrinsic
def load_like(typing: Any, x: Any, array: Any, row: Any) -> Any:
    """The start of array[row], in as many lanes as x has."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        signature, load_from = _load(x, array)
        return load_from(context, builder, signature, [*values[1:], values[2].type(0)])

    return x(x, array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Put the value's lanes in array[row, column:]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, values[3].type)
        # Unfenced, a choice between the old value and another becomes a masked store, which is
        # several times slower on AMD's processors.
        builder.store(_call(builder, "llvm.arithmetic.fence", values[3]), address, align=8)

    if _is_matrix(array, types.float64) and value in _MASKS:
        return types.none(array, types.intp, types.intp, value), emit


def streams(generator: np.random.Generator) -> NDArray[np.uint64]:
    """The state of an SFC64 generator for each lane, seeded from one that gives 64-bit words."""
    state = aligned(4).view(np.uint64)
    state[:] = generator.bit_generator.random_raw(state.shape)
    return state


def _next_words(context: Any, builder: Any, kind: Any, state: Any) -> Any:
    """One step of NumPy's SFC64 in every lane. NumPy's own words cost more than a normal does."""
    data = context.make_array(kind)(context, builder, state).data
    rows = [
        builder.bitcast(builder.gep(data, [ir.IntType(64)(i * WIDTH)]), _WORDS.as_pointer())
        for i in range(4)
    ]
    a, b, c, counter = (builder.load(row, align=8, typ=_WORDS) for row in rows)
    words = builder.add(builder.add(a, b), counter)
    rotated = builder.or_(builder.shl(c, _words(24)), builder.lshr(c, _words(40)))
    stepped = (
        builder.xor(b, builder.lshr(b, _words(11))),
        builder.add(c, builder.shl(c, _words(3))),
        builder.add(rotated, words),
        builder.add(counter, _words(1)),
    )
    for value, row in zip(stepped, rows, strict=True):
        builder.store(value, row, align=8)
    return words


@intrinsic
def next_random(typing: Any, state: Any) -> Any:
    """Of the next words of some `streams`: the top 52 bits as a uniform, and the other 12."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = _next_words(context, builder, signature.args[0], values[0])
        high = _as_mantissa(builder, builder.lshr(words, _words(12)), 1.0, 1.0 - 2.0**-53)
        low = _as_mantissa(builder, builder.and_(words, _words(0xFFF)), 2.0**52, 2.0**52)
        return context.make_tuple(builder, signature.return_type, [high, low])

    if _is_matrix(state, types.uint64):
        return types.UniTuple(_lanes, 2)(state), emit


@inlined
def next_uniform(state: NDArray[np.uint64]) -> Lanes:
    """Uniform variates inside (0, 1)."""
    return next_random(state)[0]


def _pattern(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _as_mantissa(builder: Any, words: Any, base: float, less: float) -> Any:
    """`base` plus `words` units in its last place, minus `less`: a conversion that all SIMD has."""
    number = builder.bitcast(builder.add(words, _words(_pattern(base))), _DOUBLES)
    return builder.fsub(number, _DOUBLES([less] * WIDTH))


@intrinsic
def _split(typing: Any, x: Any) -> Any:
    """(m, e) with x = m 2^e and sqrt(1/2) <= m < sqrt(2), for normal positive x."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        least = math.sqrt(0.5)
        words = builder.bitcast(values[0], _WORDS)
        words = builder.add(words, _words(_pattern(1.0) - _pattern(least)))
        m = _as_mantissa(builder, builder.and_(words, _words(2**52 - 1)), least, 0.0)
        e = _as_mantissa(builder, builder.lshr(words, _words(52)), 2.0**52, 2.0**52 + 1023)
        return context.make_tuple(builder, signature.return_type, [m, e])

    return types.UniTuple(_lanes, 2)(_lanes), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanes(number), lambda *arguments: _operands(*arguments)[0]


@intrinsic
def spread_part(typing: Any, number: Any) -> Any:
    """The number in each of PART lanes."""
    return _part(number), lambda *arguments: _operands(*arguments)[0]


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return x(x), lambda _, builder, __, values: _call(builder, "llvm.sqrt", values[0])


@intrinsic
def absolute(typing: Any, x: Any) -> Any:
    return x(x), lambda _, builder, __, values: _call(builder, "llvm.fabs", values[0])


@intrinsic
def fused(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """x y + z. Of a sum of two products, LLVM would choose the one to fuse by the vector width."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "llvm.fmuladd", *values)

    return x(x, x, x), emit


@intrinsic
def rolled(typing: Any) -> Any:
    """Keeps LLVM from unrolling the loop around it, which in a short loop only adds branches."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)

    return types.none(), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        options = (_spread(context, builder, values[i], signature.args[i], width) for i in (1, 2))
        return builder.select(values[0], *options)

    width = mask.width
    return _VectorType(types.float64, width)(mask, chosen, otherwise), emit


@intrinsic
def every(typing: Any, mask: Any) -> Any:
    """Whether the mask holds in all lanes. No comparison with NaN holds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = ir.IntType(mask.width)
        return builder.icmp_signed("==", builder.bitcast(values[0], packed), packed(-1))

    return types.boolean(mask), emit


@intrinsic
def first_failure(typing: Any, mask: Any) -> Any:
    """The first lane in which the mask does not hold, or WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        failures = builder.not_(builder.bitcast(values[0], ir.IntType(WIDTH)))
        return builder.zext(builder.cttz(failures, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(_mask), emit


@intrinsic
def flags(typing: Any, mask: Any) -> Any:
    """The mask as an integer, with one bit for each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_mask), emit


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The first lane that is set in some `flags`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@intrinsic
def largest_lane(typing: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, width = values[0], WIDTH
        while width := width // 2:
            order = ir.VectorType(ir.IntType(32), WIDTH)([i ^ width for i in range(WIDTH)])
            other = builder.shuffle_vector(vector, vector, order)
            vector = builder.select(builder.fcmp_ordered(">", vector, other), vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_lanes), emit


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients in ascending powers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *lower, total = (
            _spread(context, builder, builder.extract_value(values[1], i), types.float64)
            for i in range(len(coefficients))
        )
        for term in reversed(lower):
            product = builder.fmul(total, values[0], flags=["contract"])
            total = builder.fadd(product, term, flags=["contract"])
        return total

    return _lanes(_lanes, coefficients), emit


def economised(taylor: list[float], reach: float, terms: int) -> tuple[float, ...]:
    """A power series for 0 <= x <= reach, in fewer terms.

    Dropping Chebyshev's last terms, and not Taylor's, leaves a shorter series.
    """
    dropped = Polynomial(taylor).convert(kind=Chebyshev, domain=[0.0, reach])
    dropped.coef[:terms] = 0.0
    return tuple(map(float, (Polynomial(taylor) - dropped.convert(kind=Polynomial)).coef[:terms]))


# 2 artanh(s) / s in powers of s^2, to rounding.
_ARTANH = economised([2.0 / (2 * i + 1) for i in range(13)], (3.0 - math.sqrt(8.0)) ** 2, 8)
_LOG_2 = math.log(2.0)


@inlined
def log(x: Lanes) -> Lanes:
    """The logarithm of normal positive numbers, from log m = 2 artanh((m - 1) / (m + 1))."""
    m, e = _split(x)
    s = (m - 1.0) / (m + 1.0)
    return s * polynomial(s * s, _ARTANH) + e * _LOG_2


@inlined
def larger(x: Lanes, y: Lanes) -> Lanes:
    return where(x > y, x, y)


@inlined
def smaller(x: Lanes, y: Lanes) -> Lanes:
    return where(x < y, x, y)
