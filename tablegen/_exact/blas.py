"""One BLAS thread while a law is computed.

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
_limits: list[Any] = []


@cache
def _controller() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # SciPy has a BLAS of its own, limited only if loaded
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so only the last thread to leave lifts it."""
    with _lock:
        _limits.append(None if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()
