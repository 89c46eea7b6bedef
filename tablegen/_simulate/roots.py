"""Squared singular values of many bidiagonal matrices, to high relative accuracy.

A column of `squares` is one matrix: the squares a_1..a_p of its diagonal, then the squares
b_1..b_{p-1} beside it, all positive. Only the largest root is taken from the tridiagonal product,
which would lose the digits of a small one. Both solvers rest on Laguerre's method. If a polynomial
has n real roots, at distances d_i on one side of x, and S1 = sum 1/d_i, S2 = sum 1/d_i^2, then

    step = n / (S1 + sqrt((n - 1)(n S2 - S1^2)))

never passes the nearest root, and falls short of it by at most step (S1^2 / S2 - 1)^2 / 2.
"""

import numpy as np
from numpy.typing import NDArray

from tablegen._errors import ConvergenceError
from tablegen._jit import inlined, kernel
from tablegen._simulate.lanes import (
    WIDTH,
    Lanes,
    Mask,
    absolute,
    aligned,
    every,
    larger,
    load,
    smaller,
    spread,
    sqrt,
    store,
    where,
)

Matrix = NDArray[np.float64]

TOLERANCE = 1e-11
MAX_ITERATIONS = 400


def extreme_roots(squares: Matrix) -> Matrix:
    """The largest and the smallest root of each matrix, as two rows."""
    return _ends(squares, 2)


def largest_root(squares: Matrix) -> Matrix:
    """The first row of `extreme_roots`, at less than half of the cost."""
    return _ends(squares, 1)


def _ends(squares: Matrix, count: int) -> Matrix:
    out = aligned(count, _columns(squares))
    scaled, product = aligned(len(squares) + 1), aligned(len(squares) + 1)
    _require(_extreme_roots(squares, scaled, product, out))
    return out


def all_roots(squares: Matrix) -> Matrix:
    """The roots of each matrix, descending down its column."""
    if len(squares) == 1:
        return squares.copy()
    p = (len(squares) + 1) // 2
    out = aligned(p, _columns(squares))
    _require(_all_roots(squares, aligned(p), aligned(p), out))
    return out


def _columns(squares: Matrix) -> int:
    if squares.shape[1] % WIDTH or len(squares) % 2 == 0:
        raise ValueError(f"shape {squares.shape} is not whole vectors of bidiagonal matrices")
    return squares.shape[1]


def _require(converged: bool) -> None:
    if not converged:
        raise ConvergenceError(f"a simulated root did not converge in {MAX_ITERATIONS} iterations")


@kernel
def _extreme_roots(squares: Matrix, scaled: Matrix, product: Matrix, out: Matrix) -> bool:
    p = (len(squares) + 1) // 2
    for at in range(0, squares.shape[1], WIDTH):
        most = least = load(squares, 0, at)
        beside = spread(0.0)
        for i in range(1, p):
            a = load(squares, i, at)
            most, least = larger(most, a), smaller(least, a)
            beside = larger(beside, load(squares, p + i - 1, at))
        # Weyl's bounds on the singular values, widened past any rounding.
        beside = sqrt(beside)
        high = sqrt(most) * (1.0 + 1e-7) + beside
        low = larger(sqrt(least) * (1.0 - 1e-7) - beside, spread(0.0))
        high, low = high * high, low * low
        # On an interval of length 4 the characteristic polynomial stays within the doubles.
        unit = 0.25 * (high - low)
        scale = 1.0 / unit
        a = b = spread(0.0)
        for i in range(p):
            store(product, p + i, 0, a * b)
            a = scale * load(squares, i, at)
            store(product, i, 0, a + b)
            b = scale * load(squares, p + i, at) if i < p - 1 else spread(0.0)
            store(scaled, i, 0, a)
            store(scaled, p + i, 0, b)
        for end in range(len(out)):
            x, root = scale * (low if end else high), spread(0.0)
            for _ in range(MAX_ITERATIONS):
                f, f1, f2 = _qd_polynomial(scaled, x) if end else _three_term_polynomial(product, x)
                step, close = _laguerre_step(p, x, f, f1, f2)
                root = where(root > 0.0, root, where(close, x - step, 0.0))
                if every(root > 0.0):
                    break
                # Stopping just short keeps x outside the spectrum when rounding blurs a near tie.
                x -= (1.0 - 1e-6) * step
            else:
                return False
            store(out, end, at, unit * root)
    return True


@inlined
def _three_term_polynomial(product: Matrix, x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The characteristic polynomial f, f' and f''/2, from the tridiagonal product.

    `product` holds its diagonal, then the square of the entry before each diagonal one.
    """
    p = len(product) // 2
    f, f1, f2 = load(product, 0, 0) - x, spread(-1.0), spread(0.0)
    g, g1, g2 = spread(1.0), spread(0.0), spread(0.0)
    for i in range(1, p):
        d, e = load(product, i, 0) - x, load(product, p + i, 0)
        f2, g2 = d * f2 - (e * g2 + f1), f2
        f1, g1 = d * f1 - (e * g1 + f), f1
        f, g = d * f - e * g, f
    return f, f1, f2


@inlined
def _qd_polynomial(squares: Matrix, x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The same, by the stationary qd recurrence cleared of divisions, with r as its carry.

    It takes half as long again, but its rounding amounts to small relative changes in a and b.
    """
    p = len(squares) // 2
    f, f1, f2 = load(squares, 0, 0) - x, spread(-1.0), spread(0.0)
    r, r1, r2 = 0.0 - x, spread(-1.0), spread(0.0)
    for i in range(1, p):
        a, b = load(squares, i, 0), load(squares, p + i - 1, 0)
        r, r1, r2 = b * r - x * f, (b * r1 - f) - x * f1, (b * r2 - f1) - x * f2
        f, f1, f2 = a * f + r, a * f1 + r1, a * f2 + r2
    return f, f1, f2


@inlined
def _laguerre_step(n: int, x: Lanes, f: Lanes, f1: Lanes, f2: Lanes) -> tuple[Lanes, Mask]:
    """What to subtract from x, and whether that must bring it within tolerance of the root."""
    inverse = 1.0 / f1
    newton = f * inverse
    excess = 2.0 * newton * f2 * inverse  # 1 - S2 / S1^2, which lies between 0 and 1 - 1/n
    step = n * newton / (1.0 + sqrt(absolute((n - 1.0) * (n - 1.0 - n * excess))))
    allowed = 2.0 * TOLERANCE * (x - step) * (1.0 - excess) * (1.0 - excess)
    return step, absolute(step) * excess * excess <= allowed


@kernel
def _all_roots(squares: Matrix, a: Matrix, b: Matrix, out: Matrix) -> bool:
    """Fernando and Parlett's dqds, shifted by Laguerre's bound, which never passes a root."""
    p = len(out)
    for at in range(0, squares.shape[1], WIDTH):
        for i in range(p):
            store(a, i, 0, load(squares, i, at))
        for i in range(p - 1):
            store(b, i, 0, load(squares, p + i, at))
        shifted = shift = spread(0.0)
        n, iterations = p, 0
        while n > 2:
            iterations += 1
            if iterations > MAX_ITERATIONS:
                return False
            shifted += shift
            # s1 and s2 gather the traces of the new matrix's inverse and of its square, from
            # terms f and g whose recurrences have no subtraction.
            s1 = s2 = f = carry = beside = spread(0.0)
            d = load(a, 0, 0) - shift
            for i in range(n - 1):
                below = load(b, i, 0)
                pivot = d + below
                inverse = 1.0 / pivot
                f, g, carry = _trace_terms(f, carry, beside, inverse)
                s1, s2 = s1 + f, s2 + g
                ratio = load(a, i + 1, 0) * inverse
                d, beside = d * ratio - shift, below * ratio
                store(a, i, 0, pivot)
                store(b, i, 0, beside)
            store(a, n - 1, 0, d)
            # Dropping the last b moves no root by more than b + sqrt(b d), by Weyl's inequality.
            allowed = TOLERANCE * shifted
            if every(beside * (d + allowed) <= allowed * allowed):
                n, iterations = n - 1, 0
                store(out, n, at, shifted + d)
            else:
                f, g, carry = _trace_terms(f, carry, beside, 1.0 / d)
                s1, s2 = s1 + f, s2 + g
            shift = n * (1.0 - 1e-12) / (s1 + sqrt((n - 1.0) * (n * (1.0 + 1e-12) * s2 - s1 * s1)))
            # A lane that waits for the others must not drive its last pivot to underflow.
            shift = where(shift > 1e-30 * shifted, shift, 0.0)
        first, second, beside = load(a, 0, 0), load(a, 1, 0), load(b, 0, 0)
        gap = first + beside - second
        top = 0.5 * (first + beside + second + sqrt(gap * gap + 4.0 * beside * second))
        store(out, 0, at, shifted + top)
        store(out, 1, at, shifted + first * second / top)
        # A matrix that all but splits can give up its roots out of order.
        for i in range(1, p):
            if not every(load(out, i, at) > 0.0):
                return False
            while i > 0 and not every(load(out, i - 1, at) >= load(out, i, at)):
                upper, lower = load(out, i - 1, at), load(out, i, at)
                store(out, i - 1, at, larger(upper, lower))
                store(out, i, at, smaller(lower, upper))
                i -= 1
    return True


@inlined
def _trace_terms(
    f: Lanes, carry: Lanes, beside: Lanes, inverse: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """One more row's share of the two traces, and the carry g + f^2 for the row after it."""
    coupling = beside * inverse
    f = inverse + coupling * f
    square = f * f
    g = square + coupling * carry
    return f, g, g + square
