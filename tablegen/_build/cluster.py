"""Run jobs on a Dask cluster. Results come back over the network."""

import asyncio
import logging
import pkgutil
import queue
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

from tablegen._build.jobs import BuildJob, compute
from tablegen._build.workers import Results, Workers
from tablegen._version import ENGINE_VERSION

try:
    import distributed
except ImportError:
    raise ValueError('--scheduler needs Dask: pip install "dask[distributed]"') from None

CONNECT_SECONDS = 3
WAIT_FOR_WORKERS_SECONDS = 60


@contextmanager
def connect(address: str) -> Iterator[Workers]:
    """The cluster's workers, once they are known to have this engine."""
    with _quiet():
        with ThreadPoolExecutor(1) as thread:  # this one may run an event loop, as in a notebook
            reason = thread.submit(asyncio.run, _why_unreachable(address)).result()
        if reason:
            raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {reason}")
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        try:
            _await_workers(client, address)
            _check_engines(client)
            yield Workers(sum(client.nthreads().values()), partial(_run, client, address))
        finally:
            client.close(timeout=10 * CONNECT_SECONDS)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask would log a traceback for each fault that we report."""
    with ExitStack() as restore:
        for name in list(logging.root.manager.loggerDict):
            if name.partition(".")[0] == "distributed":
                logger = logging.getLogger(name)
                restore.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
        yield


async def _why_unreachable(address: str) -> str | None:
    """Dask's own client would wait for ever on a port that accepts and then says nothing."""
    security = distributed.Security().get_connection_args("client")
    try:
        async with (
            asyncio.timeout(CONNECT_SECONDS),
            distributed.rpc(address, connection_args=security) as server,
        ):
            kind = (await server.identity())["type"]
    except OSError:
        return "none answers there"
    except (ValueError, TypeError, RuntimeError) as error:  # a malformed address or TLS settings
        return str(error)
    except Exception:
        return "something else answers there"
    return None if kind == "Scheduler" else f"that is a {kind.lower()}"


def _await_workers(client: distributed.Client, address: str) -> None:
    deadline = time.monotonic() + WAIT_FOR_WORKERS_SECONDS
    noted = False
    while not _threads(client, address):
        if time.monotonic() > deadline:
            raise TimeoutError(
                f"the Dask scheduler at {address} has had no workers for "
                f"{WAIT_FOR_WORKERS_SECONDS} s; start some with `dask worker {address}`"
            )
        if not noted:
            noted = True
            warnings.warn(f"waiting for a worker to join {address}", stacklevel=2)
        time.sleep(0.2)


def _threads(client: distributed.Client, address: str) -> int:
    try:
        if client.status == "running":
            return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError, CancelledError):
        pass  # what Dask raises depends on how far it has got with closing
    raise ConnectionError(f"lost the connection to the Dask scheduler at {address}")


def _check_engines(client: distributed.Client) -> None:
    """Each job checks again, for the sake of workers that join later."""
    # The question uses the standard library only, so that it can be put where tablegen is absent.
    name = "tablegen._version:ENGINE_VERSION"
    for worker, version in client.run(pkgutil.resolve_name, name, on_error="return").items():
        if isinstance(version, OSError):
            continue  # it has just died, and will get no job
        if version != ENGINE_VERSION:
            has = f"engine version {version}" if isinstance(version, int) else "no tablegen"
            raise ValueError(
                f"the worker at {worker} has {has}, and this build has engine version "
                f"{ENGINE_VERSION}. Install the same tablegen everywhere."
            )


def _run(client: distributed.Client, address: str, jobs: Sequence[BuildJob]) -> Results:
    """The scheduler gets every job at once, so that workers which join later have work."""
    finished: queue.SimpleQueue[distributed.Future] = queue.SimpleQueue()
    waiting = {client.submit(compute, job, pure=False, priority=-i) for i, job in enumerate(jobs)}
    for future in waiting:
        future.add_done_callback(finished.put)
    patience = CONNECT_SECONDS
    while waiting:
        try:
            future = finished.get(timeout=1)
            result = future.result(timeout=patience)
        except queue.Empty:  # Dask would wait for ever if the scheduler or every worker had gone
            _await_workers(client, address)
        except TimeoutError:  # the result was lost with its worker, or the network is slow
            finished.put(future)
            patience *= 2
            _await_workers(client, address)
        except distributed.KilledWorker as error:
            raise ChildProcessError(f"the cluster gave up on a job: {error}") from None
        except (CancelledError, OSError, RuntimeError):
            _threads(client, address)  # a lost scheduler is the usual cause
            raise
        else:
            waiting.remove(future)
            patience = CONNECT_SECONDS
            yield result
