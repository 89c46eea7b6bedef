"""Run jobs on this machine's cores, through joblib."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any

import joblib

from tablegen._build.jobs import BuildJob, compute
from tablegen._families.base import Rows

Results = Generator[tuple[BuildJob, list[Rows]], None, None]

# More would gain nothing, and a slip such as --jobs 200 would exhaust the memory.
_MOST_PER_CORE = 4


@dataclass(frozen=True)
class Workers:
    cores: int
    run: Callable[[Sequence[BuildJob]], Results]  # yields each job as it finishes


@contextmanager
def local(count: int | None) -> Iterator[Workers]:
    """`count` processes, or one for each core that this process may use."""
    cores = joblib.cpu_count()
    count = count or cores
    if count > _MOST_PER_CORE * cores:
        count = _MOST_PER_CORE * cores
        warnings.warn(f"using {count} workers: this machine has {cores} core(s)", stacklevel=2)
    yield Workers(min(count, cores), partial(_run, count))


def fan_out(parallel: joblib.Parallel, jobs: Sequence[BuildJob]) -> Results:
    results = None
    try:
        with _interrupts_deferred():
            results = parallel(joblib.delayed(compute)(job) for job in jobs)
        for result in results:  # noqa: UP028  (`yield from` would close it with the warning on)
            yield result
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib's advice about unused results is for us
            if results is not None:
                results.close()


def _run(count: int, jobs: Sequence[BuildJob]) -> Results:
    count = max(1, min(count, len(jobs)))
    if count > 1 and os.name == "posix":
        # Left to start beside the workers, these helpers would unblock Ctrl-C for them.
        for package in "multiprocessing", "joblib.externals.loky.backend":
            with suppress(ImportError, AttributeError):  # the second is private to joblib
                resolve_name(f"{package}.resource_tracker:ensure_running")()
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(
            n_jobs=count,
            batch_size=1,
            return_as="generator_unordered",
            max_nbytes=None,
            initializer=_follow,
            initargs=(os.getpid(),),
        )
    try:
        yield from fan_out(parallel, jobs)
    except BrokenExecutor:
        raise ChildProcessError(
            "a worker process died; if memory ran out, give fewer --jobs"
        ) from None


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back while workers start, and deliver it afterwards.

    Workers inherit the blocked signal, so it cannot end one in a traceback. The handler is for
    this process, in which another thread may still receive the signal. A handler that was set
    from C, by a program that embeds Python, could not be put back, so it stays.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    received = []
    handler = signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
    try:
        with _interrupts_blocked():
            yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class _NotATerminal:
    """A worker's standard error. Notes meant for a person would come once from every worker."""

    def isatty(self) -> bool:
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.__stderr__, name)


def _follow(builder: int) -> None:
    """In a worker: leave Ctrl-C to the builder, and end when it does, even by kill -9."""

    def watch() -> None:
        while os.getppid() == builder:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stderr = _NotATerminal()
    gc.set_threshold(100_000)  # the usual collections take a twentieth of the time of compiling
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id, and joblib times it out
        threading.Thread(target=watch, daemon=True).start()
