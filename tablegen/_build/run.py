"""A build from end to end. Whatever stops it, the same call carries on from the finished shards."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from pathlib import Path

from tablegen._build import destination, grid, invariants, workers
from tablegen._build.grid import Grid, Recipe
from tablegen._build.jobs import BuildJob, group_cells, plan
from tablegen._build.progress import progress
from tablegen._build.shards import Shards
from tablegen._build.workers import Workers
from tablegen._errors import ConvergenceError
from tablegen._families import get_family
from tablegen._families.base import Cell, Rows
from tablegen._store import TableSet
from tablegen._store.manifest import Manifest
from tablegen._store.replace import STAGED, recover, replace_set
from tablegen._store.write import PendingTable, write_set

MAX_HOURS = 48

_RESUME = "Any earlier tables are whole, and the same command carries on from the finished cells."


def build(
    recipe: Recipe,
    out: Path,
    *,
    processes: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
) -> Manifest:
    """Build the recipe's table set into `out`, here or on the Dask cluster of `scheduler`."""
    cells = grid.expand(recipe)
    header = grid.header(recipe, cells)
    with destination.claim(out):
        kept = {} if force else destination.kept_cells(out, header, cells)
        new = {name: [cell for cell in cells[name] if (name, cell) not in kept] for name in cells}
        jobs = plan(
            group_cells(new, recipe.choice), recipe.extra_alphas, recipe.seed, recipe.choice
        )
        shards = Shards(out / destination.SHARDS, header, jobs)
        if kept:
            print(f"Keeping the {len(kept):,} cells that {out} holds.", file=sys.stderr)
            if TableSet(out).manifest.get("kernels_sha256") != header["kernels_sha256"]:
                header["kernels_sha256"] = None  # no one source has computed them all
        pending = [job for job in jobs if not shards.has(job)]
        if len(pending) < len(jobs):
            done = len(jobs) - len(pending)
            print(f"Resuming: {done:,} of {len(jobs):,} jobs are finished.", file=sys.stderr)
        with _start_workers(processes, scheduler) as pool:
            _check_time(pending, pool.cores)
            with (
                _resumable(out),
                progress(jobs, pending, pool.cores) as advance,
                closing(pool.run(pending)) as results,
            ):
                for job, rows in results:
                    _check_rows(job, rows)
                    shards.save(job, rows)
                    advance(job)

        def rows_of(name: str, cell: Cell) -> Rows:
            return kept.get((name, cell)) or shards.rows(name, cell)

        with _resumable(out):
            try:
                manifest = write_set(out / STAGED, header, _pending_tables(cells, rows_of))
                replace_set(out)
            finally:
                recover(out)  # after a full disk, this frees the half-written files
    return manifest


def _start_workers(processes: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return workers.local(processes)
    from tablegen._build import cluster

    return cluster.connect(scheduler)


def _check_time(jobs: Sequence[BuildJob], cores: int) -> None:
    costs = [job.seconds for job in jobs]
    hours = max([sum(costs) / cores, *costs]) / 3600
    if hours > MAX_HOURS:
        raise ValueError(
            f"this build would take about {hours:,.0f} hours on {cores} core(s), and the limit "
            f"is {MAX_HOURS} hours. Narrow the ranges, give fewer --draws, or use a larger cluster."
        )


def _check_rows(job: BuildJob, results: Sequence[Rows]) -> None:
    for (name, cell), rows in zip(job.requests, results, strict=True):
        family = get_family(name)
        if fault := invariants.fault(family, cell, rows):
            raise ConvergenceError(f"{name} with {family.describe(cell)} was not stored: {fault}")


def _pending_tables(cells: Grid, rows: Callable[[str, Cell], Rows]) -> dict[str, PendingTable]:
    return {
        family.name: PendingTable(
            family.statistic,
            family.tail,
            family.columns,
            cells[family.name],
            partial(rows, family.name),
        )
        for family in map(get_family, cells)
    }


@contextmanager
def _resumable(out: Path) -> Iterator[None]:
    """Say what stopped the build, and that its work is not lost."""
    try:
        yield
    except KeyboardInterrupt:
        print(f"Interrupted. {_RESUME}", file=sys.stderr)
        raise
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot write to {out}: {error.strerror}" if error.errno else str(error)
        raise OSError(f"{cause}. {_RESUME}") from error
