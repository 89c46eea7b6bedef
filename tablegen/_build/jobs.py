"""Divide a grid into jobs, and compute one. A job touches no file, so it runs anywhere."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tablegen import _blas, _engine, _jit
from tablegen._build import fingerprint
from tablegen._build.grid import Grid
from tablegen._engine import USUAL, Choice
from tablegen._families.base import Request, Rows
from tablegen._families.methods import Simulated
from tablegen._version import ENGINE_VERSION

Group = tuple[Request, ...]  # cells that share one computation

# Cheap groups are batched: enough jobs to keep workers level at the end, each short enough to
# lose without regret, and long enough to hide the cost of sending it and saving its shard.
_JOBS_WANTED = 200
_JOB_SECONDS = (0.05, 3.0)
_JOB_CELLS = 256
# A kind's first job is long enough to meet most of its kernels, if other kinds can run meanwhile.
_FIRST_JOB_SECONDS = 1.0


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
    """Jobs in the order to start them. They do not depend on the workers, so any build can resume.

    Groups of one kind need the same kernels, and workers share these only once they are compiled.
    So each kind's first job goes ahead, and the other jobs follow, longest first. Exact kinds
    borrow kernels from those before them, so the simulations start while the first one compiles.
    """
    alphas = tuple(sorted(set(extra_alphas), reverse=True))
    kinds: dict[object, list[tuple[Group, float]]] = defaultdict(list)
    for group in groups:
        _engine.check(group, alphas, choice)
        kinds[_engine.group_key(group[0], choice)[0]].append((group, _engine.cost(group, choice)))
    shortest, longest = _JOB_SECONDS
    total = sum(seconds for kind in kinds.values() for _, seconds in kind)
    usual = min(max(total / _JOBS_WANTED, shortest), longest)
    first = max(usual, _FIRST_JOB_SECONDS) if len(kinds) > 1 else usual
    exact: list[BuildJob] = []
    simulated: list[BuildJob] = []
    rest: list[BuildJob] = []
    for kind in kinds.values():
        ahead, *others = (
            BuildJob(*batch, alphas, seed, choice, ENGINE_VERSION)
            for batch in _batches(kind, first, usual)
        )
        is_simulated = isinstance(_engine.method_of(ahead.requests[0], choice), Simulated)
        (simulated if is_simulated else exact).append(ahead)
        rest += others
    return [*exact[:1], *simulated, *exact[1:], *sorted(rest, key=lambda job: -job.seconds)]


def _batches(
    costs: Sequence[tuple[Group, float]], first: float, usual: float
) -> Iterator[tuple[tuple[Group, ...], float]]:
    """Runs of groups, and their seconds: up to `first` for the first, and `usual` after it."""
    batch: list[Group] = []
    seconds, cells, most = 0.0, 0, first
    for group, more in costs:
        if batch and (seconds + more > most or cells + len(group) > _JOB_CELLS):
            yield tuple(batch), seconds
            batch, seconds, cells, most = [], 0.0, 0, usual
        batch.append(group)
        seconds += more
        cells += len(group)
    yield tuple(batch), seconds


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
    with _blas.one_thread(), _jit.compiled():
        for group in job.groups:
            results += _engine.compute(group, job.extra_alphas, job.seed, job.choice)
    return job, results
