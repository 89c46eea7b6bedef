"""A statistic's distribution: a curve in s, and the scale that relates s to the statistic."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Curve
from tablegen._exact.numerics.far_tail import FAR, LOW, LogDensity, Logs, far_tail, log_complement

# A lower-tail probability must be this many times its own error to have a quantile.
_RESOLVED = 100.0
# Past a tail of exp(-200) lies exp(-40) of the slowest finite moment, a variance at index 5/2.
_DEPTH = 200.0
# In the lower tail, the relative error of the density is up to this many times that of the tail.
_SLOPE_LOSS = 30.0
# A series' slope is more than noise if it changes L over its piece by this many times the error.
_CLEAR_SLOPE = 1e4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class Scale:
    """An increasing map from a statistic x in (bottom, top) to s."""

    top: float
    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    log_stretch: Callable[[Floats], Floats]  # log(dx / ds), as a function of s
    bottom: float = 0.0


# For a share u, s = -log(-log u): L is straight as u nears 1, and products become sums.
SHARE = Scale(
    1.0,
    lambda u: -np.log(-np.log(u)),
    lambda s: np.exp(-np.exp(-s)),
    lambda s: -s - np.exp(-s),
)
# The same s from the odds u / (1 - u), which keep their digits where u rounds to 1.
ODDS = Scale(
    np.inf,
    lambda odds: -np.log(np.log1p(1.0 / odds)),
    lambda s: 1.0 / np.expm1(np.exp(-s)),
    lambda s: np.exp(-s) - s - 2.0 * np.log(np.expm1(np.exp(-s))),
)
LOGARITHM = Scale(np.inf, np.log, np.exp, lambda s: s)
# For a ratio above 1, s = log(x - 1). Any x <= 1 falls far below the start of every curve.
EXCESS = Scale(
    np.inf, lambda x: np.log(np.maximum(x - 1.0, 1e-300)), lambda s: 1.0 + np.exp(s), lambda s: s
)
IDENTITY = Scale(np.inf, np.asarray, np.asarray, np.zeros_like, bottom=-np.inf)


def logarithm_about(centre: float) -> Scale:
    """s = log(x / centre), which rounds less than log x for a narrow law far from 1."""
    shift = float(np.log(centre))
    return Scale(
        np.inf,
        lambda x: np.where(np.abs(np.log(x)) < 600, np.log(x / centre), np.log(x) - shift),
        lambda s: centre * np.exp(s),
        lambda s: s + shift,
    )


@dataclass(frozen=True)
class CurveLaw:
    """An exact distribution. The upper tail has relative accuracy; the other needs `lower`."""

    curve: Curve
    scale: Scale
    tail_index: float = np.inf  # a heavy tail ends like x to minus this multiple of 1/2
    # The log density of s where the tail is below exp(FAR), unless the curve has become straight.
    far: LogDensity | None = field(default=None, kw_only=True)
    # Makes the curve of -S, for where the lower tail is below LOW.
    lower: Callable[[], Curve] | None = field(default=None, kw_only=True)

    def odds(self) -> "CurveLaw":
        """The law of U / (1 - U), where this is the law of a share U."""
        return CurveLaw(self.curve, ODDS, far=self.far)

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(self._on_support(x, 0.0, -np.inf, lambda s: self.curve(s)[0]))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.exp(self._on_support(x, -np.inf, 0.0, self.log_cdf))

    def pdf(self, x: ArrayLike) -> Floats:
        def log_pdf(s: Floats) -> Floats:
            value = self._log_density(s, *self.curve(s))
            return np.where(value > -np.inf, value - self.scale.log_stretch(s), value)

        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(self._on_support(x, -np.inf, -np.inf, log_pdf))

    def log_tail(self, x: Floats, upper: bool) -> Logs:
        """The log of either tail, inside the scale's range."""
        s = self._to_s(x)
        if not upper:
            return Logs(self.log_cdf(s), self._lower_error(s))
        value = self.curve(s)[0]
        if self.far and (far := value < FAR).any():
            value[far] = far_tail(self.far, s[far])
        return Logs(value, np.zeros(s.shape))

    def log_pdf(self, x: Floats) -> Logs:
        """The log density, inside the scale's range."""
        s = self._to_s(x)
        with np.errstate(all="ignore"):
            value = self.log_density(s) - self.scale.log_stretch(s)
        return Logs(value, _SLOPE_LOSS * self._lower_error(s))

    def log_cdf(self, s: Floats) -> Floats:
        """The log of the lower tail of s."""
        log_sf = self.curve(s)[0]
        value = log_complement(0.0 - log_sf)
        if self.lower and (low := log_sf > -LOW).any():
            value[low] = self.lower()(-s[low])[0]
        return value

    def log_density(self, s: Floats) -> Floats:
        """The log density of s, however far up its tail."""
        log_sf, slope = self.curve(s)
        value = self._log_density(s, log_sf, slope)
        if self.far and (far := log_sf < FAR).any():
            with np.errstate(all="ignore"):
                value[far] = self.far(s[far])
        return value

    def isf(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """Upper quantiles for 0 < alpha < 1, and bounds on their errors."""
        return self._quantile(np.log(alpha))

    def ppf(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """Lower quantiles for 0 < alpha < 1, and bounds on their errors."""
        return self._quantile(np.log1p(-np.asarray(alpha)))

    def sample(self, uniforms: ArrayLike) -> Floats:
        """Variates by inversion of uniforms in [0, 1)."""
        return self.scale.inverse(self.curve.solve(np.log1p(-np.asarray(uniforms, dtype=float))))

    def expect(self, function: Callable[[Floats], Floats], depth: float = _DEPTH) -> float:
        """The mean of a smooth function of the statistic, but for a tail of exp(-depth)."""
        end = self.curve.solve(np.array([-depth]))[0]
        depths = self.curve.solve(-np.arange(4.0, depth, 4.0))
        edges = np.unique(np.concatenate([self.curve.edges(), depths, [end]]))
        edges = edges[edges <= end]
        half = 0.5 * np.diff(edges)[:, None]
        s = edges[:-1, None] + half * (1.0 + _NODES)
        value, slope = self.curve(s)
        mass = -slope * np.exp(value) * half * _WEIGHTS
        return float(np.sum(mass * function(self.scale.inverse(s))) / np.sum(mass))

    def mean(self) -> float:
        return self.expect(lambda x: x) if self.tail_index > 1 else np.inf

    def var(self) -> float:
        mean = self.mean()
        return self.expect(lambda x: (x - mean) ** 2) if self.tail_index > 2 else np.inf

    def _quantile(self, log_sf: Floats) -> tuple[Floats, Floats]:
        shape, log_sf = log_sf.shape, log_sf.ravel()
        s = self.curve.solve(log_sf)
        error, slope = self.curve.error(s), self.curve(s)[1]
        if self.lower and (low := log_sf > -LOW).any():
            t = self.lower().solve(log_complement(-log_sf[low]))
            s[low], error[low], slope[low] = -t, self.lower().error(t), self.lower()(t)[1]
        elif (unresolved := -log_sf < _RESOLVED * error).any():
            raise ConvergenceError(
                f"a lower-tail probability of {-log_sf[unresolved].max():.1e} is too small to "
                f"resolve: lower tails are computed to about {error[unresolved].max():.0e}"
            )
        with np.errstate(over="ignore", divide="ignore"):
            x = self.scale.inverse(s)
            shift = error / np.abs(slope) + 2 * EPSILON * (1.0 + np.abs(s))
            error = shift * np.exp(self.scale.log_stretch(s)) + 2 * EPSILON * np.abs(x)
        if ((x > 1e308) | (error == np.inf) | (x == self.scale.bottom)).any():
            raise ConvergenceError("a quantile so far out is beyond the range of double precision")
        return x.reshape(shape), error.reshape(shape)

    def _log_density(self, s: Floats, log_sf: Floats, slope: Floats) -> Floats:
        """The log density of s, from the curve's value and slope there."""
        if self.lower and (low := log_sf > -LOW).any():
            log_sf = log_sf.copy()
            log_sf[low], slope[low] = self.lower()(-s[low])
        elif (early := s < self.curve.start).any():
            # Beside a finite end, the density may be large where the tail is lost in its error.
            first, second = self.curve.knots[:2]
            found = replace(self.curve, start=first)(s[early])[1]
            clear = -found * (second - first) > _CLEAR_SLOPE * self.curve.errors[0]
            slope[early] = np.where(clear, found, 0.0)
        with np.errstate(divide="ignore"):
            return log_sf + np.log(np.abs(slope))

    def _lower_error(self, s: Floats) -> Floats:
        """The relative error of the lower tail, if its accuracy is only absolute."""
        if self.lower:
            return np.zeros(s.shape)
        value = self.curve(s)[0]
        with np.errstate(all="ignore"):
            return np.where(value > FAR, self.curve.error(s) / np.abs(np.expm1(-value)), 0.0)

    def _to_s(self, x: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return self.scale.forward(x)

    def _on_support(self, x: ArrayLike, below: float, above: float, of_s: LogDensity) -> Floats:
        x = np.asarray(x, dtype=float)
        value = np.where(np.isnan(x), np.nan, np.where(x <= self.scale.bottom, below, above))
        inside = (x > self.scale.bottom) & (x < self.scale.top)
        value[inside] = of_s(self._to_s(x[inside]))
        return value
