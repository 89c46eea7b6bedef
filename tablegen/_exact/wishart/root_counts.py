"""How many roots of W_p(q, I) lie above a cut, 1 <= p <= q, with relative accuracy.

The j-th root passes the cut exactly when at least j roots do. Take the weight of `root_weight.py`,
and multiply it by z above the cut. By `de_bruijn.py`, the generating function of the count is then

    Pf(L + z (a b' - b a') + z^2 U),

where L and U are the skew integrals below and above the cut, and a and b the single ones. An odd
order has the border a + z b. A discrete Fourier transform over z gives the coefficients. So that
the wanted one is never small, the weight above the cut is first tilted by a constant factor.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics import de_bruijn
from tablegen._exact.numerics.de_bruijn import Basis, Numbers
from tablegen._exact.numerics.pfaffian import Complexes
from tablegen._exact.wishart.root_weight import Mesh, centres, deepest_fall, log_total, mesh

_REACH = 8  # a count this far from the likeliest has a probability below rounding
_OFF_TARGET = 0.95  # a tilt serves once the mean count is this near the wanted one
_LAST_COEFFICIENT = 1e-7
_MASSES_AT_ONCE = 60_000  # keeps the intermediate arrays in the processor's cache
_FINENESS = 1.25 ** np.arange(6)  # the multiples of the usual number of nodes that are tried


class Integral(NamedTuple):
    """An event's integral at some rates, over that of all the roots at the rate 1."""

    log_value: Floats
    noise: Floats  # the error of that logarithm
    tilt: Floats  # the log of the factor that served


class Event:
    """That the j-th root is above the cut if `upper`, or else below it.

    The rates should be on that side of the root's centre, where this is the smaller tail.
    """

    def __init__(self, p: int, q: int, j: int, upper: bool) -> None:
        self.p, self.q, self.j, self.upper = p, q, j, upper
        self._likeliest = j if upper else j - 1
        counts = np.arange(max(j - _REACH, 0), min(j + _REACH, p + 1))
        self._period, self._counts = counts.size, counts[(counts >= j) == upper]
        self._sides = (p - self._likeliest, self._likeliest)

    def integral(self, rates: Floats) -> Integral:
        """The integral of the weight over the ordered roots for which the event holds."""
        p, q = self.p, self.q
        grid, basis, tilt = _resolved(p, partial(mesh, p, q, rates, self._sides), self._tilted)
        value, largest = self._sum(basis.rows, grid.below, tilt)
        if not (value.real > 0).all():
            raise _lost()
        logs = np.log(value.real) + basis.log_scale - self._likeliest * tilt - log_total(p, q)
        # A log mass is a difference of two terms, each about the rate times x.
        masses = np.abs(rates[:, None] * grid.x) + 0.25 * np.abs(grid.log_mass)
        sizes = np.einsum("ckn,ckn,cn->c", basis.rows, basis.rows, masses)
        sizes += np.abs(basis.log_scale) + abs(log_total(p, q)) + self._likeliest * np.abs(tilt)
        noise = 1.5 * sizes + (32 + 12 * p) * largest / value.real + self._crowding(grid)
        return Integral(logs, EPSILON * noise, tilt)

    def transform(self, rate: float, tilt: float, unit: float, taus: Floats) -> Complexes:
        """The same integral, over exp(unit), with the weight times exp(-i tau x)."""
        p, q, tilts = self.p, self.q, np.array([tilt])
        meshes = partial(mesh, p, q, np.array([rate]), self._sides, frequencies=(taus[0], taus[-1]))
        grid, basis, _ = _resolved(p, meshes, partial(_basis_with, p, tilts), taus[-1])
        waves = de_bruijn.waves_at(taus, grid.x[0])
        parts = np.array_split(waves, math.ceil(waves.size * p / _MASSES_AT_ONCE))
        value = np.hstack([self._sum(basis.rows[0], grid.below, tilts, part)[0] for part in parts])
        log_factor = basis.log_scale[0] - self._likeliest * tilt - log_total(p, q) - unit
        return value.astype(complex) * math.exp(log_factor)

    def _sum(
        self, rows: Floats, below: int, tilt: Floats, waves: Complexes | None = None
    ) -> tuple[Numbers, Floats]:
        """The sum over the event's counts with the tilt undone, and the largest coefficient."""
        if not all(self._sides):
            value = de_bruijn.pfaffians(de_bruijn.triangle(*de_bruijn.integrals(rows, waves)))
            return value, np.abs(value)
        coefficients = _coefficients(rows, below, self._period, waves)
        undone = np.exp(np.outer(tilt, self._likeliest - self._counts))
        value = (coefficients[:, self._counts % self._period] * undone).sum(axis=1)
        return value, np.abs(coefficients).max(axis=1)

    def _crowding(self, grid: Mesh) -> Floats:
        """How much rounding is magnified where two or more roots are crowded below the cut.

        The basis must tell them apart, across an interval that is short beside the whole mesh. The
        loss is at most the factor by which Laguerre's polynomials grow from the bulk to 0.
        """
        crowded, others = self._sides
        if crowded < 2 or not others:
            return np.zeros(len(grid.x))
        growth = math.exp(0.5 * math.log(math.comb(self.q + 2 * crowded, self.p)))
        narrowness = np.ptp(grid.x, axis=1) / np.ptp(grid.x[:, : grid.below], axis=1)
        return 0.25 * np.minimum(narrowness, growth)

    def _tilted(self, grid: Mesh) -> tuple[Basis, Floats]:
        """The basis and the tilt that make the event's likeliest count a likely one.

        `log_scale` is convex in the tilt. Its slope is the mean count for a complex matrix with the
        square of this weight, which is near enough. Steps grow until they pass the wanted slope.
        From then on, each goes to where the nearest tangents on either side meet.
        """
        sign, left = (1 if self.upper else -1), np.arange(len(grid.x))
        if not all(self._sides):
            return _basis_with(self.p, np.zeros(left.size), grid)
        lower, upper = (side.max(axis=1) for side in np.split(grid.log_mass, [grid.below], axis=1))
        tilt = sign * np.maximum(sign * (lower - upper) - deepest_fall(self.p), 0.0)
        basis = _basis(self.p, grid, tilt)
        # The tangents whose slopes are too small, and those whose slopes are too large.
        slopes, intercepts = np.full((2, 2, left.size), np.nan)
        for attempt in range(30):
            above = basis.rows[left, :, grid.below :]
            slope = np.einsum("ckn,ckn->c", above, above)
            excess = slope - self._likeliest
            off = (np.abs(excess) > _OFF_TARGET) & ((tilt[left] != 0) | (sign * excess < 0))
            if not off.any():
                return basis, tilt
            left, slope, excess = left[off], slope[off], excess[off]
            side = (excess > 0).astype(int)
            slopes[side, left] = slope
            intercepts[side, left] = basis.log_scale[left] - slope * tilt[left]
            meeting = (intercepts[1] - intercepts[0]) / (slopes[0] - slopes[1])
            step = tilt[left] - 4 * 2.5**attempt * excess
            chosen = np.where(np.isnan(meeting[left]), step, meeting[left])
            tilt[left] = sign * np.maximum(sign * chosen, 0.0)
            again = _basis(self.p, Mesh(grid.x[left], grid.log_mass[left], grid.below), tilt[left])
            for whole, part in zip(basis, again, strict=True):
                whole[left] = part
        raise _lost()


def count_probabilities(p: int, q: int, rates: Floats) -> Floats:
    """By rate and count, the chance that so many roots are above the cut, to absolute accuracy."""
    likely, untilted = np.searchsorted(-centres(p, q), -rates), np.zeros(rates.size)
    meshes = partial(mesh, p, q, rates, (min(p - likely.min() + 1, p), min(likely.max() + 1, p)))
    grid, basis, _ = _resolved(p, meshes, partial(_basis_with, p, untilted))
    counts = np.arange(max(likely.min() - _REACH, 0), min(likely.max() + _REACH, p) + 1)
    found = np.zeros((rates.size, p + 1))
    found[:, counts] = _coefficients(basis.rows, grid.below, counts.size)[:, counts % counts.size]
    return found / found.sum(axis=1, keepdims=True)


def batches(p: int, rates: Floats) -> list[Floats]:
    """The rates in groups of a size to compute at once. A mesh has about 70 + 2.5 p nodes."""
    return np.array_split(rates, math.ceil(rates.size * p * (70 + 2.5 * p) / _MASSES_AT_ONCE))


def _coefficients(rows: Floats, below: int, period: int, waves: Complexes | None = None) -> Numbers:
    """Those of the generating function, by case or frequency. Counts a period apart are added."""
    (lower, a), (upper, b) = (
        de_bruijn.integrals(rows[..., side], None if waves is None else waves[:, side])
        for side in (slice(below), slice(below, None))
    )
    cross = a[:, :, None] * b[:, None, :]
    powers = [(lower, a), (cross - cross.mT, b), (upper, np.zeros_like(b))]
    entries = np.stack([de_bruijn.triangle(*power).T for power in powers], axis=-1)
    # A real function needs only half the circle.
    turns = np.arange(period // 2 + 1 if waves is None else period)
    z = np.exp(-2j * math.pi / period * np.outer(range(3), turns))
    matrices = (entries.reshape(-1, 3) @ z).reshape(*entries.shape[:2], -1)
    values = de_bruijn.pfaffians(matrices.transpose(1, 2, 0))
    return np.fft.irfft(values, period) if waves is None else np.fft.ifft(values)


def _resolved(
    p: int,
    meshes: Callable[[float], Mesh],
    tilted: Callable[[Mesh], tuple[Basis, Floats]],
    frequency: float = 0.0,
) -> tuple[Mesh, Basis, Floats]:
    """The first of ever finer meshes that resolves its basis, with that basis and its tilt."""
    for fineness in _FINENESS:
        grid = meshes(fineness)
        basis, tilt = tilted(grid)
        rows = basis.rows * np.exp(-1j * frequency * grid.x)[:, None] if frequency else basis.rows
        sides = [side for side in np.split(rows, [grid.below], axis=-1) if side.size]
        if all(de_bruijn.unresolved(side).max() < _LAST_COEFFICIENT for side in sides):
            return grid, basis, tilt
    raise _lost()


def _basis_with(p: int, tilt: Floats, grid: Mesh) -> tuple[Basis, Floats]:
    """In place of a search for the tilt, where that is known."""
    return _basis(p, grid, tilt), tilt


def _basis(p: int, grid: Mesh, tilt: Floats) -> Basis:
    log_mass, unit = grid.log_mass.copy(), np.abs(grid.x).max(axis=1)
    log_mass[:, grid.below :] += tilt[:, None]
    with np.errstate(all="ignore"):
        basis = de_bruijn.orthonormal(grid.x / unit[:, None], log_mass, p)
    if not np.isfinite(basis.log_scale).all():
        raise _lost()
    return basis._replace(log_scale=basis.log_scale + 0.5 * p * (p - 1) * np.log(unit))


def _lost() -> ConvergenceError:
    return ConvergenceError("the exact engine met a tail too small for double precision")
