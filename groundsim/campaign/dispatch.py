"""Hands out the runs that a campaign still lacks, and stores each outcome as it arrives."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import islice

from groundsim.campaign.cluster import Cluster
from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.pool import Pool
from groundsim.campaign.store import Store
from groundsim.campaign.worker import RunRequest

_WAKE_S = 0.5  # On Windows, Ctrl-C does not interrupt a wait.


def fly_missing(
    store: Store,
    workers: int = 1,
    scheduler: str | None = None,
    timeout_s: float = 300.0,
    on_outcome: Callable[[RunOutcome], None] = lambda outcome: None,
) -> None:
    """Fly on so many local workers, or on the Dask cluster at `scheduler`."""
    if not (missing := store.missing()):
        return
    design, waiting = store.design, iter(missing)
    flying: dict[Future[RunOutcome], RunRequest] = {}
    pool = Cluster(scheduler, timeout_s) if scheduler else Pool(min(workers, len(missing)))
    with closing(pool):
        while True:
            for run in islice(waiting, pool.backlog - len(flying)):
                request = RunRequest(run, design.tables, design.run(run).overrides, timeout_s)
                flying[pool.submit(request)] = request
            if not flying:
                return
            if not (done := wait(flying, _WAKE_S, FIRST_COMPLETED).done):
                pool.check()
            for future in done:
                outcome = pool.outcome(future, flying.pop(future))
                store.add(outcome)
                on_outcome(outcome)
