"""A progress bar whose time remaining weighs each job by its cost."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from tqdm import tqdm

from tablegen._build.jobs import Job

_BAR = "{percentage:3.0f}%|{bar}| {desc}, {elapsed} elapsed, {remaining} remaining"
_SECONDS_BETWEEN_LOG_LINES = 30


class _Log:
    """Standard error when it is not a terminal: each state of the bar is a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip("\r").rstrip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        """Every line is already flushed."""


@contextmanager
def progress(jobs: Sequence[Job], pending: Sequence[Job]) -> Iterator[Callable[[Job], None]]:
    """Show the bar, and give the function to call with each job that finishes."""

    def weight(job: Job) -> int:
        return max(1, round(1000 * job.seconds))

    cells = sum(len(job.requests) for job in jobs)
    done = cells - sum(len(job.requests) for job in pending)
    total = sum(map(weight, jobs))
    terminal = sys.stderr.isatty()
    with tqdm(
        desc=f"{done:,} of {cells:,} cells",
        total=total,
        initial=total - sum(map(weight, pending)),
        bar_format=_BAR,
        file=sys.stderr if terminal else _Log(),
        mininterval=0.1 if terminal else _SECONDS_BETWEEN_LOG_LINES,
        miniters=1,
        smoothing=0,
        dynamic_ncols=terminal,
    ) as bar:

        def advance(job: Job) -> None:
            nonlocal done
            done += len(job.requests)
            bar.set_description_str(f"{done:,} of {cells:,} cells", refresh=False)
            bar.update(weight(job))

        yield advance
