"""Where jobs go: to threads of this process, or of a Dask cluster. Each thread minds a worker."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from groundsim.campaign import worker_pool
from groundsim.campaign.outcome import RunOutcome
from groundsim.errors import RunError
from interfaces.files import InputError

_CONNECT_TIMEOUT_S = 15
_QUIET_WAIT_S = 3.0  # A worker that is starting or restarting needs no mention.
_CLUSTER_BACKLOG = 256  # Enough for an adaptive cluster to see that it should grow.


@dataclass(frozen=True)
class Pool:
    executor: Executor
    backlog: int
    """How many jobs to hand over ahead of their results."""
    result: Callable[[Future[RunOutcome], int], RunOutcome] = lambda future, run: future.result()
    check: Callable[[], None] = lambda: None
    """Called while no result comes. Raises `RunError` if none ever will."""


@contextmanager
def local(session: str, workers: int) -> Iterator[Pool]:
    with ThreadPoolExecutor(workers) as executor:
        try:
            yield Pool(executor, 2 * workers)
        finally:
            worker_pool.dismiss(session)


@contextmanager
def cluster(session: str, address: str, timeout_s: float) -> Iterator[Pool]:
    """`timeout_s` is how long the cluster may be without workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'orbitkeeper[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}; write tcp://HOST:PORT") from None
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            threads = sum(client.nthreads().values())
            watch = _WorkerWatch(lambda: len(client.nthreads()), address, timeout_s)
            yield Pool(executor, max(2 * threads, _CLUSTER_BACKLOG), _from_cluster, watch.check)
        finally:
            with suppress(Exception):  # The cluster may be what has failed.
                executor.shutdown(wait=False)
                client.run(worker_pool.dismiss, session, on_error="ignore")


class _WorkerWatch:
    """An adaptive cluster starts workers only once it has jobs, so having none is no error yet."""

    def __init__(self, count_workers: Callable[[], int], address: str, timeout_s: float) -> None:
        self._count_workers, self._address, self._timeout_s = count_workers, address, timeout_s
        self._empty_since_s: float | None = None
        self._has_told = False

    def check(self) -> None:
        try:
            count = self._count_workers()
        except OSError:
            raise RunError(f"the Dask scheduler at {self._address} no longer answers") from None
        if count:
            self._empty_since_s, self._has_told = None, False
            return
        self._empty_since_s = self._empty_since_s or time.monotonic()
        waited_s = time.monotonic() - self._empty_since_s
        trouble = f"the Dask cluster at {self._address} has no workers"
        if waited_s >= self._timeout_s:
            raise RunError(f"{trouble} after {self._timeout_s:g} s; start some, and run again")
        if waited_s >= _QUIET_WAIT_S and not self._has_told:
            self._has_told = True
            print(f"Waiting up to {self._timeout_s:g} s: {trouble}.", file=sys.stderr, flush=True)


def _from_cluster(future: Future[RunOutcome], run: int) -> RunOutcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return RunOutcome(run=run, status="crashed", reason="each Dask worker that flew it died")
    except (CancelledError, OSError) as error:
        raise RunError(f"the cluster dropped run {run} ({error}); run again to resume") from None
