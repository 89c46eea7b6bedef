"""One BLAS thread while a law is computed, or a table is simulated.

Threaded BLAS sums in another order, so last digits would depend on the machine's cores. Its threads
also gain nothing on matrices this small, and on a busy machine they wait on one another.
threadpoolctl cannot limit Apple's Accelerate, which takes VECLIB_MAXIMUM_THREADS at start-up.
"""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_before: list[list[int]] = []  # for each entry, every library's number of threads


@cache
def _libraries() -> list[Any]:
    importlib.import_module("scipy.linalg")  # SciPy has a BLAS of its own, limited only if loaded
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so only the last thread to leave lifts it."""
    with _lock:
        _before.append([library.num_threads for library in _libraries()])
        for library in _libraries():
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            for library, threads in zip(_libraries(), _before.pop(), strict=True):
                library.set_num_threads(threads)
