"""The records of the statistics that depend on a two-way table's own axes.

Each is a model of its own, whose shape is (a, b): a rows and b columns. Its kernel is the module of
its name in this package, with the functions `draw(a, b, size, generator)` and `of_tables(tables)`.
"""

import math
from collections.abc import Callable
from functools import partial

from tablegen._simulate.simd import STEP
from tablegen._simulate.target import NoDistribution, NullModel, SimulatedStatistic, deferred

# At these limits 10^5 draws take up to a minute for the splits, and a few for the cells.
MAX_SPLIT_ROWS = 20
MAX_ROWS = 10_000
MAX_COLUMNS = 100_000
MAX_CLUSTERED_CELLS = 10_000
MAX_CONTRASTS = 2_000_000


def _check_rows(name: str, a: int, b: int, least: int) -> None:
    if a < least:
        raise NoDistribution(
            f"{name} needs at least {least} levels of the factor that it examines, not {a}"
        )
    if b > MAX_COLUMNS:
        raise ValueError(
            f"{name} is limited to {MAX_COLUMNS:,} levels of the other factor, not {b:,}"
        )


def _check_splits(name: str, a: int, b: int, least: int) -> None:
    _check_rows(name, a, b, least)
    if a > MAX_SPLIT_ROWS:
        raise ValueError(
            f"{name} tries every split of {a:,} levels into two groups, which is past the limit "
            f"of {MAX_SPLIT_ROWS} levels: each one more doubles the work"
        )


def _check_piepho(name: str, a: int, b: int) -> None:
    _check_rows(name, a, b, least=3)
    if (a, b) == (3, 2):
        raise NoDistribution(f"{name} is constant for a 3x2 layout, so it tests nothing")
    if a > MAX_ROWS:
        raise ValueError(f"{a:,} levels are past the limit of {MAX_ROWS:,} for {name}")


def _check_malik(name: str, a: int, b: int) -> None:
    if (a - 1) * (b - 1) < 3:
        raise NoDistribution(
            f"{name} has no degrees of freedom for error in a {a}x{b} layout: "
            "it needs at least 3x3 or 2x4"
        )
    if a * b > MAX_CLUSTERED_CELLS:
        raise ValueError(
            f"a {a}x{b} layout has {a * b:,} cells, "
            f"past the limit of {MAX_CLUSTERED_CELLS:,} for {name}"
        )


def _check_kkm(name: str, a: int, b: int) -> None:
    contrasts = math.comb(a, 2) * math.comb(b, 2)
    if contrasts <= 1:
        raise NoDistribution(f"{name} is constant for a {a}x{b} layout, so it tests nothing")
    if contrasts > MAX_CONTRASTS:
        raise ValueError(
            f"a {a}x{b} layout has {contrasts:,} contrasts of two rows and two columns, "
            f"past the limit of {MAX_CONTRASTS:,} for {name}"
        )


def _batch(variates: int, steps: int = 0) -> int:
    """Tables enough to hide Python's overhead, but few if a draw takes many `steps`."""
    return (min(2**17 // variates, 2**26 // (steps + 1)) // STEP | 1) * STEP


def _split_batch(a: int, b: int) -> int:
    return _batch(a * min(a, b), 2**a)


def _row_products(a: int, b: int) -> float:
    """Nanoseconds to draw a table's rows and compare each with every other."""
    return a * (min(a, b) - 1) * (2 + 0.1 * a)


def _model(
    name: str,
    statistic: SimulatedStatistic,
    *,
    key: int,
    check: Callable[[str, int, int], None],
    batch: Callable[[int, int], int],
    nanoseconds: Callable[[int, int], float],
) -> dict[str, NullModel]:
    draw = deferred(f"two_way.{name}:draw")
    model = NullModel(
        key,
        lambda targets, *request: [draw(*targets[0].shape, *request)] * len(targets),
        {name: statistic},
        batch,
        seconds=lambda a, b: 1e-9 * nanoseconds(a, b),
        check=partial(check, name),
        of_tables=deferred(f"two_way.{name}:of_tables"),
    )
    return {name: model}


MODELS = {
    **_model(
        "franck",
        SimulatedStatistic(),
        key=6,
        check=partial(_check_splits, least=3),
        batch=_split_batch,
        nanoseconds=lambda a, b: 20 + _row_products(a, b) + 0.12 * 2**a,
    ),
    **_model(
        "kksa",
        SimulatedStatistic(lambda a, b: (0.0, 1.0)),
        key=7,
        check=partial(_check_splits, least=4),
        batch=_split_batch,
        nanoseconds=lambda a, b: 12 * a + _row_products(a, b) + 0.5 * 2**a,
    ),
    **_model(
        "piepho",
        SimulatedStatistic(),
        key=8,
        check=_check_piepho,
        batch=lambda a, b: _batch(3 * a),
        nanoseconds=lambda a, b: 10 + 10 * a,
    ),
    **_model(
        "malik",
        SimulatedStatistic(),
        key=9,
        check=_check_malik,
        batch=lambda a, b: _batch(a * b),
        nanoseconds=lambda a, b: 7 * a * b + 0.9 * (a * b) ** 1.5,
    ),
    **_model(
        "kkm",
        # The atom: a small table's two middle contrasts sum to the largest.
        SimulatedStatistic(lambda a, b: (1.0, math.inf), atom=2.0, breaks=(2.0, 5 / 1.349)),
        key=10,
        check=_check_kkm,
        batch=lambda a, b: _batch(a * b, (a * b) ** 2),
        nanoseconds=lambda a, b: 250 + 5 * a * b + math.comb(a, 2) * math.comb(b, 2),
    ),
}
