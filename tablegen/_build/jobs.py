"""Divide a grid into jobs, and compute one. A job touches no file, so it runs anywhere."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from tablegen import _engine, _jit
from tablegen._build import fingerprint
from tablegen._build.grid import Grid
from tablegen._engine import USUAL, Choice
from tablegen._exact import blas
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
    choice: Choice
    engine_version: int
    kernels: str | None = field(default_factory=fingerprint.kernels)

    @property
    def requests(self) -> list[Request]:
        return [request for group in self.groups for request in group]


def group_cells(grid: Grid, choice: Choice = USUAL) -> list[Group]:
    """The grid's groups. Neighbouring cells stay neighbours, since they often share factors."""
    groups = defaultdict(list)
    for family, cells in grid.items():
        for cell in cells:
            groups[_engine.group_key((family, cell), choice)].append((family, cell))
    return [tuple(group) for group in groups.values()]


def plan(
    groups: Sequence[Group], extra_alphas: Sequence[float], seed: int, choice: Choice = USUAL
) -> list[BuildJob]:
    """Jobs, longest first. They do not depend on the workers, so any build can resume any other."""
    alphas = tuple(sorted(set(extra_alphas), reverse=True))
    for group in groups:
        _engine.check(group, alphas, choice)
    costs = [_engine.cost(group, choice) for group in groups]
    shortest, longest = _JOB_SECONDS
    target = min(max(sum(costs) / _JOBS_WANTED, shortest), longest)
    settings = alphas, seed, choice, ENGINE_VERSION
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
            results += _engine.compute(group, job.extra_alphas, job.seed, job.choice)
    return job, results
