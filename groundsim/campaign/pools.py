"""Where jobs go: to threads of this process, or of a Dask cluster. Each thread minds a worker."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from groundsim.campaign import crew
from groundsim.campaign.outcome import Outcome
from groundsim.errors import RunError
from interfaces.files import InputError

_CONNECT_TIMEOUT_S = 15
_CLUSTER_BACKLOG = 256  # Enough for an adaptive cluster to see that it should grow.


@dataclass(frozen=True)
class Pool:
    executor: Executor
    backlog: int
    """How many jobs to hand over ahead of their results."""
    result: Callable[[Future[Outcome], int], Outcome] = lambda future, run: future.result()


@contextmanager
def local(session: str, workers: int) -> Iterator[Pool]:
    with ThreadPoolExecutor(workers) as executor:
        try:
            yield Pool(executor, 2 * workers)
        finally:
            crew.dismiss(session)


@contextmanager
def cluster(session: str, address: str) -> Iterator[Pool]:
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
            yield Pool(executor, max(2 * threads, _CLUSTER_BACKLOG), _from_cluster)
        finally:
            with suppress(Exception):  # The cluster may be what has failed.
                executor.shutdown(wait=False)
                client.run(crew.dismiss, session, on_error="ignore")


def _from_cluster(future: Future[Outcome], run: int) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Outcome(run=run, status="crashed", reason="each Dask worker that flew it died")
    except (CancelledError, OSError) as error:
        raise RunError(f"the cluster dropped run {run} ({error}); run again to resume") from None
