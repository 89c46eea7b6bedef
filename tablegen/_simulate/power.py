"""Simulated power against an alternative of rank one, for the tests that have no exact one.

Every such alternative is a mixture of tilts, as `_exact/power/curve.py` explains. Tilt K adds
2K degrees of freedom to one chi-square of a null model, and the statistic is the model's own. The
chance of rejection is simulated at a few dozen tilts at most, and interpolated between them. So
one simulation gives a smooth curve for both kinds of effect, which can be inverted.

Any effect spreads its weight over neighbouring tilts. So tilts that lie close together share the
draws that one alone would need, and the power still has the precision of all those draws.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from tablegen._arrays import Floats
from tablegen._exact.power.curve import Tilted
from tablegen._simulate.models import MODELS
from tablegen._simulate.multiway import w_search
from tablegen._simulate.simd import STEP
from tablegen._simulate.target import Target
from tablegen._simulate.wishart import manova, roots
from tablegen._simulate.wishart.spectra import Spectra

_KEY = 15  # names the random streams, as a model's key does
# Tilts are added until the probits of neighbours differ by less than the second of these.
# The curve bends most where it leaves alpha, so the steps start from the first.
_FIRST_RISE, _GREATEST_RISE = 0.05, 0.5
_GREATEST_PROBIT = 3.5  # beyond this, a chance needs no detail
_LAST_TILT = 1e30
_PILOT = 1 / 16  # the share of the draws that every tilt gets
# The square root of a Poisson variate has a deviation of 1/2, and so at most this density.
_GREATEST_DENSITY = 0.8

Draw = Callable[[Target, Floats, np.random.Generator], Floats]


def tilted(
    target: Target, critical: float, upper: bool, alpha: float, draws: int, seed: int
) -> Tilted:
    """The test that rejects beyond `critical`. Its power has the precision of `draws` at 1/2."""
    seeds = np.random.SeedSequence(seed, spawn_key=(_KEY, len(target.shape), *target.shape))
    generator = np.random.Generator(np.random.SFC64(seeds))
    draw, batch = _DRAWS[target.model], _batch(target)
    counts: dict[float, tuple[int, int]] = {}

    def estimate(tilt: float, weight: float) -> tuple[float, float]:
        if not tilt:
            return alpha, 0.0
        rejected, done = counts.get(tilt, (0, 0))
        while True:
            variance = (rejected + 1) * (done - rejected + 1) / (done + 2) ** 2
            if done >= (wanted := draws * max(4 * variance * weight, _PILOT)):
                counts[tilt] = rejected, done
                return rejected / done, math.sqrt(variance / done)
            size = min(batch, STEP * math.ceil((wanted - done) / STEP))
            values = draw(target, 2 * generator.standard_gamma(tilt, size), generator)
            rejected += int(np.sum(values > critical if upper else values < critical))
            done += size

    return _fitted(estimate, _entries(target))


def _fitted(estimate: Callable[[float, float], tuple[float, float]], entries: int) -> Tilted:
    """A curve through the chances of rejection, for a matrix or array with so many entries.

    `estimate` gives a tilt's chance and its error, for the most weight that an effect puts on it.
    """
    offset = math.sqrt(entries) / 2  # about the tilt at which the effect starts to show
    steps = [0.0, np.ceil(offset / 2)]
    # The power of some tests levels off below 1, so the steps grow once it should have risen.
    while estimate(tilt := steps[-1], 0.0)[0] < 1 and tilt < _LAST_TILT:
        steps.append(min(np.ceil(3 * tilt * max(1, tilt / (100 * entries)) ** 0.5), _LAST_TILT))
    tilts, is_placed = np.array(steps), False
    while True:
        place = np.log(tilts + offset)
        weights = is_placed * np.minimum(_GREATEST_DENSITY * np.gradient(np.sqrt(tilts)), 1.0)
        chances, errors = np.array([*map(estimate, tilts, weights)]).T
        probits = np.clip(special.ndtri(chances), -_GREATEST_PROBIT, _GREATEST_PROBIT)
        allowed = np.minimum(_FIRST_RISE + np.abs(probits[:-1] - probits[0]), _GREATEST_RISE)
        steep = np.abs(np.diff(probits)) > allowed
        steep &= np.abs(np.diff(chances)) > errors[:-1] + errors[1:]
        middles = np.round(np.exp((place[:-1] + place[1:]) / 2) - offset)
        if (added := np.setdiff1d(middles[steep], tilts)).size:
            tilts = np.union1d(tilts, added)
        elif is_placed:
            break
        is_placed = not added.size

    # A fall that noise can explain is levelled, so that the curve rises as the true one does.
    above, below = np.maximum.accumulate(chances), np.minimum.accumulate(chances[::-1])[::-1]
    if chances[-1] > chances[0] and (above - below).max() < 5 * errors.max():
        chances[1:] = np.maximum((above + below)[1:] / 2, chances[0])
    probits = np.clip(special.ndtri(chances), min(-4.5, probits[0]), max(4.5, probits[0]))
    curve = interpolate.PchipInterpolator(place, probits)

    def accept(tilt: Floats) -> Floats:
        found = special.ndtr(-curve(np.minimum(np.log(tilt + offset), place[-1])))
        return np.where(tilt < tilts[-1], found, 1 - chances[-1])

    return Tilted(accept, tilts[-1], offset, 1.0, is_quick=True)


def _batch(target: Target) -> int:
    if target.model == "u":
        return MODELS["spectrum"].batch(target.shape[-2], target.shape[-1])
    return MODELS[target.model].batch(*target.shape)


def _entries(target: Target) -> int:
    if target.model in ("u", "w"):
        return math.prod([m - 1 for m in target.shape])
    return target.shape[0] * target.shape[1]


def _of_spectra(target: Target, extra: Floats, generator: np.random.Generator) -> Floats:
    beta = 2 if target.model == "complex_spectrum" else 1
    spectra = Spectra(target.shape[0], target.shape[1], len(extra), generator, beta)
    spectra.squares[0] += extra / beta
    statistic = MODELS[target.model].statistics[target.statistic].of_spectra
    assert statistic is not None
    return statistic(spectra, *target.index)


def _of_manova(target: Target, extra: Floats, generator: np.random.Generator) -> Floats:
    p, q, df = target.shape
    cosines, sines = manova.chi_square_pairs(p, q, df, len(extra), generator)
    cosines[0] += extra
    total = cosines + sines
    return manova.STATISTICS[target.statistic](cosines / total, sines / total)


def _w(target: Target, extra: Floats, generator: np.random.Generator) -> Floats:
    """The effect is turned to lie in the array's first cell."""
    arrays = w_search.null_arrays([m - 1 for m in target.shape], len(extra), generator)
    first = (slice(None),) + (0,) * len(target.shape)
    arrays[first] = np.sqrt(arrays[first] ** 2 + extra)
    return w_search.shares(arrays)


def _u(target: Target, extra: Floats, generator: np.random.Generator) -> Floats:
    """u is a product of shares l1 / trace, each of the right singular vector of the one before.

    Such a vector has no preferred direction but the effect's, which lies in the first cell. So a
    stage hands on only that cell's share, and needs no more than a bidiagonal matrix.
    """
    sides, size = [m - 1 for m in target.shape], len(extra)
    statistic, cell, share = np.ones(size), generator.standard_normal(size) ** 2 + extra, None
    for stage, p in enumerate(sides[:-1]):
        q = math.prod(sides[stage + 1 :])
        squares = Spectra(p, q, size, generator).squares
        squares[0] = generator.chisquare(q - 1, size)  # the rest of the first row
        if share is not None:
            cell = squares.sum(axis=0) * share / np.maximum(1 - share, 1e-30)
        squares[0] += cell
        (root,) = roots.largest_root(squares)
        statistic *= root / squares.sum(axis=0)
        if stage < len(sides) - 2:
            # The vector has a part along the first row, and the rest in a random direction.
            along, in_row = _along_first_row(squares, root), cell / squares[0]
            normal = generator.standard_normal(size)
            cosine = normal / np.sqrt(normal**2 + generator.chisquare(q - 2, size))
            share = (np.sqrt(along * in_row) + np.sqrt((1 - along) * (1 - in_row)) * cosine) ** 2
    return statistic


def _along_first_row(squares: Floats, root: Floats) -> Floats:
    """The squared first entry of the right singular vector, by Sturm's recursion from the end."""
    p = (len(squares) + 1) // 2
    room = length = np.ones(len(root))  # `length` is the rest of both vectors, over this entry
    for i in range(p - 1, 0, -1):
        for entry in squares[i], squares[p + i - 1]:
            taken = entry / (root * room)
            room, length = 1 - taken, 1 + length * taken / room
    return np.minimum(2 / (length + squares[0] / root), 1.0)


_DRAWS: dict[str, Draw] = {
    "spectrum": _of_spectra,
    "complex_spectrum": _of_spectra,
    "manova": _of_manova,
    "u": _u,
    "w": _w,
}
