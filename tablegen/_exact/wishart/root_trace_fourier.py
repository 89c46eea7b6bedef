"""The body of the distribution of U = l1 / trace by Fourier inversion.

With halved roots the trace T is Gamma(n), n = pq / 2, and independent of U. By de Bruijn (1955),
psi(tau; b) = E[exp(-i tau (T - n)); l1 <= b] is a ratio of Pfaffians. Its inverse transform at t
is the density of T times P(U <= b / t). Dividing by the inverse of psi(tau; infinity), which is
that density with the same rounding, leaves the probability.

Let w = exp(-i tau (x - q / 2)), and H_k = y f_k / c_(k+1) in the notation of `laguerre.py`. The
basis of f_0 w and the (H_k w)' multiplies the Pfaffian by (1 + i tau)^(p-1). The entry for two
derivatives is the integral of (H_j' H_k - H_k' H_j) w^2, so one real matrix product gives it for
every pair and frequency.

For complex roots (beta = 2), n = pq and the roots are not halved. The determinant of the integrals
of y f_j f_k w^2 then takes the place of the Pfaffian.
"""

import math
from itertools import pairwise

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import evenly
from tablegen._exact.numerics.laguerre import functions, mesh, offset, orthonormal
from tablegen._exact.numerics.pfaffian import Complexes, complex_pfaffians, row_start
from tablegen._exact.numerics.series import fourier_sums
from tablegen._jit import each, kernel

# One bound b serves t within this many standard deviations of n. Noise grows as exp(reach^2 / 2).
_REACH = 1.5
_FIRST_FREQUENCIES = 64  # the most that share one mesh
_TURNS = 6  # a wave is computed afresh this often, before rounding adds up
_VALUES_AT_ONCE = 40_000  # keeps the intermediate arrays in cache
_MOST_WORK = 50_000  # frequencies times p^2 at small p; 60 frequencies serve any large one
_FAR = 1e3  # an offset at which every f_k is 0, as at infinity
_TRUNCATION = 1e-15


class FourierBody:
    """The tails of S = -log(-log U), between `low` and `high`."""

    def __init__(self, p: int, q: int, beta: int, low: float, high: float) -> None:
        self._n = n = 0.5 * beta * p * q
        count = math.ceil((math.exp(-low) - math.exp(-high)) * math.sqrt(n) / (2 * _REACH))
        self._edges = evenly(-math.exp(-low), -math.exp(-high), count + 1)  # of log u
        self._centres = 0.5 * (self._edges[:-1] + self._edges[1:])  # log(b / n)
        # The trapezoid rule aliases t with t +- period, where the density of T is below 1e-18.
        self._step = step = 2 * math.pi / (11.0 * math.sqrt(n) + 35.0)
        psi, truncation = _transform(p, q, beta, offset(n / beta * np.exp(self._centres), q), step)
        tau = step * np.arange(psi.shape[1])
        # The modulus of psi(tau; infinity) is known, which measures quadrature and rounding.
        defect = np.abs(np.abs(psi[-1]) - np.exp(-0.5 * n * np.log1p(tau**2))).max()
        self._noise = float(4 * (defect + truncation) + EPSILON * (16 + 2 * p))
        if not self._noise < 1e-11:
            raise ConvergenceError(f"the transform for p = {p}, q = {q} lost its accuracy")
        psi[:, 0] *= 0.5
        self._terms = np.array([psi, psi[-1] - psi])  # for the roots below each bound, and the rest

    def probabilities(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """The lower and the upper tail, and a bound on the error of either."""
        log_u = -np.exp(-s)
        bound = np.searchsorted(self._edges[1:-1], log_u)
        angles = self._step * self._n * np.expm1(self._centres[bound] - log_u)
        lower, upper = fourier_sums(self._terms, bound, angles)
        return lower / (lower + upper), upper / (lower + upper), np.full(s.size, self._noise)


def _transform(p: int, q: int, beta: int, bounds: Floats, step: float) -> tuple[Complexes, float]:
    """psi at multiples of `step` until it has died away, and a bound on the part left out."""
    # psi(tau; infinity) sinks into rounding at this root, and the others soon after it,
    # though later for a small matrix.
    count = math.ceil(1.2 * math.sqrt(math.expm1(140 / (beta * p * q))) / step) + 4
    count = math.ceil(count * max(1.0, 0.92 + 14 / p**2 + 3.5 / q))
    count, below = min(count, _FIRST_FREQUENCIES), _pfaffians_below if beta == 1 else _gram_below
    blocks, first = [], 0
    while first < 120 + _MOST_WORK // p**2:
        blocks.append(below(p, q, bounds, step, first, count))
        total, first = blocks[0][-1, 0], first + count
        # psi falls at least as fast as tau^-7, so the rest sums to under a sixth of its last size
        # times the number of terms so far. The density of T is the sum of about five terms.
        truncation = np.abs(blocks[-1][:, -3:] / total).max() * first / 30
        # The slowest cases, near (5, 5), have a wide margin: the tube formula serves their tails.
        if truncation < _TRUNCATION * max(1, 0.4 + first / 20):
            return np.concatenate(blocks, axis=1) / total, float(truncation)
        count = min(first // 3, _FIRST_FREQUENCIES)
    raise ConvergenceError(f"the Fourier inversion for p = {p}, q = {q} did not converge")


def _pfaffians_below(
    p: int, q: int, bounds: Floats, step: float, first: int, count: int
) -> Complexes:
    """The Pfaffian at `count` frequencies for roots below each bound, and lastly for all roots."""
    grid = mesh(p, q, bounds, step * (first + count - 1), relative=False)
    nodes, offsets = grid.offsets.size, np.concatenate([grid.offsets, bounds, [_FAR]])
    f, (waves, squares) = functions(p, q, offsets).T, _waves(q, offsets, step, first, count)
    h, slopes = np.zeros(f.shape), np.empty((p, nodes))
    _basis(q, math.sqrt(0.5 * q) + offsets, grid.weights, f, h, slopes)

    # The integrals of f_0 w and of the skew products grow from one bound to the next.
    ends, order, entries = [0, *grid.cuts.tolist(), nodes], p + p % 2, row_start(p)
    lowest, sums = np.zeros(2 * count), np.zeros((entries, 2 * count))
    batch, found = max(_VALUES_AT_ONCE // entries, 48), []
    for i, (begin, end) in enumerate(pairwise(ends), nodes):
        for start in range(begin, end, batch):
            products = np.empty((entries, min(batch, end - start)))
            _skew_products(h, slopes, start, products)
            sums += products @ squares[start : start + products.shape[1]]
        lowest += slopes[0, begin:end] @ waves[begin:end]
        # Spare matrices of zeros round their number up to whole vectors.
        lower = np.zeros((2, row_start(order), count + -count % 8))
        _fill(sums, lowest, h, waves, i, lower)
        found.append(complex_pfaffians(order, lower))
    factor = (1.0 + 1j * step * np.arange(first, first + count)) ** (p - 1)
    return np.array(found)[:, :count] / factor


def _gram_below(p: int, q: int, bounds: Floats, step: float, first: int, count: int) -> Complexes:
    """The same for complex roots, with determinants."""
    grid = mesh(p, q, bounds, step * (first + count - 1), relative=False)
    values, squares = orthonormal(p, q, grid), _waves(q, grid.offsets, step, first, count)[1]
    j, k = np.tril_indices(p)
    place = np.empty((p, p), int)
    place[j, k] = place[k, j] = np.arange(j.size)
    parts = zip(np.split(values, grid.cuts), np.split(squares, grid.cuts), strict=True)
    sums = np.cumsum([(f[:, j] * f[:, k]).T @ waves for f, waves in parts], axis=0)
    return np.linalg.det(sums.view(complex).transpose(0, 2, 1)[:, :, place])


def _waves(q: int, offsets: Floats, step: float, first: int, count: int) -> Floats:
    """w and w^2, each by node and frequency, with real and imaginary parts side by side."""
    waves = np.empty((2, offsets.size, count), complex)
    _turn(offsets * (math.sqrt(2 * q) + offsets), step, first, waves)
    return waves.view(float)


@kernel
def _turn(x: Floats, step: float, first: int, waves: Complexes) -> None:
    """Fill `waves`. Most come from their neighbours, by one turn."""
    for n in each(x.size):
        wave = turn = np.cos(step * x[n]) - 1j * np.sin(step * x[n])
        for t in range(waves.shape[2]):
            if t % _TURNS:
                wave = wave * turn
            else:
                phase = (first + t) * step * x[n]
                wave = np.cos(phase) - 1j * np.sin(phase)
            waves[0, n, t], waves[1, n, t] = wave, wave * wave


@kernel
def _basis(q: int, y: Floats, weights: Floats, f: Floats, h: Floats, slopes: Floats) -> None:
    """Set row k + 1 of `h` to H_k, and of `slopes` to its weighted derivative.

    The first rows, 0 and 2 f_0, make the skew products those of f_0.
    """
    p = f.shape[0]
    for k in range(p):
        inverse = 1.0 / math.sqrt(k * (k + q - p)) if k else 0.0
        own, ratio = 1.0 if k else 2.0, math.sqrt((k - 1) * (k - 1 + q - p) if k else 0) * inverse
        for n in each(y.size):
            h[k, n] = y[n] * inverse * f[k - 1, n]
        for n in each(weights.size):
            slopes[k, n] = weights[n] * (own * f[k, n] - ratio * f[k - 2, n])


@kernel
def _fill(sums: Floats, lowest: Floats, h: Floats, waves: Floats, i: int, lower: Floats) -> None:
    """Each frequency's matrix, from its integrals and the terms at the bound, which is point i.

    `lowest` is the integral of 2 f_0 w. An odd order is bordered by the basis's own integrals.
    """
    p, count = h.shape[0], lowest.size // 2
    for entry in each(sums.shape[0]):
        for t in each(count):
            lower[0, entry, t], lower[1, entry, t] = sums[entry, 2 * t], sums[entry, 2 * t + 1]
    for t in each(count):
        wave = waves[i, 2 * t] + 1j * waves[i, 2 * t + 1]
        single = 0.5 * (lowest[2 * t] + 1j * lowest[2 * t + 1])
        for k in range(1, p):
            corner = h[k, i] * wave * single
            lower[0, row_start(k), t] += corner.real
            lower[1, row_start(k), t] += corner.imag
        for k in range(p * (p % 2)):
            border = h[k, i] * wave if k else single
            lower[0, row_start(p) + k, t], lower[1, row_start(p) + k, t] = border.real, border.imag


@kernel
def _skew_products(h: Floats, slopes: Floats, start: int, products: Floats) -> None:
    """From node `start` on, the factors of w^2 in the skew matrix's strict lower triangle."""
    for j in range(1, h.shape[0]):
        h_j, slope_j = h[j, start:], slopes[j, start:]
        for k in range(j):
            row, h_k, slope_k = products[row_start(j) + k], h[k, start:], slopes[k, start:]
            for n in each(row.size):
                row[n] = slope_j[n] * h_k[n] - slope_k[n] * h_j[n]
