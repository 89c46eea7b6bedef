"""The best rank-one fit of an array, by alternating least squares from many starts.

Boik and Marasinghe's (1989) w_k is the largest squared contrast of the array with a product of
unit vectors, over the array's sum of squares. Their (2.4c) improves one vector at a time and can
stop at a local maximum, so WIDTH starts climb at once, one in each lane, for several rounds. The
first start is the sequential fit that defines u_k, so w_k >= u_k. The others are fixed random
directions, as good as fresh ones because the null array has no preferred direction.

A few sweeps show which starts will do best. So a round is only those few, each lane keeps its best
start of all the rounds, and these alone climb to the top.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._jit import inlined, kernel
from tablegen._simulate.multiway import u_fit
from tablegen._simulate.simd import STEP, lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, spread, sqrt, store
from tablegen._simulate.simd.variates import normals
from tablegen._simulate.target import Target, reduced_shape, search_rounds

MAX_SWEEPS = 200_000

# The search ends when no start would pass the best value, by the tolerance, if it kept its last
# sweep's gain for this many more sweeps.
_HORIZON = 20.0
# Most starts behind the leader are only following it, so their tolerance is this many times wider.
_FOLLOWERS = 1e4
# A round has this many sweeps, and one more for each round, since a larger array climbs for longer.
_TRIAL_SWEEPS = 1
_SIMULATION_TOLERANCE = 1e-5
_DATA_TOLERANCE = 1e-12
# Each vector moves 1 / (1 - _OVERSHOOT) times as far as least squares says. The fixed points are
# the same, and over-relaxation reaches them in about half the sweeps.
_OVERSHOOT = 0.25


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> list[Floats]:
    sides = [m - 1 for m in targets[0].shape]
    return [shares(null_arrays(sides, size, generator))] * len(targets)


def null_arrays(sides: Sequence[int], size: int, generator: np.random.Generator) -> Floats:
    """Arrays whose w_k is distributed as for standard normal ones with these ascending sides."""
    shape = reduced_shape(sides)
    count = size * math.prod(shape)
    cells = aligned(1, count + -count % STEP)
    normals(generator, cells)
    arrays = cells[0, :count].reshape(size, *shape)
    if shape[-1] < sides[-1]:
        # Bartlett's decomposition: a rotation of the long last axis leaves a triangle.
        i = np.arange(shape[-1])
        triangles = np.tril(arrays.reshape(size, len(i), len(i)))
        triangles[:, i, i] = np.sqrt(generator.chisquare(sides[-1] - i, (size, len(i))))
        arrays = triangles.reshape(arrays.shape)
    return arrays


def shares(arrays: Floats, rounds: int | None = None) -> Floats:
    """w_k of each array along the first axis."""
    return _search(arrays, u_fit.unit_vectors(arrays), _SIMULATION_TOLERANCE, rounds, False)[0]


def best_fit(
    contrasts: ArrayLike, start: Sequence[ArrayLike] | None = None
) -> tuple[float, list[Floats]]:
    """w_k of one array of interaction residuals or contrasts, and a unit vector for each axis.

    The search is the one behind the simulated distribution, so the test keeps its size. The
    vectors' contrast with the array is positive. `start` replaces u_k's vectors as the first start.
    """
    array = np.asarray(contrasts, dtype=np.float64)
    if array.ndim < 2 or not np.isfinite(array).all() or not array.any():
        raise ValueError("a rank-one fit needs a finite, non-zero array with two or more axes")
    order = np.argsort(array.shape, kind="stable")
    core, bases = _canonical(array.transpose(order) / np.abs(array).max())
    if start is None:
        first = u_fit.unit_vectors(core[None])
    else:
        parts = [np.asarray(start[axis]) @ basis for axis, basis in zip(order, bases, strict=True)]
        lengths = [np.linalg.norm(part) for part in parts]
        if not all(0.0 < length < np.inf for length in lengths):
            raise ValueError("each vector of the start must have a part along the array")
        first = (np.concatenate(parts) / np.repeat(lengths, core.shape))[None]
    share, found = _search(core[None], first, _DATA_TOLERANCE, None, True)
    parts = np.split(found[0], np.cumsum(core.shape)[:-1])
    # The search overshoots with the last vector, whose best value follows from the others.
    for part in parts[:-1]:
        core = np.tensordot(part, core, axes=1)
    parts[-1] = core / np.linalg.norm(core)
    return min(float(share[0]), 1.0), [bases[i] @ parts[i] for i in np.argsort(order)]


def _canonical(array: Floats) -> tuple[Floats, list[Floats]]:
    """The array in the singular bases of its axes, where the order of levels leaves no trace."""
    bases = []
    for axis, side in enumerate(array.shape):
        unfolded = np.moveaxis(array, axis, 0).reshape(side, -1)
        bases.append(np.linalg.svd(unfolded, full_matrices=False)[0])
    for basis in bases:
        array = np.tensordot(array, basis, axes=(0, 0))
    for axis in range(array.ndim):
        turned = np.moveaxis(array, axis, -1)
        signs = np.where(turned[(0,) * (array.ndim - 1)] < 0.0, -1.0, 1.0)
        turned *= signs
        bases[axis] = bases[axis] * signs
    return array, bases


def _search(
    arrays: Floats, first: Floats, tolerance: float, rounds: int | None, keep: bool
) -> tuple[Floats, Floats]:
    """Each array's share and, with `keep`, its vectors. Ctrl-C gets through between rounds."""
    shape = arrays.shape[1:]
    flat = np.ascontiguousarray(arrays).reshape(len(arrays), -1)
    flat = flat * np.einsum("ai,ai->a", flat, flat)[:, None] ** -0.5
    sides, leading = np.array(shape), np.cumprod((1, *shape))
    rows = sum(shape), len(shape), leading[:-1].sum() + shape[-1], leading[-2]
    scratch = [aligned(int(count)) for count in rows]
    best, found = np.zeros(len(flat)), np.array(first, order="C")
    finalists = aligned(len(flat) * (sum(shape) + 1))
    finalists[:] = 0.0
    sweeps = _TRIAL_SWEEPS + search_rounds(shape)
    for left in range(rounds or search_rounds(shape), 0, -1):
        work = _starts(sum(shape), left), sweeps, left == 1, tolerance, keep, best, found, finalists
        if not _climb(flat, sides, *work, *scratch):
            raise ConvergenceError(f"the rank-one fit did not converge in {MAX_SWEEPS} sweeps")
    return best, found


@lru_cache
def _starts(length: int, number: int) -> Floats:
    return np.random.default_rng(number).standard_normal((length, WIDTH))


@kernel
def _climb(
    arrays: Floats,
    sides: NDArray[np.int64],
    starts: Floats,
    sweeps: int,
    is_last: bool,
    tolerance: float,
    keep: bool,
    best: Floats,
    found: Floats,
    finalists: Floats,
    vectors: Floats,
    scales: Floats,
    partial: Floats,
    weights: Floats,
) -> bool:
    """One round, which improves on `best` and `found`. In the first, `found` is a start too.

    For each array, `finalists` has the value of each lane's best start, and then its vectors.
    """
    for draw in range(len(arrays)):
        record, top_row = best[draw], draw * (len(vectors) + 1)
        for i in range(len(vectors)):
            store(vectors, i, 0, load(starts, i, 0))
            if record == 0.0:
                vectors[i, 0] = found[draw, i]
        for axis in range(len(sides)):
            store(scales, axis, 0, spread(1.0))
        value = spread(0.0)
        for sweep in range(1, MAX_SWEEPS):
            previous, pull = value, _OVERSHOOT * sqrt(value)
            value = _sweep(arrays, draw, sides, pull, vectors, scales, partial, weights)
            top = lanes.largest_lane(value)
            if keep and top > record:
                at, lane = 0, lanes.first_failure(value < top)
                for axis in range(len(sides)):
                    for i in range(at, at + sides[axis]):
                        found[draw, i] = scales[axis, lane] * vectors[i, lane]
                    at += sides[axis]
            record = max(record, top)
            if sweep == sweeps:
                value = _keep_better(value, sides, vectors, scales, finalists, top_row)
                if not is_last:
                    break
            elif sweep > sweeps:
                allowed = 1.0 + tolerance * lanes.where(value < top, _FOLLOWERS, 1.0)
                reach = value + _HORIZON * lanes.absolute(value - previous)
                if lanes.every(reach <= record * allowed):
                    break
        else:
            return False
        best[draw] = record
    return True


@inlined
def _keep_better(
    value: Lanes,
    sides: NDArray[np.int64],
    vectors: Floats,
    scales: Floats,
    finalists: Floats,
    top: int,
) -> Lanes:
    """Put each lane's better start, this one or its finalist, in both places. Gives its value."""
    better, at = value >= load(finalists, top, 0), 0
    for axis in range(len(sides)):
        for i in range(at, at + sides[axis]):
            lanes.rolled()
            entry = load(scales, axis, 0) * load(vectors, i, 0)
            entry = lanes.where(better, entry, load(finalists, top + 1 + i, 0))
            store(vectors, i, 0, entry)
            store(finalists, top + 1 + i, 0, entry)
        store(scales, axis, 0, spread(1.0))
        at += sides[axis]
    store(finalists, top, 0, lanes.larger(value, load(finalists, top, 0)))
    return load(finalists, top, 0)


@inlined
def _sweep(
    arrays: Floats,
    draw: int,
    sides: NDArray[np.int64],
    pull: Lanes,
    vectors: Floats,
    scales: Floats,
    partial: Floats,
    weights: Floats,
) -> Lanes:
    """Improve each axis's vector in turn, and return the squared contrast at the best last one.

    `partial` holds, end to end, the array contracted with its last 1, 2, ... vectors, and
    `weights` the outer product of the vectors already improved. A sweep thus reads the array twice.
    A unit vector is kept as its rows of `vectors` and a factor in `scales`, so that the next
    contraction need not wait for a square root and a division.
    """
    last = sides[-1]
    count = len(weights)
    tail = len(vectors) - last
    # numba would compile `_contract` anew for a bare number.
    zero: Any = np.intp(0)
    one = zero + 1
    _contract(arrays, draw, count, last, last, one, vectors, tail, partial, zero)
    source, at = 0, tail
    for axis in range(len(sides) - 2, 0, -1):
        side = sides[axis]
        at -= side
        rest = count // side
        for i in range(rest):
            total = spread(0.0)
            for j in range(side):
                lanes.rolled()
                total += load(partial, source + i * side + j, 0) * load(vectors, at + j, 0)
            store(partial, source + count + i, 0, total)
        source, count = source + count, rest

    store(weights, 0, 0, spread(1.0))
    at, count = zero, one
    for axis in range(len(sides) - 1):
        side = sides[axis]
        others, back = _other_scales(scales, axis), pull * load(scales, axis, 0)
        square = spread(0.0)
        for j in range(side):
            total = spread(0.0)
            for i in range(count):
                lanes.rolled()
                total += load(partial, source + i * side + j, 0) * load(weights, i, 0)
            total = lanes.fused(total, others, -back * load(vectors, at + j, 0))
            store(vectors, at + j, 0, total)
            square += total * total
        _set_scale(scales, axis, square)
        for i in range(count - 1, -1, -1):
            weight = load(weights, i, 0)
            for j in range(side):
                lanes.rolled()
                store(weights, i * side + j, 0, weight * load(vectors, at + j, 0))
        at, count = at + side, count * side
        source -= count * sides[axis + 1]
    axis, source = len(sides) - 1, len(partial) - last
    _contract(arrays, draw, last, one, count, last, weights, zero, partial, source)
    others, back = _other_scales(scales, axis), pull * load(scales, axis, 0)
    square = value = spread(0.0)
    for j in range(last):
        lanes.rolled()
        total = others * load(partial, source + j, 0)
        value += total * total
        total = lanes.fused(-back, load(vectors, tail + j, 0), total)
        store(vectors, tail + j, 0, total)
        square += total * total
    _set_scale(scales, axis, square)
    return value


@inlined
def _contract(
    arrays: Floats,
    draw: int,
    rows: int,
    down: int,
    columns: int,
    across: int,
    factors: Floats,
    first: int,
    out: Floats,
    top: int,
) -> None:
    """out[top + i] = the sum over j of arrays[draw, i down + j across] factors[first + j].

    Three rows share each load of a factor.
    """
    whole = rows - rows % 3
    for lane in range(0, WIDTH, lanes.PART):
        for i in range(0, whole, 3):
            one = two = three = lanes.spread_part(0.0)
            for j in range(columns):
                lanes.rolled()
                factor, at = lanes.load_part(factors, first + j, lane), i * down + j * across
                one += _entry(arrays, draw, at) * factor
                two += _entry(arrays, draw, at + down) * factor
                three += _entry(arrays, draw, at + 2 * down) * factor
            store(out, top + i, lane, one)
            store(out, top + i + 1, lane, two)
            store(out, top + i + 2, lane, three)
    for i in range(whole, rows):
        total = spread(0.0)
        for j in range(columns):
            lanes.rolled()
            total += _entry(arrays, draw, i * down + j * across) * load(factors, first + j, 0)
        store(out, top + i, 0, total)


@inlined
def _entry(arrays: Floats, draw: int, at: int) -> float:
    """Unsigned indices spare the test for one that counts from the end."""
    return arrays[np.uint64(draw), np.uint64(at)]


@inlined
def _other_scales(scales: Floats, axis: int) -> Lanes:
    product = spread(1.0)
    for other in range(len(scales)):
        lanes.rolled()
        if other != axis:
            product *= load(scales, other, 0)
    return product


@inlined
def _set_scale(scales: Floats, axis: int, square: Lanes) -> None:
    # A start that is orthogonal to the array stays at zero instead of turning into NaN.
    store(scales, axis, 0, lanes.where(square > 0.0, 1.0 / sqrt(square), 0.0))
