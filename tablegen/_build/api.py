"""`tablegen.build`: the command's options, checked and turned into a recipe."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from tablegen._checks import shown, whole_within
from tablegen._engine import Choice
from tablegen._families.base import DEFAULT_SEED
from tablegen._families.dimensions import DIMENSIONS, LEVEL_COLUMNS
from tablegen._families.grids import Preset, Values, collect_values, parse_values
from tablegen._query.arguments import checked_alpha
from tablegen._query.source import checked_seed


def build(
    families: str | Iterable[str] = (),
    *,
    out: str | os.PathLike[str] = "tables",
    preset: Preset = "full",
    alpha: ArrayLike | None = None,
    method: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **ranges: int | Iterable[int] | str | None,
) -> dict[str, Any]:
    """Compute a table set and write it to a folder, as the command ``tablegen build`` does.

    With no arguments, this builds the published set. If a build is interrupted, the same call
    continues it. If `out` holds part of the grid, only the rest is computed. Progress is
    printed to standard error.

    Parameters
    ----------
    families : str or list of str, optional
        The families to build. The default is every family of the preset or, if you give ranges,
        the main families that have those dimensions.
    out : str or path, default "tables"
        The folder to write.
    preset : {"full", "papers"}, default "full"
        The grid of designs: the published grid, or a small one that covers the papers' tables.
    alpha : float or list of float, optional
        Significance levels to store in addition to the standard ones.
    method : {"exact", "simulated"}, optional
        The method for every design. The default is the exact method where there is one.
    draws : int, optional
        The number of draws for each simulated design. The default is the published number.
    seed : int, optional
        The seed of the simulations; 0 by default.
    jobs : int, optional
        The number of worker processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler. Its workers then do the work.
    force : bool, default False
        Replace a different table set in `out`, or write to a folder that has other files.
    **ranges : int, iterable of int, or str
        The values of a dimension, in place of the preset's: ``p=5``, ``q=range(5, 21)`` or
        ``df=[10, 20, 60]``. Text is read as the command reads it, so ``"10:100:10"`` includes both
        ends. The factors' numbers of levels are `m1`, `m2` and so on.

    Returns
    -------
    dict
        The set's manifest, as written to ``manifest.json``.

    Raises
    ------
    ValueError
        If an argument is wrong, a design lacks `method`, or `out` holds something else. The
        message names an option as the command spells it: ``--force`` means ``force=True``.

    Examples
    --------
    >>> import tempfile
    >>> import tablegen
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     manifest = tablegen.build("root_trace", p=3, q="201:204", out=folder, jobs=1)
    ...     entry = tablegen.lookup("root_trace", 0.05, p=3, q=203, tables=folder)
    >>> manifest["tables"]["root_trace"]["cells"], entry.source
    (4, 'table')
    """
    # These load joblib, which a query never needs.
    from tablegen._build import grid, run

    if not isinstance(out, str | os.PathLike):
        raise ValueError(f"out must be the path of a folder, not {shown(out)}")
    if preset not in ("full", "papers"):
        raise ValueError(f"preset must be 'full' or 'papers', not {shown(preset)}")
    if not isinstance(scheduler, str | None):
        raise ValueError(f"scheduler must be an address, as text, not {shown(scheduler)}")
    if force not in (True, False):  # "no" must not replace a set
        raise ValueError(f"force must be True or False, not {shown(force)}")
    for option, text in {"--out": os.fspath(out), "--scheduler": scheduler}.items():
        if text is not None and not text.strip():
            raise ValueError(f"{option} is empty")
    is_one = isinstance(families, str) or not isinstance(families, Iterable)
    recipe = grid.Recipe(
        families=(str(families),) if is_one else tuple(families),
        preset=preset,
        ranges={name: _values(name, value) for name, value in ranges.items() if value is not None},
        extra_alphas=() if alpha is None else tuple(checked_alpha(alpha).ravel().tolist()),
        seed=checked_seed(seed) or DEFAULT_SEED,
        choice=Choice(method, draws),
    )
    processes = _processes(jobs, scheduler)
    folder = Path(out).expanduser()
    return run.build(recipe, folder, processes=processes, scheduler=scheduler, force=force)


def _values(name: str, given: Any) -> Values:
    names = [known for known in (*LEVEL_COLUMNS, *DIMENSIONS) if known != "factor"]
    if name not in names:
        raise ValueError(f"build has no argument {name!r}; its ranges are {', '.join(names)}")
    return parse_values(given) if isinstance(given, str) else collect_values(name, given)


def _processes(jobs: Any, scheduler: str | None) -> int | None:
    if jobs is None:
        return None
    if scheduler is not None:
        raise ValueError(
            "--jobs does not apply with --scheduler: the cluster's workers do the work"
        )
    if isinstance(jobs, int) and jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {jobs}; leave it out to use every core")
    return whole_within("jobs", jobs, 1, float("inf"))
