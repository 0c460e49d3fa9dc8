"""The worker processes of one machine, kept warm, watched, and replaced if they die or hang.

A process pool would not do: one dead process breaks it, and it cannot end one that hangs.
"""

import json
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import IO, Any

from groundsim.campaign.outcome import RunOutcome
from groundsim.errors import RunError

RELEASE = version("orbitkeeper")

_START_TIMEOUT_S = 900.0  # The first start compiles.
_STOP_TIMEOUT_S = 5.0  # For a worker to end its flight process, before it is killed.


@dataclass(frozen=True)
class RunRequest:
    """All that a run needs, so that a machine with none of our files can fly it."""

    session: str
    run: int
    tables: dict[str, Any]
    overrides: dict[str, Any]
    timeout_s: float
    release: str = RELEASE


class Worker:
    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="groundsim-")
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "groundsim.campaign.worker", self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the campaign, which then ends its workers.
        )
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._child.stdout,), daemon=True).start()

    def is_alive(self) -> bool:
        return self._child.poll() is None

    def fly(self, request: RunRequest) -> RunOutcome:
        assert self._child.stdin
        with suppress(OSError, ValueError):  # If it has died, the wait for its answer says so.
            self._child.stdin.write(json.dumps(vars(request), default=str).encode() + b"\n")
            self._child.stdin.flush()
        timeout_s = max(request.timeout_s, _START_TIMEOUT_S)
        while True:
            try:
                line = self._lines.get(timeout=timeout_s)
            except queue.Empty:
                self.stop()
                return RunOutcome(
                    run=request.run, status="hung", reason=f"no progress in {timeout_s:g} s"
                )
            if line is None:
                self.stop()
                reason = f"the worker process stopped with exit code {self._child.returncode}"
                return RunOutcome(run=request.run, status="crashed", reason=reason)
            if line.startswith(b"{"):
                return RunOutcome.model_validate_json(line)
            timeout_s = request.timeout_s

    def stop(self) -> None:
        assert self._child.stdin
        with suppress(OSError):
            self._child.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_STOP_TIMEOUT_S)
        self._child.kill()
        self._child.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _listen(self, output: IO[bytes]) -> None:
        with output:
            for line in output:
                if line.endswith(b"\n"):
                    self._lines.put(line)
        self._lines.put(None)


# A Dask worker may serve several campaigns at once, so each busy worker is marked with its session.
_lock = threading.Lock()
_idle: list[Worker] = []
_busy: dict[Worker, str] = {}
_dismissed: set[str] = set()


def fly_request(request: RunRequest) -> RunOutcome:
    """Fly a run on an idle worker, or on a new one. Any number of threads may call this."""
    if request.release != RELEASE:
        raise RunError(f"a worker has Orbitkeeper {RELEASE}; install {request.release} on them all")
    with _lock:
        if request.session in _dismissed:
            raise RunError("the campaign has ended")
        while _idle and not _idle[-1].is_alive():
            _idle.pop().stop()
        worker = _idle.pop() if _idle else Worker()
        _busy[worker] = request.session
    outcome = worker.fly(request)
    with _lock:
        if _busy.pop(worker, None):
            _idle.append(worker)
    return outcome


def dismiss(session: str) -> None:
    """End the workers that are idle, and those that are flying for this session."""
    with _lock:
        _dismissed.add(session)
        leaving = [*_idle, *(worker for worker, owner in _busy.items() if owner == session)]
        _idle.clear()
        for worker in leaving:
            _busy.pop(worker, None)
    for worker in leaving:
        worker.stop()
