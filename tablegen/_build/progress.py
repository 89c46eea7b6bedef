"""A progress bar whose time remaining weighs each job by its cost."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

from tablegen._build.jobs import BuildJob

_BAR = "{percentage:3.0f}%|{bar}| {desc}, {elapsed} elapsed, {left} remaining"
_SECONDS_BETWEEN_LOG_LINES = 30


class _Bar(tqdm):
    """Counts milliseconds of estimated work."""

    def __init__(self, cores: int, **settings: Any) -> None:
        self.cores = cores
        super().__init__(**settings)

    @property
    def format_dict(self) -> dict[str, Any]:
        state = super().format_dict
        finished, to_do = self.n - self.initial, self.total - self.n
        if finished:
            left = to_do * state["elapsed"] / finished
        else:  # there is no pace to go by yet, only the estimate
            left = to_do / 1000 / self.cores - state["elapsed"]
        return state | {"left": self.format_interval(left) if left >= 0 or not to_do else "?"}


class _Log:
    """Standard error when it is not a terminal: each state of the bar is a line of its own."""

    def write(self, text: str) -> None:
        if text.strip() and sys.stderr is not None:
            print(text.strip("\r").rstrip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        """Every line is already flushed."""


@contextmanager
def progress(
    jobs: Sequence[BuildJob], pending: Sequence[BuildJob], cores: int
) -> Iterator[Callable[[BuildJob], None]]:
    """Show the bar, and give the function to call with each job that finishes."""

    def weight(job: BuildJob) -> int:
        return max(1, round(1000 * job.seconds))

    cells = sum(len(job.requests) for job in jobs)
    done = cells - sum(len(job.requests) for job in pending)
    total = sum(map(weight, jobs))
    terminal = sys.stderr is not None and sys.stderr.isatty()
    bar = _Bar(
        desc="starting (a first run compiles)" if pending else f"{done:,} of {cells:,} cells",
        total=total,
        initial=total - sum(map(weight, pending)),
        cores=max(1, min(cores, len(pending))),
        bar_format=_BAR,
        file=sys.stderr if terminal else _Log(),
        mininterval=0.1 if terminal else float("inf"),
        miniters=1,
        ncols=_width() if terminal else None,
        nrows=2,  # tqdm would draw nothing on a terminal that reports no size
    )

    def advance(job: BuildJob) -> None:
        nonlocal done
        done += len(job.requests)
        bar.set_description_str(f"{done:,} of {cells:,} cells", refresh=False)
        bar.update(weight(job))

    def tick() -> None:
        while not ended.wait(1 if terminal else _SECONDS_BETWEEN_LOG_LINES):
            bar.refresh()

    ended, clock = threading.Event(), threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield advance
    finally:
        ended.set()
        clock.join()
        bar.close()


def _width() -> int:
    with suppress(OSError):
        return (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
    return 79
