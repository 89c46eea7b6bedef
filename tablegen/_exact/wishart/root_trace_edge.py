"""The body of the distribution of U = l1 / trace for many roots, from that of l1.

The trace is a multiple of a Gamma(n) variate, n = beta p q / 2, and is independent of U. So the
two-sided Laplace transform of a tail of log U is that of log l1, over the gamma moments.

That division magnifies rounding at high frequencies t. So the tail of log l1 is sampled on a line
at a height above the real axis, where those frequencies are exp(t height) times as strong.
Each tail is also tilted by an exponential, so that its error falls as the tail does.
"""

import math

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.pfaffian import Complexes
from tablegen._exact.numerics.remainders import log_past_linear, stirling_remainder
from tablegen._exact.numerics.series import fourier_sums
from tablegen._exact.wishart.edge import Edge
from tablegen._exact.wishart.regimes import trace_spread
from tablegen._jit import kernel

# Lengths are in Tracy-Widom scales. The tilt is 1, and a period leaves aliases of exp(-52).
_SPACING, _SAMPLES = 0.25, 208
_FREQUENCIES = 140  # the rest stand for negative ones
_MIDDLE = -1.5  # about the median, where the upper tail takes over from the lower
_HEIGHT = {1: 5.0, 2: 7.0}  # per unit of the trace's variance: half the last frequency
_ROUNDING = 64 * EPSILON  # of a tilted sample
_WINDOW = 8  # terms that are still falling do so by more than a factor of e in this many


class EdgeBody:
    """The tails of S = -log(-log U)."""

    def __init__(self, p: int, q: int, beta: int) -> None:
        edge = Edge(p, q, beta)
        self._unit, self._origin = edge.unit, math.log(p * q / edge.centre)
        height = _HEIGHT[beta] * trace_spread(p, q, beta) ** 2
        low, high = edge.lowest / edge.unit, edge.highest / edge.unit
        steps = np.arange(math.ceil((low - _MIDDLE) / _SPACING), (high - _MIDDLE) // _SPACING)
        tails = edge.tails(edge.unit * (_MIDDLE + _SPACING * steps), edge.unit * height)
        frequencies = 2j * np.pi / (_SAMPLES * _SPACING) * np.arange(_FREQUENCIES)
        self._terms, self._noise = np.zeros((2, _FREQUENCIES), complex), np.empty(2)
        for side, (z, tail) in enumerate(
            zip((frequencies - 1, frequencies + 1), tails, strict=True)
        ):
            log_moments = _log_moments(0.5 * beta * p * q, np.divide(z, edge.unit))
            gain = np.exp(np.subtract(1j * height * z, log_moments))
            terms, self._noise[side] = _truncated(_transform(steps, tail, z), gain)
            self._terms[side, : terms.size] = terms
        if not self._noise.max() < 1e-10:
            raise ConvergenceError(f"the transform for p = {p}, q = {q} lost its accuracy")

    def probabilities(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """The lower and the upper tail, and a bound on the error of either."""
        v = (self._origin - np.exp(-s)) / self._unit - _MIDDLE
        above, decay = v > 0, np.exp(-np.abs(v))
        side = above.astype(np.intp)
        angles = -2 * np.pi * v / (_SAMPLES * _SPACING)
        tail = decay * fourier_sums(self._terms[None], side, angles)[0]
        noise = self._noise[side] * decay + 2 * EPSILON * ~above
        return np.where(above, 1 - tail, tail), np.where(above, tail, 1 - tail), noise


def _transform(steps: Floats, tail: Complexes, z: Complexes) -> Complexes:
    """The sums of a tail times exp(z v), over all the steps of v."""
    tilt = z[0].real
    samples = np.zeros(_SAMPLES, complex)
    samples[steps.astype(int)] = tail * np.exp(tilt * _SPACING * steps)
    # On the side where the tail is 1, the rest of the sum is a geometric series.
    outside = steps[0] - 1 if tilt > 0 else steps[-1] + 1
    rest = np.exp(z * _SPACING * outside) / (1 - np.exp(-tilt * z * _SPACING))
    return np.fft.ifft(samples, norm="forward")[: z.size] + rest


def _truncated(transform: Complexes, gain: Complexes) -> tuple[Complexes, float]:
    """The Fourier series up to where its terms are least, and a bound on its error."""
    terms = transform * gain * (2 / _SAMPLES)
    terms[0] /= 2
    sizes = np.abs(terms)
    envelope = np.max([sizes[k : k - _WINDOW] for k in range(_WINDOW)], axis=0)
    count = int(np.argmin(np.maximum(envelope, 1e-19))) + _WINDOW // 2
    rounding = _ROUNDING * (2 + np.abs(gain[:count]).sum() * (8 / _SAMPLES))
    return terms[:count], float(rounding + 8 * _WINDOW * envelope[count - _WINDOW // 2])


@kernel
def _log_moments(n: float, z: Complexes) -> Complexes:
    """log E[(T / n)^z] for T ~ Gamma(n)."""
    logs = np.empty(z.size, np.complex128)
    for k in range(z.size):
        w = z[k] / n
        logs[k] = (n + z[k] - 0.5) * log_past_linear(w) + (z[k] - 0.5) * w
        logs[k] += stirling_remainder(n + z[k]) - stirling_remainder(n + 0.0j)
    return logs
