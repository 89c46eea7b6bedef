"""Squared singular values of many bidiagonal matrices, to high relative accuracy.

A column of `squares` is one matrix: the squares a_1..a_p of its diagonal, then the squares
b_1..b_{p-1} beside it, all positive. Both solvers work on these squares and never form the
tridiagonal product, which would lose the digits of a small root. Both rest on Laguerre's method:
for a polynomial with n real roots, all at distances d_i on one side of x, and with
S1 = sum 1/d_i and S2 = sum 1/d_i^2, the least distance lies between

    n / (S1 + sqrt((n - 1)(n S2 - S1^2)))   and   S1 / S2.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tablegen._errors import ConvergenceError
from tablegen._jit import inlined, kernel
from tablegen._simulate.lanes import (
    WIDTH,
    Lanes,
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
    out = aligned(2, _columns(squares))
    _require(_extreme_roots(squares, aligned(len(squares) + 1), out))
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
def _extreme_roots(squares: Matrix, scaled: Matrix, out: Matrix) -> bool:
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
        for i in range(2 * p - 1):
            store(scaled, i, 0, scale * load(squares, i, at))
        store(scaled, 2 * p - 1, 0, spread(0.0))
        for end in range(2):
            root = _nearest_root(scaled, scale * (low if end else high))
            if not every(root > 0.0):
                return False
            store(out, end, at, unit * root)
    return True


@inlined
def _nearest_root(squares: Matrix, x: Lanes) -> Lanes:
    """Laguerre's iteration from x outside the spectrum; NaN if its bracket does not close."""
    p = len(squares) // 2
    root = spread(0.0)
    for _ in range(MAX_ITERATIONS):
        # The stationary qd recurrence, cleared of divisions: f is the characteristic polynomial
        # of the leading rows and r its carry. f1, r1 are derivatives; f2, r2 half the second ones.
        f, f1, f2 = spread(1.0), spread(0.0), spread(0.0)
        r, r1, r2 = 0.0 - x, spread(-1.0), spread(0.0)
        for i in range(p):
            a, b = load(squares, i, 0), load(squares, p + i, 0)
            f, f1, f2 = a * f + r, a * f1 + r1, a * f2 + r2
            r, r1, r2 = b * r - x * f, (b * r1 - f) - x * f1, (b * r2 - f1) - x * f2
        inverse = 1.0 / f1
        newton = f * inverse
        flatness = 1.0 - 2.0 * newton * f2 * inverse  # S2 / S1^2
        step = p * newton / (1.0 + sqrt(absolute((p - 1.0) * (p * flatness - 1.0))))
        x_next = x - step
        closed = absolute(newton - step * flatness) <= TOLERANCE * x_next * flatness
        root = where(root > 0.0, root, where(closed, x_next, 0.0))
        if every(root > 0.0):
            return root
        # Stopping just short keeps x outside the spectrum when rounding blurs a near tie.
        x = x - (1.0 - 1e-6) * step
    return spread(math.nan)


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
