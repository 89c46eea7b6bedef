"""The workers of a build on this machine, and the process that starts them."""

import os
import signal
from pkgutil import resolve_name

import joblib

from tablegen._build import workers


def test_a_ctrl_c_handler_that_was_set_from_c_is_left_alone(monkeypatch):
    changes = []
    monkeypatch.setattr(signal, "getsignal", lambda number: None)
    monkeypatch.setattr(signal, "signal", lambda *change: changes.append(change))
    assert list(workers.fan_out(lambda jobs: (job for job in [1]), [])) == [1]
    assert not changes


def test_a_worker_has_one_accelerate_thread_even_if_joblib_moves_its_tracker(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    monkeypatch.setattr(joblib._parallel_backends, "cpu_count", lambda: 8)
    monkeypatch.setattr(workers, "resolve_name", lambda name: resolve_name(f"moved.{name}"))
    monkeypatch.setattr(workers, "compute", os.getenv)
    with workers.local(2) as pool:
        assert list(pool.run(["VECLIB_MAXIMUM_THREADS"] * 2)) == ["1", "1"]
