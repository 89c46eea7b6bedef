"""Check a table set: its checksums, the invariants of every cell, and a recomputed sample."""

import hashlib
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import zip_longest

import numpy as np

from tablegen import _engine
from tablegen._build import fingerprint, grid, invariants, workers
from tablegen._build.jobs import Group, group_cells, plan
from tablegen._build.progress import progress
from tablegen._errors import TableError
from tablegen._families import FAMILIES
from tablegen._families.base import Rows
from tablegen._store import StoredTable, TableSet
from tablegen._store.manifest import MANIFEST
from tablegen._store.reading import PathLike, read_whole_set
from tablegen._store.replace import interrupted
from tablegen._store.table import records
from tablegen._version import ENGINE_VERSION, SAME_DRAWS_SINCE

SAMPLE_SECONDS = 10.0

# Another processor may change the last digits of a draw, but not which draws are made. Of an
# engine version that makes other draws, only sampling error can be asked.
_SAME_DRAWS = 0.05  # standard errors
_OTHER_DRAWS = 6.0
_LAST_DIGITS = 1e-12  # relative


def inspect(path: PathLike) -> TableSet:
    """The set, read afresh, if all its checksums and invariants hold; else a TableError."""
    tables, unreadable = read_whole_set(path)
    faults = [str(error) for error in unreadable.values()]
    for name in tables.names:
        if name not in unreadable:
            table = tables.table(name)
            if fault := _table_fault(table, tables.manifest["tables"][name]):
                faults.append(f"{table.path}: {fault}")
    if not faults:
        # Nothing else would notice a table that has dropped out of the manifest.
        found = grid.digest(sorted(_grid(tables).items()))
        if found != tables.manifest["grid"].get("cells_sha256"):
            faults.append(f"{tables.folder / MANIFEST}: the tables do not hold its grid's cells")
    if faults:
        raise TableError("\n".join(faults))
    return tables


def _has_same_draws(tables: TableSet) -> bool:
    """Whether this engine repeats the simulations of the one that made the set."""
    return SAME_DRAWS_SINCE <= tables.manifest["engine_version"] <= ENGINE_VERSION


def notes(tables: TableSet) -> Iterator[str]:
    """What a user should know of the set's origin, though it is no fault."""
    if interrupted(tables.folder):
        yield (
            "a build was stopped while it replaced this set. Run it again before another program "
            "reads these files."
        )
    kernels = tables.manifest.get("kernels_sha256")
    if not _has_same_draws(tables):
        yield (
            f"these tables are from engine version {tables.manifest['engine_version']} and this is "
            f"{ENGINE_VERSION}, so simulated values need agree only within sampling error."
        )
    elif not kernels or kernels != fingerprint.kernels():
        made = "were made by other kernels" if kernels else "have no fingerprint of their kernels"
        yield f"these tables {made}. Their values must still come out the same from those here."


def recompute(tables: TableSet, seconds: float, processes: int | None = 1) -> Counter[str]:
    """Compute about `seconds` worth of cells again. Gives how many of each table; all agreed."""
    alphas, choice = tables.manifest["grid"]["extra_alphas"], grid.choice_of(tables.manifest)
    jobs = plan(_sample(tables, seconds), alphas, tables.seed, choice)
    same_draws = _has_same_draws(tables)
    same_engine = tables.manifest["engine_version"] == ENGINE_VERSION
    counts: Counter[str] = Counter()
    faults: dict[str, str] = {}
    with (
        workers.local(processes) as pool,
        progress(jobs, jobs, pool.cores) as advance,
        closing(pool.run(jobs)) as results,
    ):
        for job, computed in results:
            for (name, cell), fresh in zip(job.requests, computed, strict=True):
                table = tables.table(name)
                stored = table.rows(cell)
                assert stored is not None
                counts[name] += 1
                if fault := _disagreement(stored, fresh, same_draws, same_engine):
                    where = FAMILIES[name].describe(cell)
                    faults.setdefault(name, f"{table.path}: at {where}, {fault}")
            advance(job)
    if faults:
        raise TableError("\n".join(faults.values()))
    return counts


def _table_fault(table: StoredTable, entry: dict[str, object]) -> str | None:
    family = FAMILIES.get(table.name)
    if family is None or (family.columns, family.tail) != (table.dimensions, table.tail):
        return "this tablegen does not know the table's family. Upgrade tablegen."
    cells, rows = table.arrays()
    if hashlib.sha256(records(cells, rows, table.tail)).hexdigest() != entry["values_sha256"]:
        return f"the digest of its values is not the one in {MANIFEST}"
    listed = table.cells()
    found = {"rows": len(cells), "cells": len(listed), "bytes": len(table.content)}
    for key, count in found.items():
        if count != entry[key]:
            return f"it has {count} {key}, and {MANIFEST} says {entry[key]}"
    order = [cell for cell, _ in listed]
    if order != sorted(set(order)):
        return "its rows are not sorted by cell"
    methods = table.arrow()["method"].to_numpy()
    if (methods != np.array(["exact", "simulated"], object)[(rows.draws > 0).astype(int)]).any():
        return "its method and draws columns disagree"
    for cell, part in listed:
        if fault := invariants.fault(family, cell, part):
            return f"at {family.describe(cell)}, {fault}"
    return None


def _grid(tables: TableSet) -> grid.Grid:
    return {name: [cell for cell, _ in tables.table(name).cells()] for name in tables.names}


def _sample(tables: TableSet, seconds: float) -> Sequence[Group]:
    """Groups drawn from each table in turn: one of each, and then as many as the time allows.

    The draw is seeded by the manifest, so that a failure can be repeated.
    """
    choice = grid.choice_of(tables.manifest)
    groups = group_cells(_grid(tables), choice)
    numbers = list(range(len(groups)))
    random.Random(tables.manifest_text).shuffle(numbers)
    turns: dict[str, list[int]] = {name: [] for name in tables.names}
    for number in numbers:
        for name in {name for name, _ in groups[number]}:
            turns[name].append(number)
    chosen: set[int] = set()
    for turn, offered in enumerate(zip_longest(*turns.values())):
        for number in offered:
            if number is not None and number not in chosen:
                needed = _engine.cost(groups[number], choice)
                if turn == 0 or needed <= seconds:
                    chosen.add(number)
                    seconds -= needed
    return [groups[number] for number in sorted(chosen)]


def _disagreement(stored: Rows, fresh: Rows, same_draws: bool, same_engine: bool) -> str | None:
    had, has = np.nan_to_num(stored.alpha), np.nan_to_num(fresh.alpha)  # a mean has no alpha
    if same_draws and not (np.array_equal(had, has) and np.array_equal(stored.draws, fresh.draws)):
        return "the alphas or draws are not those that the manifest's grid gives"
    alphas, old, new = np.intersect1d(had, has, return_indices=True)
    if not len(alphas):
        return "no alpha is one that this tablegen computes"
    simulated = (stored.draws[old] > 0) | (fresh.draws[new] > 0)
    # The stored error is itself in doubt, so it counts only if another method gave the value.
    own, both = fresh.error[new], np.hypot(stored.error[old], fresh.error[new])
    sampling = _SAME_DRAWS * own if same_draws else _OTHER_DRAWS * both
    tolerance = np.where(simulated, sampling, 2.0 * (own if same_engine else both))
    gap = np.abs(stored.value[old] - fresh.value[new])
    wrong = ~(gap <= tolerance + _LAST_DIGITS * np.abs(fresh.value[new]))
    if same_draws:
        # Two-digit rounding may fall either way. An exact value's error is mostly rounding noise.
        wrong |= simulated & ~np.isclose(stored.error[old], fresh.error[new], rtol=0.15, atol=0)
    if not wrong.any():
        return None
    first = np.flatnonzero(wrong)[0]
    level = f"alpha = {alphas[first]:g}, " if alphas[first] else ""
    return (
        f"{level}the table has {stored.value[old][first]:.13g} "
        f"(error {stored.error[old][first]:.2g}), and computing it again gives "
        f"{fresh.value[new][first]:.13g} (error {fresh.error[new][first]:.2g})"
    )
