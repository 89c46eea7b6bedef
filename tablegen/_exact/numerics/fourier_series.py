"""A function from its Fourier transform, where kinks may make the series converge slowly.

The trapezoid rule on psi(tau), the integral of exp(-i tau t) g(t), gives the sum of g over shifts
of t by the period 2 pi / step. Terms are added until they die away. If they have not by a given
frequency, the rest is dealt with in one of two ways.

Away from the kinks, a smooth filter ends the series, and its error falls as a normal tail.

Beside them the series is completed. A kink at t = b adds to psi a term exp(-i tau b) s^-power times
a series in 1 / s, where s = shift + i tau. That model is fitted to the late terms by least squares,
and summed to infinity by the Abel-Plana formula.

Either way, the error is measured by doing the same with fewer terms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from tablegen._arrays import Floats
from tablegen._exact.numerics.pfaffian import Complexes

# A filter needs frequencies up to this, over the distance from t to the nearest kink.
FILTER_REACH = 120.0
SMOOTH_POWER = 40.0  # a kink of this power has died away wherever a series stops

_DIED = 1e-14  # the size of the last terms times their number, relative to the first
_MOST_AT_ONCE = 96
_FEWER = 0.85  # the share of the terms that the check uses
_MODEL_TERMS = 8
_PLANA_STEP = 0.2


@dataclass(frozen=True)
class Kinks:
    """Where g is singular, like (t - place)^(power - 1) exp(-shift t). Powers exceed 1."""

    places: Floats
    powers: Floats
    shift: float


class FourierSeries:
    """g, from `transform(taus)` at multiples of `step`, which it is given in ascending blocks.

    The first block has `count` frequencies, and none goes far past `last`. Without `kinks`, a
    series that has not died away by then is filtered. `noise` bounds the error of a term, relative
    to the first.
    """

    def __init__(
        self,
        transform: Callable[[Floats], Complexes],
        step: float,
        count: int,
        last: float,
        kinks: Kinks | None,
        noise: float,
    ) -> None:
        terms, most = transform(step * np.arange(count, dtype=float)), math.ceil(last / step) + 1
        while (left_out := np.abs(terms[-3:]).max() * terms.size) > _DIED * abs(terms[0]):
            if terms.size >= most:
                break
            stop = min(terms.size + min(terms.size // 2 + 1, _MOST_AT_ONCE), most)
            terms = np.append(terms, transform(step * np.arange(terms.size, stop, dtype=float)))
        died = left_out <= _DIED * abs(terms[0])
        terms = terms * (step / math.pi)
        self._step, self._floor = step, noise * abs(terms[0]) * math.sqrt(terms.size)
        terms[0] *= 0.5

        # The first column is for the answer, and the second for its check.
        self._terms = np.column_stack([terms, terms])
        self._rests: list[_Rest] = []
        sizes = terms.size, math.floor(_FEWER * terms.size)
        if died:
            self._floor += 0.25 * left_out * step / math.pi
        elif kinks is None or kinks.powers.min() >= SMOOTH_POWER:
            shares = np.arange(terms.size)[:, None] / sizes
            self._terms *= 0.5 * special.erfc(11 * (shares - 0.54))
        else:
            self._terms[sizes[1] :, 1] = 0.0
            self._rests = [_Rest(terms[:size], step, kinks) for size in sizes]

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        """g at each t, and a bound on its error."""
        waves = np.vander(np.exp(1j * self._step * t), len(self._terms), increasing=True)
        sums = (waves @ self._terms).real.T
        for total, rest in zip(sums, self._rests, strict=False):
            total += rest(t)
        return sums[0], self._floor + np.abs(sums[0] - sums[1])


class _Rest:
    """The sum of the terms past those given, from a model of their last two thirds.

    For a term m(n) exp(i angle n), with 0 <= angle <= pi, the sum past N is i times the integral
    over y of that term at N + 1/2 + iy, over 1 + exp(-2 pi y). A negative angle mirrors this.
    """

    def __init__(self, terms: Complexes, step: float, kinks: Kinks) -> None:
        sharp = kinks.powers < SMOOTH_POWER
        places, powers = kinks.places[sharp], kinks.powers[sharp]
        self._places, self._step, self._end = places, step, terms.size - 0.5

        def model(n: Complexes | Floats) -> tuple[Complexes, Complexes]:
            """s^-power by n and kink, and s^-r by n and r. Each is 1 at the end of the terms."""
            ratio = (kinks.shift + 1j * step * self._end) / (kinks.shift + 1j * step * n)
            leading = np.exp(np.outer(np.log(ratio), powers))
            return leading, np.vander(ratio, _MODEL_TERMS, increasing=True)

        late = np.arange(terms.size // 3, terms.size, dtype=float)
        leading, series = model(late)
        leading *= np.exp(-1j * step * np.outer(late, places))
        columns = (leading[:, :, None] * series[:, None, :]).reshape(late.size, -1)
        sizes = np.linalg.norm(columns, axis=0)
        solution = linalg.lstsq(
            columns / sizes, terms[-late.size :], 1e-13, check_finite=False, lapack_driver="gelsy"
        )[0]
        coefficients = (solution / sizes).reshape(places.size, _MODEL_TERMS).T

        # The trapezoid rule in v = asinh 2y, out to where the slowest power has fallen to nothing.
        v = np.arange(-3.3, math.log(4 * self._end) + 32 / (powers.min() - 1), _PLANA_STEP)
        self._y = 0.5 * np.sinh(v)
        weights = 0.5 * _PLANA_STEP * np.cosh(v) * special.expit(2 * math.pi * self._y)
        integrands = []
        for turn in (1j, -1j):
            leading, series = model(self._end + turn * self._y)
            integrands.append(turn * weights[:, None] * leading * (series @ coefficients))
        # By kink and y: the real and imaginary parts for a positive angle, and for a negative one.
        self._integrands = np.ascontiguousarray(np.transpose(integrands)).view(float)

    def __call__(self, t: Floats) -> Floats:
        angles = self._step * (t - self._places[:, None])
        angles -= 2 * math.pi * np.round(angles / (2 * math.pi))
        decays = np.exp(np.maximum(-np.abs(angles)[:, :, None] * self._y, -100.0))
        both = (decays @ self._integrands).view(complex)
        sums = np.where(angles >= 0, both[..., 0], both[..., 1])
        return (sums * np.exp(1j * self._end * angles)).real.sum(axis=0)
