"""The body of the distribution of U = l1 / trace for p >= 5, by Fourier inversion.

With halved roots the trace T is Gamma(n), n = pq / 2, and independent of U. By de Bruijn (1955),
psi(tau; b) = E[exp(-i tau (T - n)); l1 <= b] is a ratio of Pfaffians. Its inverse transform at t
is the density of T times P(U <= b / t). Dividing by the inverse of psi(tau; infinity), which is
that density with the same rounding, leaves the probability.
"""

import math

import numpy as np

from tablegen._errors import ConvergenceError
from tablegen._exact.curve import EPSILON, Floats, Values
from tablegen._exact.laguerre import ORDERED_WEIGHTS, mesh, offset
from tablegen._exact.pfaffian import Complexes, pfaffians

# One bound b serves t within this many standard deviations of n. Noise grows as exp(reach^2 / 2).
_REACH = 1.5
_FREQUENCIES_AT_ONCE = 12
_PANELS_AT_ONCE = 8  # keeps the intermediate arrays in cache
_MOST_WORK = 50_000  # frequencies times p^2 at small p; 60 frequencies serve any large one
_TRUNCATION = 1e-15


class FourierBody:
    """log P(S > s) for S = -log(-log U), between `low` and `high`."""

    def __init__(self, p: int, q: int, low: float, high: float) -> None:
        self._n = n = 0.5 * p * q
        count = math.ceil((math.exp(-low) - math.exp(-high)) * math.sqrt(n) / (2 * _REACH))
        self._edges = np.linspace(-math.exp(-low), -math.exp(-high), count + 1)  # of log u
        self._centres = 0.5 * (self._edges[:-1] + self._edges[1:])  # log(b / n)
        # The trapezoid rule aliases t with t +- period, where the density of T is below 1e-18.
        step = 2 * math.pi / (11.0 * math.sqrt(n) + 35.0)
        psi, truncation = _transform(p, q, offset(n * np.exp(self._centres), q), step)
        self._tau = step * np.arange(psi.shape[1])
        # The modulus of psi(tau; infinity) is known, which measures quadrature and rounding.
        defect = np.abs(np.abs(psi[-1]) - np.exp(-0.5 * n * np.log1p(self._tau**2))).max()
        self.noise = float(4 * (defect + truncation) + EPSILON * (16 + 2 * p))
        if not self.noise < 1e-11:
            raise ConvergenceError(f"the Pfaffians for p = {p}, q = {q} lost their accuracy")
        psi[:, 0] *= 0.5
        self._psi = psi

    def probabilities(self, s: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper tail, each to within `noise`."""
        log_u = -np.exp(-s)
        bound = np.searchsorted(self._edges[1:-1], log_u)
        waves = np.exp(1j * np.outer(self._n * np.expm1(self._centres[bound] - log_u), self._tau))
        lower = (waves * self._psi[bound]).real.sum(axis=1)
        upper = (waves * (self._psi[-1] - self._psi[bound])).real.sum(axis=1)
        return lower / (lower + upper), upper / (lower + upper)

    def __call__(self, s: Floats) -> Values:
        lower, upper = self.probabilities(s)
        value = np.where(lower < 0.5, np.log1p(-lower), np.log(upper))
        return Values(value, self.noise / upper, np.zeros(s.size))


def _transform(p: int, q: int, bounds: Floats, step: float) -> tuple[Complexes, float]:
    """psi at multiples of `step` until it has died away, and a bound on the part left out."""
    blocks: list[Complexes] = []
    for first in range(0, 120 + _MOST_WORK // p**2, _FREQUENCIES_AT_ONCE):
        tau = np.arange(first, first + _FREQUENCIES_AT_ONCE, dtype=np.float64) * step
        blocks.append(_pfaffians_below(p, q, bounds, tau))
        total = blocks[0][-1, 0]
        # psi falls at least as fast as tau^-7, so the rest sums to under a sixth of its last size
        # times the number of terms so far. The density of T is the sum of about five terms.
        last = np.abs(blocks[-1][:, -3:] / total).max()
        truncation = last * (first + _FREQUENCIES_AT_ONCE) / 30
        # The slowest cases, near (5, 5), have a wide margin: the tube formula serves their tails.
        if truncation < _TRUNCATION * (1 + first / 20):
            return np.concatenate(blocks, axis=1) / total, float(truncation)
    raise ConvergenceError(f"the Fourier inversion for p = {p}, q = {q} did not converge")


def _pfaffians_below(p: int, q: int, bounds: Floats, tau: Floats) -> Complexes:
    """The Pfaffian at each frequency for roots below each bound, and lastly for all roots."""
    grid = mesh(p, q, bounds, tau[-1])
    waves = np.exp(-1j * grid.centred[:, :, None] * tau)
    single = grid.weighted(waves)  # panel, k, frequency
    running = np.cumsum(single, axis=0)
    ordered = np.zeros((p, p, tau.size), complex)  # of f_j(w) f_k(v) over v < w
    result, begin = [], 0
    for end in [*grid.cuts, len(single)]:
        for first in range(begin, end, _PANELS_AT_ONCE):
            some = slice(first, min(first + _PANELS_AT_ONCE, end))
            ordered += _within_panels(grid.functions[some], waves[some])
        later, earlier = single[begin:end], running[begin:end] - single[begin:end]
        across = np.ascontiguousarray(later.T) @ np.ascontiguousarray(earlier.transpose(2, 0, 1))
        ordered += across.transpose(1, 2, 0)
        result.append(pfaffians(ordered, np.ascontiguousarray(running[end - 1])))
        begin = end
    return np.array(result)


def _within_panels(functions: Floats, waves: Complexes) -> Complexes:
    """The ordered integrals with v and w in one panel. Real products serve both complex parts."""
    p = functions.shape[2]
    weights = ORDERED_WEIGHTS[:, :, None] * waves[:, :, None, :] * waves[:, None, :, :]
    inner = functions.transpose(0, 2, 1)[:, None] @ weights.view(float)
    outer = functions.reshape(-1, p)
    return (outer.T @ inner.reshape(len(outer), -1)).view(complex).reshape(p, p, -1)
