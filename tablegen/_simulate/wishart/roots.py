"""Squared singular values of many bidiagonal matrices, to high relative accuracy.

A column of `squares` is one matrix: the squares a_1..a_p of its diagonal, then the squares
b_1..b_{p-1} beside it, all positive. Only the largest root is taken from the tridiagonal product,
which would lose the digits of a small one. The solvers rest on Laguerre's method. If a polynomial
has n real roots, at distances d_i on one side of x, and S1 = sum 1/d_i, S2 = sum 1/d_i^2, then

    step = n / (S1 + sqrt((n - 1)(n S2 - S1^2)))

never passes the nearest root, and falls short of it by at most step (S1^2 / S2 - 1)^2 / 2.
"""

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd.lanes import (
    PART,
    WIDTH,
    Lanes,
    Mask,
    absolute,
    aligned,
    every,
    fused,
    larger,
    load,
    load_like,
    load_part,
    lowest_bit,
    rolled,
    smaller,
    spread,
    spread_part,
    sqrt,
    store,
    where,
)
from tablegen._simulate.wishart import deflation

Polynomial = tuple[Lanes, Lanes, Lanes]  # f, f' and f''/2 at one point

TOLERANCE = 1e-11
MAX_ITERATIONS = 400
# Matrices that take each iteration in turn. A step is one long chain of divisions and roots, and
# the processor overlaps the chains of different vectors.
_BLOCK = 4 * WIDTH
# Up to this p, the polynomial's O(p^2) coefficients cost less than the steps that they save.
_GUESSED_ENDS = 12


def extreme_roots(squares: Floats) -> Floats:
    """The largest and the smallest root of each matrix, as two rows."""
    p = (len(squares) + 1) // 2
    if p == 3:  # the middle root then costs less than a second search
        return all_roots(squares)[::2]
    if not 2 <= p <= _GUESSED_ENDS:
        return _ends(squares, 2)
    out = aligned(2, _columns(squares))
    deflation.guess_ends(squares, out)
    if not _finish_ends(squares, out):
        lost = np.flatnonzero(~np.all(out > 0.0, axis=0))
        again = np.resize(lost, len(lost) + -len(lost) % WIDTH)
        out[:, again] = _ends(squares.take(again, axis=1), 2)
    return out


def largest_root(squares: Floats) -> Floats:
    """The first row of `extreme_roots`, at less cost."""
    return all_roots(squares)[:1] if len(squares) <= 5 else _ends(squares, 1)


def _ends(squares: Floats, count: int) -> Floats:
    out = aligned(count, _columns(squares))
    entries = aligned((len(squares) + 1) * (_BLOCK // PART), PART)
    _require(_extreme_roots(squares, entries, aligned(4, _BLOCK), out))
    return out


def all_roots(squares: Floats, guess: bool = True) -> Floats:
    """The roots of each matrix, descending down its column.

    To `guess` them first is faster for a small p, and takes over a second more to compile.
    """
    if len(squares) == 1:
        return squares.copy()
    p = (len(squares) + 1) // 2
    out = aligned(p, _columns(squares))
    if guess and 3 <= p <= deflation.MAX_P:
        unproven = deflation.solve(squares, TOLERANCE, out)
    else:
        unproven = np.arange(0, squares.shape[1], WIDTH)
    if len(unproven):
        _require(_all_roots(squares, unproven, aligned(p), aligned(p), out))
    return out


def squared_shares(squares: Floats) -> Floats:
    """The sum of the squared roots of each matrix, over the square of their sum."""
    out = aligned(1, _columns(squares))
    _squared_shares(squares, out)
    return out[0]


def _columns(squares: Floats) -> int:
    if squares.shape[1] % WIDTH or len(squares) % 2 == 0:
        raise ValueError(f"shape {squares.shape} is not whole vectors of bidiagonal matrices")
    return squares.shape[1]


def _require(converged: bool) -> None:
    if not converged:
        raise ConvergenceError(f"a simulated root did not converge in {MAX_ITERATIONS} iterations")


@kernel
def _squared_shares(squares: Floats, out: Floats) -> None:
    """The sum of squared roots is that of the squared entries of the tridiagonal product."""
    p = (len(squares) + 1) // 2
    for at in range(0, squares.shape[1], WIDTH):
        trace = a = load(squares, 0, at)
        total = a * a
        for i in range(1, p):
            b = load(squares, p + i - 1, at)
            total = fused(a + a, b, total)
            a = load(squares, i, at)
            trace, total = trace + (a + b), fused(a + b, a + b, total)
        store(out, 0, at, total / (trace * trace))


@kernel
def _finish_ends(squares: Floats, out: Floats) -> bool:
    """Turn guesses into roots, or into 0 if they are not near or not outside the spectrum.

    A point is below the spectrum if all leading minors are positive, and above if they alternate.
    """
    p, whole = (len(squares) + 1) // 2, True
    for at in range(0, squares.shape[1], PART):
        for end in range(2):
            x, root = load_part(out, end, at), spread_part(0.0)
            for _ in range(3):
                f = load_part(squares, 0, at) - x, spread_part(-1.0), spread_part(0.0)
                r = -x, f[1], f[2]
                turn = sign = 2.0 * end - 1.0
                least = sign * f[0]
                for i in range(1, p):
                    rolled()
                    a, b = load_part(squares, i, at), load_part(squares, p + i - 1, at)
                    f, r = _next_qd(a, b, x, f, r)
                    sign *= turn
                    least = smaller(least, sign * f[0])
                step, close = laguerre_step(p, x, *f)
                # Nothing is scaled here, and a step of 0 from an overflow would pass for the last.
                least = where(absolute(f[1]) < 1e200, least, 0.0)
                found = where(least > 1e-200, where(close, x - step, 0.0), 0.0)
                root = where(root > 0.0, root, found)
                if every(root > 0.0):
                    break
                x -= (1.0 - 1e-6) * step
            else:
                whole = False
            store(out, end, at, root)
    return whole


@kernel
def _extreme_roots(squares: Floats, entries: Floats, state: Floats, out: Floats) -> bool:
    """`entries` takes 2p rows for each part of a block, and `state` its bounds and scale."""
    p = (len(squares) + 1) // 2
    for start in range(0, squares.shape[1], _BLOCK):
        parts = min(_BLOCK, squares.shape[1] - start) // PART
        for at in range(0, parts * PART, PART):
            high, low = _weyl_bounds(squares, start + at)
            # On an interval of length 4 the characteristic polynomial stays within the doubles.
            unit = 0.25 * (high - low) * (high + low)
            scale = 1.0 / unit
            for row, value in enumerate((scale * high * high, scale * low * low, scale, unit)):
                store(state, row, at, value)
        for end in range(len(out)):
            for part in range(parts):
                at, top = part * PART, 2 * p * part
                scale, a, b = load_part(state, 2, at), spread_part(0.0), spread_part(0.0)
                for i in range(p):
                    before = b if end else a * b
                    a = scale * load_part(squares, i, start + at)
                    store(entries, top + 2 * i, 0, a if end else a + b)
                    store(entries, top + 2 * i + 1, 0, before)
                    if i < p - 1:
                        b = scale * load_part(squares, p + i, start + at)
                store(out, end, start + at, spread_part(0.0))
            unfinished = (1 << parts) - 1  # a bit for each part
            for _ in range(MAX_ITERATIONS):
                waiting, unfinished = unfinished, 0
                while waiting:
                    part = lowest_bit(waiting)
                    waiting &= waiting - 1
                    at, top = part * PART, 2 * p * part
                    x = load_part(state, end, at)
                    if end:
                        f, f1, f2 = _qd_polynomial(entries, top, p, x)
                    else:
                        f, f1, f2 = tridiagonal_polynomial(entries, top, p, x)
                    step, close = laguerre_step(p, x, f, f1, f2)
                    root, unit = load_part(out, end, start + at), load_part(state, 3, at)
                    root = where(root > 0.0, root, where(close, unit * (x - step), 0.0))
                    store(out, end, start + at, root)
                    # Stopping short keeps x outside the spectrum when rounding blurs a near tie.
                    store(state, end, at, x - (1.0 - 1e-6) * step)
                    unfinished |= (not every(root > 0.0)) << part
                if not unfinished:
                    break
            else:
                return False
    return True


@inlined
def _weyl_bounds(squares: Floats, at: int) -> tuple[Lanes, Lanes]:
    """Above and below all the singular values, widened past any rounding."""
    p = (len(squares) + 1) // 2
    most = least = load_part(squares, 0, at)
    beside = spread_part(0.0)
    for i in range(1, p):
        a = load_part(squares, i, at)
        most, least = larger(most, a), smaller(least, a)
        beside = larger(beside, load_part(squares, p + i - 1, at))
    beside = sqrt(beside)
    high = sqrt(most) * (1.0 + 1e-7) + beside
    low = larger(sqrt(least) * (1.0 - 1e-7) - beside, spread_part(0.0))
    return high, low


@inlined
def tridiagonal_polynomial(entries: Floats, top: int, p: int, x: Lanes) -> Polynomial:
    """The characteristic polynomial of a symmetric tridiagonal matrix of order p.

    From row `top` on, each diagonal entry is followed by the square of the entry before it.
    """
    zero = 0.0 * x
    f, g = (load_like(x, entries, top) - x, zero - 1.0, zero), (zero + 1.0, zero, zero)
    # Two rows at a time, so that f and g can trade places without being moved.
    for row in range(top + 2, top + 2 * p - 2, 4):
        g = _next_minor(load_like(x, entries, row) - x, load_like(x, entries, row + 1), f, g)
        f = _next_minor(load_like(x, entries, row + 2) - x, load_like(x, entries, row + 3), g, f)
    if p % 2:
        return f
    row = top + 2 * p - 2
    return _next_minor(load_like(x, entries, row) - x, load_like(x, entries, row + 1), f, g)


@inlined
def _next_minor(d: Lanes, e: Lanes, f: Polynomial, g: Polynomial) -> Polynomial:
    """d f - e g, where d' = -1."""
    return (
        fused(d, f[0], -(e * g[0])),
        fused(d, f[1], -fused(e, g[1], f[0])),
        fused(d, f[2], -fused(e, g[2], f[1])),
    )


@inlined
def _qd_polynomial(entries: Floats, top: int, p: int, x: Lanes) -> Polynomial:
    """The same, by the stationary qd recurrence cleared of divisions, with r as its carry.

    Each a is followed by the b before it. This takes half as long again, but its rounding amounts
    to small relative changes in a and b.
    """
    f = load_part(entries, top, 0) - x, spread_part(-1.0), spread_part(0.0)
    r = -x, f[1], f[2]
    for row in range(top + 2, top + 2 * p, 2):
        f, r = _next_qd(load_part(entries, row, 0), load_part(entries, row + 1, 0), x, f, r)
    return f


@inlined
def _next_qd(
    a: Lanes, b: Lanes, x: Lanes, f: Polynomial, r: Polynomial
) -> tuple[Polynomial, Polynomial]:
    r = fused(-x, f[0], b * r[0]), (b * r[1] - f[0]) - x * f[1], (b * r[2] - f[1]) - x * f[2]
    return (a * f[0] + r[0], a * f[1] + r[1], a * f[2] + r[2]), r


@inlined
def laguerre_step(n: int, x: Lanes, f: Lanes, f1: Lanes, f2: Lanes) -> tuple[Lanes, Mask]:
    """What to subtract from x, and whether that must bring it within tolerance of the root."""
    inverse = 1.0 / f1
    newton = f * inverse
    excess = 2.0 * newton * f2 * inverse  # 1 - S2 / S1^2, which lies between 0 and 1 - 1/n
    step = n * newton / (1.0 + sqrt(absolute((n - 1.0) * (n - 1.0 - n * excess))))
    allowed = 2.0 * TOLERANCE * (x - step) * (1.0 - excess) * (1.0 - excess)
    return step, absolute(step) * excess * excess <= allowed


@kernel
def _all_roots(
    squares: Floats, vectors: NDArray[np.int64], a: Floats, b: Floats, out: Floats
) -> bool:
    """Fernando and Parlett's dqds, shifted by Laguerre's bound, which never passes a root.

    `vectors` has the first column of each vector that is to be solved.
    """
    p = len(out)
    for at in vectors:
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
