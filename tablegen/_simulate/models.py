"""One record for each simulated model. Importing this loads no kernel.

Most models are named for their family. "spectrum" has the roots l_1 >= ... >= l_p of a Wishart
matrix W_p(q, I), and serves every family that is a function of them. "complex_spectrum" has those
of Z Z* for complex normal entries of mean square 1.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.pools import POOLS, pool_of
from tablegen._simulate.simd import STEP, WIDTH
from tablegen._simulate.target import (
    NullModel,
    SimulatedStatistic,
    Support,
    Target,
    deferred,
    reduced_shape,
    search_rounds,
    shared_effects,
)
from tablegen._simulate.two_way import models as two_way

# prod(l_i / trace) is about p^-p e^-p at q = p, and leaves the doubles soon after this.
TUSELL_MAX_P = 110


def _of_terms(support: Callable[..., Support], values: Callable[..., Floats]) -> SimulatedStatistic:
    """A statistic of the first c roots and the rest, so that 1 <= c < p."""
    return SimulatedStatistic(support, lambda p, q: [range(1, p)], least=2, of_spectra=values)


SPECTRUM = {
    "root": SimulatedStatistic(
        indices=lambda p, q: [range(1, p + 1)], of_spectra=lambda s, j: s.roots[j - 1]
    ),
    "root_share": SimulatedStatistic(
        lambda p, q, j: (1 / p if j == 1 else 0.0, 1 / j),
        lambda p, q: [range(1, p + 1)],
        least=2,
        of_spectra=lambda s, j: s.roots[j - 1] / s.trace,
    ),
    "root_ratio": SimulatedStatistic(
        lambda p, q, j: (1.0, math.inf),
        lambda p, q: [range(2, p + 1)],
        least=2,
        of_spectra=lambda s, j: s.root_ratio(j),
    ),
    "adjacent_ratio": _of_terms(lambda p, q, c: (1.0, math.inf), lambda s, c: s.adjacent_ratio(c)),
    "top_share": _of_terms(lambda p, q, c: (c / p, 1.0), lambda s, c: s.top_share(c)),
    "root_rest": _of_terms(
        lambda p, q, c: (1 / (p - c), math.inf), lambda s, c: s.roots[0] / s.trailing(c)
    ),
    "root_leading": _of_terms(
        lambda p, q, c: (1 / (c + 1), 1.0), lambda s, c: s.roots[0] / s.leading(c + 1)
    ),
    "lbi": SimulatedStatistic(lambda p, q: (1 / p, 1.0), least=2, of_spectra=lambda s: s.lbi()),
    "tusell": SimulatedStatistic(
        lambda p, q: (0.0, float(p) ** -p),
        least=2,
        most=TUSELL_MAX_P,
        of_spectra=lambda s: s.tusell(),
    ),
    "mauchly": SimulatedStatistic(
        lambda p, q: (0.0, 1.0), least=2, of_spectra=lambda s: s.mauchly()
    ),
}
COMPLEX_SPECTRUM = {
    "largest_root": SimulatedStatistic(of_spectra=lambda s: s.extremes[0]),
    "root_trace": SimulatedStatistic(
        lambda p, q: (1 / p, 1.0), least=2, of_spectra=lambda s: s.extremes[0] / s.trace
    ),
    "root_ratio": SimulatedStatistic(
        lambda p, q: (1.0, math.inf), least=2, of_spectra=lambda s: s.root_ratio(s.p)
    ),
}

# The witness of Tracy and Widom's laws is the largest root of a square matrix of this order, n.
# With the centre of `standardised_edge`, its bias is of order n^(-2/3) = 0.001.
EDGE_ORDER = 2**15
# The root's eigenvector lies in the first rows of the tridiagonal model: 8 n^(1/3) hold it.
EDGE_ROWS = 256


def standardised_edge(beta: int, root: Floats) -> Floats:
    """Draws of the model "edge", on the scale of the family `tracy_widom`."""
    n = EDGE_ORDER + 0.5 - 1 / beta
    return (root - 4 * n) / (16 * n) ** (1 / 3) * (2 ** (1 / 6) if beta == 4 else 1.0)


def _draw_spectra(
    targets: Sequence[Target], size: int, generator: "np.random.Generator", beta: int = 1
) -> Iterator[Floats]:
    spectra = deferred("wishart.spectra:Spectra")(*targets[0].shape, size, generator, beta)
    for target in targets:
        values = MODELS[target.model].statistics[target.statistic].of_spectra
        assert values is not None
        yield values(spectra, *target.index)


def _check_ascending(*shape: int) -> None:
    if len(shape) < 2 or list(shape) != sorted(shape):
        raise ValueError("its shape must be two or more ascending numbers")


def _check_roy(p: int, q: int, df: int) -> None:
    if p > min(q, df):
        raise ValueError("its shape must be (p, q, df), with p the least")


def _vector_batch(variates: int) -> int:
    """Enough draws to hide Python's overhead, and few enough to stay in cache.

    An odd number of steps keeps the rows from competing for the same cache sets.
    """
    return (max(4, 2**17 // (variates * STEP)) | 1) * STEP


def _spectrum_seconds(*shape: int) -> float:
    p = min(shape)
    return 4.5e-8 * p + 1.6e-9 * p * p


def _correlation_seconds(p: int, q: int) -> float:
    m = min(p, q)
    return _spectrum_seconds(m) + 3e-9 * m * (p - m / 2) + 1e-10 * m * m * (p + m)


def _search_work(levels: Sequence[int]) -> int:
    """The entries that a draw of w searches, times its rounds."""
    sides = reduced_shape([m - 1 for m in levels])
    return math.prod(sides) * search_rounds(sides)


MODELS = {
    "spectrum": NullModel(
        key=1,
        draw=_draw_spectra,
        statistics=SPECTRUM,
        batch=lambda p, q: _vector_batch(2 * p - 1),
        seconds=_spectrum_seconds,
        check=_check_ascending,
    ),
    "main_effect": NullModel(
        key=2,
        draw=deferred("wishart.spectra:draw_main_effects"),
        # The index is (c, factor), where factor 0 is the larger of both.
        statistics={
            "main_effect": SimulatedStatistic(indices=lambda *m: [range(min(m) - 1), range(3)])
        },
        batch=lambda m1, m2: _vector_batch(2 * min(m1, m2)),
        seconds=_spectrum_seconds,
    ),
    "lnk": NullModel(
        key=3,
        draw=deferred("effects.lnk:draw"),
        statistics={
            "lnk": SimulatedStatistic(lambda n, k: (1.0, math.inf), lambda n: [range(1, n)], 2)
        },
        batch=lambda n: _vector_batch(max(1, n // 2)),
        seconds=lambda n: 8e-9 * n,
        step=WIDTH,
    ),
    "w": NullModel(
        key=4,
        draw=deferred("multiway.w_search:draw"),
        # u_k is a product of shares, each at least 1 / (m_i - 1), and w_k >= u_k.
        statistics={
            "w": SimulatedStatistic(
                lambda *levels: (1 / math.prod([m - 1 for m in levels[:-1]]), 1.0), least=3
            )
        },
        batch=lambda *levels: min(max(1, 2**17 // _search_work(levels)), 2048),
        seconds=lambda *levels: 2e-6 + 3e-8 * _search_work(levels),
        check=_check_ascending,
        step=1,
    ),
    "min_p": NullModel(
        key=5,
        draw=deferred("wishart.min_p:draw"),
        statistics={
            "min_p": SimulatedStatistic(lambda p, q: (0.0, 1.0), least=2, most=TUSELL_MAX_P)
        },
        batch=lambda p, q: _vector_batch(3 * p + 10),
        seconds=lambda p, q: 1e-9 * (30 + 26 * p),
        check=_check_ascending,
    ),
    **two_way.MODELS,
    "lenth": NullModel(
        key=11,
        draw=deferred("effects.lenth:draw"),
        # The median of fewer than 3 effects cannot pass over a real one. At the atom, the effect is
        # itself the median in its divisor.
        statistics={
            "lenth": SimulatedStatistic(least=3, atom=2 / 3, breaks=(2 / 3, 2.5)),
            "lenth_max": SimulatedStatistic(lambda n: (2 / 3, math.inf), least=3, breaks=(2.5,)),
        },
        batch=lambda n: 8192,
        seconds=lambda n: 1e-9 * (50 + 2.2 * n),
        step=WIDTH,
        shared=shared_effects,
    ),
    "complex_spectrum": NullModel(
        key=12,
        draw=partial(_draw_spectra, beta=2),
        statistics=COMPLEX_SPECTRUM,
        batch=lambda p, q: _vector_batch(2 * p - 1),
        seconds=lambda p, q: 3e-8 * p,
        check=_check_ascending,
    ),
    "roy": NullModel(
        key=13,
        draw=deferred("wishart.largest:draw_roy"),
        statistics={"roy": SimulatedStatistic()},
        batch=lambda p, q, df: _vector_batch(4 * p),
        seconds=lambda p, q, df: 5e-8 * p,
        check=_check_roy,
    ),
    "manova": NullModel(
        key=25,
        draw=deferred("wishart.manova:draw"),
        statistics={
            "wilks": SimulatedStatistic(lambda p, q, df: (0.0, 1.0)),
            "pillai": SimulatedStatistic(lambda p, q, df: (0.0, float(p))),
            "hotelling": SimulatedStatistic(),
        },
        batch=lambda p, q, df: _vector_batch(4 * p),
        seconds=lambda p, q, df: 3e-8 * p,
        check=_check_roy,
    ),
    "correlation_root": NullModel(
        key=26,
        draw=deferred("wishart.correlation:draw"),
        statistics={
            "correlation_root": SimulatedStatistic(
                lambda p, q, j: (p / min(p, q) if j == 1 else 0.0, p / j),
                lambda p, q: [range(1, min(p, q) + 1)],
                least=2,
            )
        },
        batch=lambda p, q: _vector_batch(p * min(p, q) // 2),
        seconds=_correlation_seconds,
    ),
    # The shape is (beta, the order of the matrix, the rows that are drawn).
    "edge": NullModel(
        key=14,
        draw=deferred("wishart.largest:draw_edge"),
        statistics={"edge": SimulatedStatistic(most=4)},
        batch=lambda beta, n, rows: _vector_batch(2 * rows),
        seconds=lambda beta, n, rows: 2e-8 * rows,
        check=lambda beta, n, rows: _check_ascending(rows, n),
    ),
}


def simulation_of(target: Target) -> tuple[str, tuple[int, ...]]:
    """The model or pool that gives a target's table, and its shape. Equal ones share draws."""
    return pool_of(target) or (target.model, MODELS[target.model].shared(*target.shape))


def seconds_for(draws: Mapping[Target, int]) -> float:
    """The rough cost on one core of one simulation, with these draws for each of its targets."""
    name, shape = simulation_of(next(iter(draws)))
    if name in POOLS:
        return POOLS[name].seconds_for(shape[0], draws)
    shapes = {target.shape for target in draws}  # a second one adds about a third
    return max(draws.values()) * seconds_per_draw(name, shape) * (len(shapes) + 2) / 3


def seconds_per_draw(name: str, shape: Sequence[int]) -> float:
    """A model's rough cost on one core. An unknown model raises KeyError."""
    return MODELS[name].seconds(*shape)


def table_statistic(name: str) -> Callable[[Floats], Floats]:
    """A two-way statistic as a function of a batch of residual tables, of shape (a, b, draws)."""
    of_tables = MODELS[name].of_tables
    if of_tables is None:
        raise KeyError(f"{name} is not a statistic of a table's rows or cells")

    def values(tables: Floats) -> Floats:
        if tables.ndim != 3 or tables.shape[2] % WIDTH:
            raise ValueError(f"shape {tables.shape} is not whole vectors of two-way tables")
        return of_tables(np.ascontiguousarray(tables, dtype=np.float64))

    return values


def checked_statistic(target: Target) -> SimulatedStatistic:
    """The record of the target's statistic. Raises ValueError unless it can be simulated."""
    try:
        model = MODELS[target.model]
        statistic = model.statistics[target.statistic]
        model.check(*target.shape)
        if not statistic.least <= target.shape[0] <= statistic.most:
            raise ValueError(f"its shape must start with {statistic.least} to {statistic.most}")
        for value, allowed in zip(target.index, statistic.indices(*target.shape), strict=True):
            if value not in allowed:
                raise ValueError(f"{value} is not in {allowed}")
    except (KeyError, ValueError) as error:
        raise ValueError(f"cannot simulate {target}: {error}") from None
    return statistic
