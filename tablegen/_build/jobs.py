"""Divide a grid into jobs, and compute one. A job touches no file, so it runs anywhere."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from tablegen import _engine, _jit
from tablegen._build import fingerprint
from tablegen._build.grid import Grid
from tablegen._engine import blas
from tablegen._families.base import Request, Rows
from tablegen._version import ENGINE_VERSION

Group = tuple[Request, ...]  # cells that share one computation

# Cheap groups are batched: enough jobs to keep workers level at the end, each short enough to
# lose without regret, and long enough to hide the cost of sending it and saving its shard.
_JOBS_WANTED = 200
_JOB_SECONDS = (0.05, 3.0)
_JOB_CELLS = 256


@dataclass(frozen=True)
class BuildJob:
    groups: tuple[Group, ...]
    seconds: float  # a rough cost on one core
    extra_alphas: tuple[float, ...]
    seed: int
    draws: int | None
    engine_version: int
    monte_carlo: bool = False  # whether cells that have both methods are simulated
    kernels: str | None = field(default_factory=fingerprint.kernels)

    @property
    def requests(self) -> list[Request]:
        return [request for group in self.groups for request in group]


def group_cells(grid: Grid, monte_carlo: bool = False) -> list[Group]:
    """The grid's groups. Neighbouring cells stay neighbours, since they often share factors."""
    groups = defaultdict(list)
    for family, cells in grid.items():
        for cell in cells:
            draws = _engine.draws_for((family, cell), None, monte_carlo)
            groups[_engine.group_key((family, cell), draws)].append((family, cell))
    return [tuple(group) for group in groups.values()]


def cost(group: Group, draws: int | None, monte_carlo: bool) -> float:
    return _engine.cost(group, _engine.draws_for(group[0], draws, monte_carlo))


def plan(
    groups: Sequence[Group],
    extra_alphas: Sequence[float],
    seed: int,
    draws: int | None,
    monte_carlo: bool = False,
) -> list[BuildJob]:
    """Jobs, longest first. They do not depend on the workers, so any build can resume any other."""
    alphas = tuple(sorted(set(extra_alphas), reverse=True))
    for group in groups:
        _engine.check(group, alphas, _engine.draws_for(group[0], draws, monte_carlo))
    costs = [cost(group, draws, monte_carlo) for group in groups]
    shortest, longest = _JOB_SECONDS
    target = min(max(sum(costs) / _JOBS_WANTED, shortest), longest)
    settings = alphas, seed, draws, ENGINE_VERSION, monte_carlo
    jobs = []
    batch: list[Group] = []
    seconds, cells = 0.0, 0
    for group, more in zip(groups, costs, strict=True):
        if batch and (seconds + more > target or cells + len(group) > _JOB_CELLS):
            jobs.append(BuildJob(tuple(batch), seconds, *settings))
            batch, seconds, cells = [], 0.0, 0
        batch.append(group)
        seconds += more
        cells += len(group)
    if batch:
        jobs.append(BuildJob(tuple(batch), seconds, *settings))
    return sorted(jobs, key=lambda job: -job.seconds)


def compute(job: BuildJob) -> tuple[BuildJob, list[Rows]]:
    """The job, and the rows of each of its requests."""
    if job.engine_version != ENGINE_VERSION:
        raise ValueError(
            f"a worker has engine version {ENGINE_VERSION}, and this build has "
            f"{job.engine_version}. Install the same tablegen everywhere."
        )
    if job.kernels != fingerprint.kernels():
        raise ValueError(
            "a worker's kernels have other source than this build's. Install the same tablegen "
            "everywhere, and do not edit it during a build."
        )
    results = []
    with blas.one_thread(), _jit.compiled():
        for group in job.groups:
            draws = _engine.draws_for(group[0], job.draws, job.monte_carlo)
            results += _engine.compute(group, job.extra_alphas, job.seed, draws)
    return job, results
