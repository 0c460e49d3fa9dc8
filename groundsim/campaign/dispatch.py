"""Hands out the runs that a campaign still lacks, and stores each outcome as it arrives."""

import secrets
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

from groundsim.campaign import pools
from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.store import Store
from groundsim.campaign.worker_pool import RunRequest, fly_request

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
    design, session, waiting = store.design, secrets.token_hex(8), iter(missing)
    flying: dict[Future[RunOutcome], int] = {}
    opening = (
        pools.cluster(session, scheduler, timeout_s) if scheduler else pools.local(session, workers)
    )
    with opening as pool:
        while True:
            for run in islice(waiting, pool.backlog - len(flying)):
                request = RunRequest(
                    session, run, design.tables, design.run(run).overrides, timeout_s
                )
                flying[pool.executor.submit(fly_request, request)] = run
            if not flying:
                return
            if not (done := wait(flying, _WAKE_S, FIRST_COMPLETED).done):
                pool.check()
            for future in done:
                outcome = pool.result(future, flying.pop(future))
                store.add(outcome)
                on_outcome(outcome)
