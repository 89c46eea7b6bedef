"""A cell's null distribution, with the methods of a frozen `scipy.stats` distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen import _engine
from tablegen._arrays import Floats
from tablegen._checks import shown, whole
from tablegen._engine import MIN_DRAWS
from tablegen._engine.protocol import Law
from tablegen._errors import ConvergenceError, ResolutionWarning, warn
from tablegen._families import get_family
from tablegen._families.methods import Simulated
from tablegen._query import on_demand
from tablegen._query.arguments import are_scalar, floats, plain, tested_family
from tablegen._query.power import Plan
from tablegen._query.pvalues import RESOLVED_DRAWS, bounded, warn_of_bounds
from tablegen._query.source import Source, TablesPath

MAX_VARIATES = 10**9
_HIGHEST_MOMENT = 50
# A logarithm whose error may pass the first of these has a warning, and past the second is NaN.
_DOUBTFUL, _NOISE = 1e-6, 1e-2


class _OfValues(Protocol):
    @overload
    def __call__(self, x: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, x: ArrayLike) -> Floats: ...


class _OfProbabilities(Protocol):
    @overload
    def __call__(self, q: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, q: ArrayLike) -> Floats: ...


# These only tell a type checker that a method gives a float for a float, and else an array.
def _of_values(method: Callable[..., Any]) -> _OfValues:
    return cast(_OfValues, method)


def _of_probabilities(method: Callable[..., Any]) -> _OfProbabilities:
    return cast(_OfProbabilities, method)


class Distribution:
    """The null distribution of one design's statistic, as `distribution` returns it.

    Methods take numbers or arrays, and NaN gives NaN. `sf` and `isf` are always the upper tail,
    whichever tail the test rejects in. `pdf`, `logpdf` and the moments need an exact method,
    and otherwise raise ``NotImplementedError``.

    Examples
    --------
    >>> import tablegen
    >>> null = tablegen.distribution("largest_root", p=2, q=10)
    >>> round(null.isf(0.05), 3), round(null.mean(), 3)
    (22.607, 13.866)
    """

    def __init__(self, job: on_demand.Job, plan: Plan) -> None:
        self._job, self._plan = job, plan

    def __repr__(self) -> str:
        return f"<null distribution of {_engine.describe(self._job.request)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Distribution, (self._job, self._plan)

    @cached_property
    def _law(self) -> Law:
        return self._job.law()

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value. For ``w``, the least is a lower bound."""
        name, cell = self._job.request
        return get_family(name).support(cell)

    @_of_values
    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._tail(x, upper=False)

    @_of_values
    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), computed directly and not as 1 - cdf."""
        return self._tail(x, upper=True)

    @_of_values
    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, with the same accuracy and warnings as `logsf`."""
        return self._log_tail(x, upper=False)

    @_of_values
    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`. In the tail that rejects, it stays right where `sf` underflows.

        In some families the other tail has absolute accuracy only. With under six digits there is
        a `ResolutionWarning`, and with under two the result is NaN. A simulated value always warns.

        >>> import tablegen
        >>> round(tablegen.distribution("largest_root", p=2, q=10).logsf(2000), 2)
        -971.52
        """
        return self._log_tail(x, upper=True)

    @_of_values
    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of `pdf`, with the same accuracy and warnings as `logsf`."""
        points, (low, high) = floats("x", x), self.support()
        inside, found = (points > low) & (points < high), np.empty(points.shape)
        if not inside.all():
            with np.errstate(divide="ignore"):
                found[~inside] = np.log(self.pdf(points[~inside]))
        found[inside] = self._resolved(*self._law.log_pdf(points[inside]))
        return plain(found)

    @_of_probabilities
    def ppf(self, q: ArrayLike) -> Any:
        """The value below which the probability is `q`. It is NaN unless `q` is from 0 to 1."""
        return self._quantile(q, upper=False)

    @_of_probabilities
    def isf(self, q: ArrayLike) -> Any:
        """The value above which the probability is `q`. It is NaN unless `q` is from 0 to 1."""
        return self._quantile(q, upper=True)

    def median(self) -> float:
        """The median."""
        return self.ppf(0.5)

    @overload
    def interval(self, confidence: float) -> tuple[float, float]: ...  # type: ignore[overload-overlap]
    @overload
    def interval(self, confidence: ArrayLike) -> tuple[Floats, Floats]: ...
    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The central interval with this probability."""
        level = floats("confidence", confidence)
        if ((level < 0) | (level > 1)).any():
            raise ValueError(f"confidence must be from 0 to 1, not {shown(confidence)}")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    @overload
    def rvs(self, size: None = ..., random_state: Any = ...) -> float: ...
    @overload
    def rvs(self, size: int | tuple[int, ...], random_state: Any = ...) -> Floats: ...
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random variates: from the cell's simulation if it has one, and else by inversion.

        `random_state` is a seed, a `numpy.random.Generator` or a `RandomState`. As in SciPy,
        None draws from NumPy's global state.
        """
        sides = () if size is None else size if np.ndim(size) else (size,)
        shape = tuple(whole("size", side, 0, MAX_VARIATES) for side in sides)  # type: ignore[union-attr]
        count = whole("size", math.prod(shape), 0, MAX_VARIATES)
        generator = _generator(random_state)
        if not count:
            return np.empty(shape)
        request, choice = self._job.request, _engine.Choice("simulated", max(count, MIN_DRAWS))
        if isinstance(_engine.method_of(request, choice), Simulated):
            seconds = _engine.cost([request], choice)
            on_demand.check_time(seconds, f"{count:,} variates", _engine.describe(request))
            law = _engine.law(request, choice, self._job.simulate)
        else:
            law = self._law
        return plain(law.sample(count, generator).reshape(shape))

    @_of_values
    def pdf(self, x: ArrayLike) -> Any:
        """The density. At an end of the support it is the limit, which may be infinite."""
        points, ends = floats("x", x), self.support()
        found = self._law.pdf(points.ravel()).reshape(points.shape)
        for end, inward in zip(ends, (1.0, -1.0), strict=True):
            if math.isfinite(end) and (points == end).any():
                found[points == end] = self._limit(end, inward * max(math.ulp(end), 1e-280))
        return plain(found)

    def mean(self) -> float:
        """The mean; infinite if it does not exist."""
        return self._law.mean()

    def var(self) -> float:
        """The variance; infinite if it does not exist."""
        return self._law.var()

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def moment(self, order: int) -> float:
        """The mean of X^order, for an order up to 50; infinite if it does not exist."""
        order, mean = whole("order", order, 0, _HIGHEST_MOMENT), self.mean()
        if order < 2 or math.isinf(mean):
            return mean if order else 1.0
        if math.isinf(scaled := self._law.moment(order, 0.0, mean)):
            return math.inf
        with np.errstate(over="ignore", under="ignore"):
            found = scaled * np.float64(mean) ** order
        if not np.finfo(float).tiny < abs(found) < math.inf:
            raise ConvergenceError(f"the moment of order {order} is beyond double precision")
        return float(found)

    @overload
    def stats(self, moments: Literal["m", "v", "s", "k"]) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def stats(self, moments: str = ...) -> tuple[float, ...]: ...
    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """Some of the mean (m), variance (v), skewness (s) and excess kurtosis (k), in that order.

        One letter gives one number. A skewness or kurtosis that does not exist is NaN.

        >>> import tablegen
        >>> [round(x, 4) for x in tablegen.distribution("tracy_widom").stats("mvsk")]
        [-1.2065, 1.6078, 0.2935, 0.1652]
        """
        ways = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._standardised(3),
            "k": lambda: self._standardised(4) - 3,
        }
        if not isinstance(moments, str) or not moments or set(moments) - set(ways):
            raise ValueError(f"moments must be some of the letters 'mvsk', not {shown(moments)}")
        found = tuple(way() for letter, way in ways.items() if letter in moments)
        return found if len(found) > 1 else found[0]

    def _standardised(self, order: int) -> float:
        spread = self.std()
        found = self._law.moment(order, self.mean(), spread) if spread < math.inf else math.inf
        return found if found < math.inf else math.nan

    @overload
    def power(  # type: ignore[overload-overlap]
        self, noncentrality: float | None = ..., alpha: float = ..., *, spike: float | None = ...
    ) -> float: ...
    @overload
    def power(
        self, noncentrality: ArrayLike | None = ..., alpha: ArrayLike = ..., *, spike: Any = ...
    ) -> Floats: ...
    def power(self, noncentrality: Any = None, alpha: Any = 0.05, *, spike: Any = None) -> Any:
        """The chance that the test of size `alpha` rejects, against an effect of rank one.

        Give one of the two effects; it broadcasts with `alpha`. A `noncentrality` is the sum of
        squares of the matrix's mean, over the error variance. For a MANOVA it is the one nonzero
        root of the noncentrality matrix. With a `spike`, the mean is zero and the covariance of
        the p variables is I + spike vv', for a unit vector v.

        The power is exact for the tests of the largest root, and otherwise simulated with a
        standard error of at most 0.002. The manual's page "Power" lists the families.

        >>> import tablegen
        >>> null = tablegen.distribution("root_trace", p=4, q=30)
        >>> null.power([0, 20, 40]).round(3).tolist(), round(null.power(spike=1.2), 3)
        ([0.05, 0.207, 0.601], 0.512)
        """
        return self._plan.power(noncentrality, alpha, spike)

    @overload
    def detectable(  # type: ignore[overload-overlap]
        self, power: float = ..., alpha: float = ..., *, effect: str = ...
    ) -> float: ...
    @overload
    def detectable(
        self, power: ArrayLike = ..., alpha: ArrayLike = ..., *, effect: str = ...
    ) -> Floats: ...
    def detectable(
        self, power: Any = 0.8, alpha: Any = 0.05, *, effect: str = "noncentrality"
    ) -> Any:
        """The noncentrality that gives this power, or the spike if `effect` is "spike".

        >>> import tablegen
        >>> round(tablegen.distribution("roy", p=3, q=2, df=27).detectable(0.9), 2)
        20.98
        """
        return self._plan.detectable(power, alpha, effect)

    def _limit(self, end: float, step: float) -> float:
        """A density ends like a power, so it settles, or else it falls or grows without end."""
        try:
            near, far = self._law.pdf(end + step * np.array([4.0, 256.0]))
        except ConvergenceError:  # the tail there is too small to be computed
            return 0.0
        return near if math.isclose(near, far, rel_tol=1e-3) else math.inf if near > far else 0.0

    def _tail(self, x: ArrayLike, upper: bool) -> Any:
        points, (low, high) = floats("x", x), self.support()
        found = np.where(np.isnan(points), np.nan, points <= low if upper else points >= high)
        if (inside := (points > low) & (points < high)).any():
            tail = self._law.tail(points[inside], upper)
            family = get_family(self._job.request[0])
            if upper == (family.tail == "upper"):  # this tail is a p-value
                tail, is_bound = bounded(tail, draws := self._law.draws_at(points[inside]))
                warn_of_bounds(is_bound, draws, family.name)
            found[inside] = tail
        return plain(found)

    def _log_tail(self, x: ArrayLike, upper: bool) -> Any:
        points, (low, high) = floats("x", x), self.support()
        inside, found = (points > low) & (points < high), np.empty(points.shape)
        if not inside.all():
            with np.errstate(divide="ignore"):
                found[~inside] = np.log(self._tail(points[~inside], upper))
        if inside.any():
            value, error_bound = self._law.log_tail(points[inside], upper)
            if (draws := self._law.draws_at(points[inside])).any():
                value = self._estimated(value, draws, upper)
            else:
                value = self._resolved(value, error_bound)
            found[inside] = value
        return plain(found)

    def _estimated(self, value: Floats, draws: NDArray[np.int64], upper: bool) -> Floats:
        """Simulated logarithms, with a warning. One that rests on too few draws is NaN."""
        unresolved = bounded(np.exp(value), draws)[1]
        message = (
            f"{_engine.describe(self._job.request)} is simulated, so the logarithm of its "
            f"{'upper' if upper else 'lower'} tail is an estimate from {draws.max():,} draws"
        )
        if unresolved.any():
            message += f", and is NaN for a tail below {RESOLVED_DRAWS / draws.max():.3g}"
        warn(message, ResolutionWarning)
        return np.where(unresolved, np.nan, value)

    def _resolved(self, value: Floats, error_bound: Floats) -> Floats:
        """Exact logarithms, with NaN in place of noise and a warning of any loss of digits."""
        if not (np.isnan(value) | (error_bound > _DOUBTFUL)).any():
            return value
        subject = _engine.describe(self._job.request)
        if np.isnan(value[error_bound <= _NOISE]).any():
            warn(f"a logarithm so far out is not known for {subject}: it is NaN", ResolutionWarning)
        if (error_bound > _DOUBTFUL).any():
            loss = f"a logarithm may be off by {error_bound.max():.0e}"
            warn(
                f"the tail in which {subject} does not reject has absolute accuracy only, so "
                + (
                    "a logarithm that would be noise is NaN" if error_bound.max() > _NOISE else loss
                ),
                ResolutionWarning,
            )
        return np.where(error_bound > _NOISE, np.nan, value)

    def _quantile(self, q: ArrayLike, upper: bool) -> Any:
        probability = floats("q", q)
        inside, found = (probability > 0) & (probability < 1), np.full(probability.shape, np.nan)
        if not inside.all():
            at_zero, at_one = self.support()[::-1] if upper else self.support()
            found[probability == 0], found[probability == 1] = at_zero, at_one
        if inside.any():
            found[inside] = self._law.quantile(probability[inside], upper)[0]
        return plain(found)


def distribution(
    family: str,
    *,
    method: str | None = None,
    tables: TablesPath = None,
    draws: int | None = None,
    seed: int | None = None,
    **dimensions: Any,
) -> Distribution:
    """The null distribution of one design, like a frozen ``scipy.stats`` distribution.

    It is always computed, never interpolated. A simulated family repeats the table's own
    simulation, unless you give `draws` or `seed`, or the table has fewer draws than the
    published one.

    Parameters
    ----------
    family : str
        The statistic, as for `critical_value`.
    method, tables, draws, seed : optional
        As for `critical_value`.
    **dimensions : int
        The family's dimensions, for one design.

    Returns
    -------
    Distribution
        Its tails, quantiles, density, moments and random variates.

    Examples
    --------
    >>> import tablegen
    >>> round(tablegen.distribution("u", levels=(3, 3, 4)).sf(0.9237), 6)
    0.003876
    """
    source = Source(tested_family(family), tables, draws, seed, method)
    if not are_scalar(dimensions):
        raise ValueError(
            f"distribution takes one design, not arrays of dimensions such as {shown(dimensions)}; "
            "critical_value and pvalue broadcast them"
        )
    plan = Plan.of(source.family, dimensions, method=method, tables=tables, draws=draws, seed=seed)
    (job,) = source.jobs([plan.cell])
    return Distribution(job, plan)


def _generator(state: Any) -> np.random.Generator:
    if state is None or state is np.random or isinstance(state, np.random.RandomState):
        # The legacy state gives a seed and moves on, so that np.random.seed has its usual effect.
        return np.random.default_rng((state or np.random).randint(2**32, size=4, dtype=np.uint64))
    if isinstance(state, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return np.random.default_rng(state)
    if isinstance(state, int | np.integer) and not isinstance(state, bool) and state >= 0:
        return np.random.default_rng(state)
    raise ValueError(
        "random_state must be None, a whole number from 0 up, a Generator or a RandomState, "
        f"not {shown(state)}"
    )
