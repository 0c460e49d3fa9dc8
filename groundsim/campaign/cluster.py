"""A Dask cluster in the place of the local pool. Each Dask worker has a pool of its own."""

import multiprocessing
import secrets
import sys
import threading
import time
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress

from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.pool import Pool
from groundsim.campaign.worker import RunRequest
from groundsim.errors import RunError
from interfaces.files import InputError

_CONNECT_TIMEOUT_S = 15
_QUIET_WAIT_S = 3.0  # A worker that is starting or restarting needs no mention.
_LEAST_BACKLOG = 256  # Enough for an adaptive cluster to see that it should grow.


class Cluster:
    """It has the methods of a `Pool`. `timeout_s` is how long it may be without workers."""

    def __init__(self, address: str, timeout_s: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'orbitkeeper[cluster]'") from None
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"--scheduler {address}: {error}; write tcp://HOST:PORT") from None
        except OSError:
            raise RunError(f"no Dask scheduler answers at {address}") from None
        self._executor = self._client.get_executor(pure=False)
        self.backlog = max(2 * sum(self._client.nthreads().values()), _LEAST_BACKLOG)
        self._address, self._timeout_s, self._session = address, timeout_s, secrets.token_hex(8)
        self._empty_since_s: float | None = None
        self._has_told = False

    def submit(self, request: RunRequest) -> Future[RunOutcome]:
        return self._executor.submit(_fly, self._session, request)

    def outcome(self, future: Future[RunOutcome], request: RunRequest) -> RunOutcome:
        from distributed import KilledWorker

        run = request.run
        try:
            return future.result()
        except KilledWorker:
            reason = "each Dask worker that flew it died"
            return RunOutcome(run=run, status="crashed", reason=reason)
        except (CancelledError, OSError) as error:
            raise RunError(
                f"the cluster dropped run {run} ({error}); run again to resume"
            ) from None

    def check(self) -> None:
        """An adaptive cluster starts workers only once it has jobs, so none is no error yet."""
        try:
            count = len(self._client.nthreads())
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

    def close(self) -> None:
        with self._client, suppress(Exception):  # The cluster may be what has failed.
            self._executor.shutdown(wait=False)
            self._client.run(_dismiss, self._session, on_error="ignore")


# On a Dask worker, which may serve several campaigns at once. None: that campaign has ended.
_pools: dict[str, Pool | None] = {}
_lock = threading.Lock()


def _fly(session: str, request: RunRequest) -> RunOutcome:
    from distributed import get_worker

    with _lock:
        if session not in _pools:
            # Dask makes its workers daemons, which may start no process. Ours end with it anyway.
            multiprocessing.current_process().daemon = False
            _pools[session] = Pool(get_worker().state.nthreads)
        if not (pool := _pools[session]):
            raise RunError("the campaign has ended")
        future = pool.submit(request)
    while not wait([future], 0.5).done:
        pool.check()
    return pool.outcome(future, request)


def _dismiss(session: str) -> None:
    with _lock:
        pool, _pools[session] = _pools.get(session), None
    if pool:
        pool.close()
