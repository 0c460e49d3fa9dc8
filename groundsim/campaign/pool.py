"""This machine's worker processes. Pebble replaces one that dies, and fails only its run."""

import multiprocessing
import os
import tempfile
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path

from pebble import ProcessExpired, ProcessPool

from groundsim.campaign import worker
from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.worker import RunRequest
from groundsim.errors import RunError


class Pool:
    def __init__(self, workers: int) -> None:
        self.backlog = 2 * workers
        """How many runs to hand over ahead of their outcomes."""
        self._scratch = tempfile.TemporaryDirectory(prefix="groundsim-", ignore_cleanup_errors=True)
        os.environ["PYTHONSAFEPATH"] = "1"  # No file in the working folder may shadow a module.
        self._processes = ProcessPool(
            workers,
            initializer=worker.start,
            initargs=[Path(self._scratch.name)],
            context=multiprocessing.get_context("spawn"),
        )

    def submit(self, request: RunRequest) -> Future[RunOutcome]:
        return self._processes.schedule(worker.fly_request, [request])

    def outcome(self, future: Future[RunOutcome], request: RunRequest) -> RunOutcome:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise RunError(f"the workers were lost ({error}); run again to resume") from None
        except ProcessExpired as error:
            report = worker.hang_report(Path(self._scratch.name), error.pid)
            if report.exists() and report.stat().st_size:
                reason = f"no progress in {request.timeout_s:g} s"
                return RunOutcome(run=request.run, status="hung", reason=reason)
            reason = f"the worker process stopped with exit code {error.exitcode}"
            return RunOutcome(run=request.run, status="crashed", reason=reason)

    def check(self) -> None:
        """Called while no outcome comes. Raises `RunError` if none ever will."""
        if not self._processes.active:
            raise RunError("the workers were lost; run again to resume")

    def close(self) -> None:
        """Ends the workers, even in mid-run."""
        self._processes.stop()
        self._processes.join()
        self._scratch.cleanup()
