"""Why a two-level design is not orthogonal, and which runs are at fault.

With X the signs beside a column of ones, the design is orthogonal if X'X is diagonal. Each run x
adds x x' to X'X, so one run too few, too many or miscopied leaves a remainder that identifies it.
"""

from collections.abc import Iterator

import numpy as np

from tablegen._text import counted, listing, quote
from tablegen.additivity._design.runs import Runs, Signs


class NotOrthogonal(ValueError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The two-level design is not orthogonal: {cause}. Its effects would be correlated, "
            "which these tests do not allow for, and nothing is imputed. Correct the worksheet, or "
            "fit a model of your choice by regression."
        )


def _with_ones(signs: Signs) -> Signs:
    return np.column_stack([np.ones(len(signs), dtype=np.int64), signs])


def _off_diagonal(rows: Signs) -> Signs:
    return rows.T @ rows - len(rows) * np.eye(rows.shape[1], dtype=np.int64)


def imbalance(signs: Signs) -> int:
    """The largest product of two columns of X: at least this many runs are lost or added."""
    return int(np.abs(_off_diagonal(_with_ones(signs))).max())


def check(runs: Runs) -> None:
    if not runs.corners.size:
        raise ValueError("No run of the two-level design has a result yet.")
    signs = runs.signs[runs.corners]
    if not imbalance(signs):
        return
    causes = [*_name_twins(runs, signs)] or [*_blame_one_run(runs, signs)] or [*_blame_counts(runs)]
    raise NotOrthogonal(listing(causes or _blame_columns(runs, signs), by="; ", most=8))


def _name_twins(runs: Runs, signs: Signs) -> Iterator[str]:
    same = np.triu(np.abs(signs.T @ signs) == len(signs), 1)
    for first, second in np.argwhere(same):
        yield (
            f"{quote(runs.factors[first])} and {quote(runs.factors[second])} change together in "
            "every run, so their effects cannot be told apart"
        )


def _name_missing(runs: Runs, signs: Signs) -> str:
    blank = np.flatnonzero((runs.signs == signs).all(axis=1) & np.isnan(runs.values))
    if where := runs.where(blank):
        return f"the result is missing on {where} ({runs.settings(signs)})"
    return f"a run is missing ({runs.settings(signs)})"


def _with_place(cause: str, where: str) -> str:
    return f"{cause} ({where})" if where else cause


def _locate_copies(runs: Runs, signs: Signs) -> str:
    return runs.where(runs.corners[(runs.signs[runs.corners] == signs).all(axis=1)])


def _blame_one_run(runs: Runs, signs: Signs) -> Iterator[str]:
    rows = _with_ones(signs)
    excess = _off_diagonal(rows)

    def lacking(remainder: Signs) -> Signs | None:
        run = np.append(1, -remainder[0, 1:])
        fits = (np.abs(run) == 1).all() and not (remainder + _off_diagonal(run[None])).any()
        return run[1:] if fits else None

    if (lost := lacking(excess)) is not None:
        yield _name_missing(runs, lost)
        return
    if np.abs(excess).max() > 2:
        return
    for run in runs.fraction.distinct:
        remainder = excess - _off_diagonal(_with_ones(run[None]))
        where = _locate_copies(runs, run)
        if not remainder.any():
            yield _with_place(f"there is one run too many at {runs.settings(run)}", where)
            return
        if (lost := lacking(remainder)) is not None:
            wrong = listing(quote(runs.factors[at]) for at in np.flatnonzero(lost != run))
            yield _name_missing(runs, lost)
            where = where or runs.settings(run)
            yield f"one is out of place, as if {wrong} were miscopied ({where})"
            return


def _blame_counts(runs: Runs) -> Iterator[str]:
    """Where the runs are most of a regular fraction, those with other than the usual count."""
    fraction = runs.fraction
    if fraction.size >= 2 * len(fraction.distinct):
        # Results are at fault if the plan was sound.
        planned = runs.signs.all(axis=1)
        if not imbalance(runs.signs[planned]):
            for run in np.flatnonzero(planned & np.isnan(runs.values)):
                yield _name_missing(runs, runs.signs[run])
        return
    made = dict(zip(map(bytes, fraction.distinct), fraction.counts.tolist(), strict=True))
    usual = int(np.bincount(fraction.counts).argmax())
    for run in fraction.all_runs():
        count, where = made.get(bytes(run), 0), _locate_copies(runs, run)
        if not count:
            yield _name_missing(runs, run)
        elif count != usual:
            cause = f"{runs.settings(run)} has {counted(count, 'result')} where most have {usual}"
            yield _with_place(cause, where)


def _blame_columns(runs: Runs, signs: Signs) -> Iterator[str]:
    size = len(signs)
    if size % 4:
        yield f"it has {size} runs, and needs a multiple of 4"
    for factor, total in zip(runs.factors, signs.sum(axis=0).tolist(), strict=True):
        if total:
            yield f"{quote(factor)} is high in {(size + total) // 2} of the {size} runs"
    products = np.triu(signs.T @ signs, 1)
    for first, second in np.argwhere(products):
        yield (
            f"{quote(runs.factors[first])} and {quote(runs.factors[second])} agree in "
            f"{(size + products[first, second]) // 2} of the {size} runs"
        )
