"""A worker process: it flies one run after another, with one warm flight process.

Each line of standard input is a request. On standard output, an empty line says that the run has
begun or made progress, and any other is its outcome. It ends when its input does, even in mid-run.
"""

import json
import os
import queue
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

from groundsim.campaign.outcome import RunOutcome
from groundsim.errors import RunError
from groundsim.run import FlightProcess, fly
from groundsim.scenario import Scenario, parse_scenario
from interfaces.files import InputError

_BEAT_S = 0.2
_NEVER_S = 1e9  # The pool watches for hangs, of the flight process and of this one alike.


def main(scratch: str) -> None:
    tempfile.tempdir = scratch
    warm = FlightProcess()
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_jobs, args=(requests, warm, scratch), daemon=True).start()
    while True:
        request = json.loads(requests.get())
        _say(
            _outcome(
                request["run"], request["tables"], request["overrides"], warm
            ).model_dump_json()
        )


def _outcome(
    run: int, tables: dict[str, Any], overrides: dict[str, Any], warm: FlightProcess
) -> RunOutcome:
    try:
        scenario = parse_scenario(tables, "as drawn", overrides=overrides)
        if not warm.is_alive():
            _warm_up(scenario, warm)
        _say("")
        results = fly(scenario, process=warm, timeout_s=_NEVER_S, progress=_heartbeat())
        return RunOutcome.of(run, results)
    except InputError as error:
        return RunOutcome(run=run, status="invalid", reason="; ".join(str(error).splitlines()))
    except RunError as error:
        return RunOutcome(run=run, status="crashed", reason=str(error))
    except Exception as error:
        warm.kill()
        return RunOutcome(run=run, status="crashed", reason=f"{type(error).__name__}: {error}")


def _warm_up(scenario: Scenario, warm: FlightProcess) -> None:
    """One idle cycle, so that starting and compiling are not taken for a hang."""
    idle = {"goals": (), "faults": (), "expectations": (), "duration_s": scenario.cycle_s}
    fly(scenario.model_copy(update=idle), process=warm)


def _heartbeat() -> Callable[[float], None]:
    due_s = 0.0

    def beat(mission_s: float) -> None:
        nonlocal due_s
        if (now_s := time.monotonic()) >= due_s:
            due_s = now_s + _BEAT_S
            _say("")

    return beat


def _say(line: str) -> None:
    try:
        sys.stdout.buffer.write(f"{line}\n".encode())
        sys.stdout.buffer.flush()
    except OSError:
        threading.Event().wait()  # Nobody listens, so the input has ended too: see `_read_jobs`.


def _read_jobs(requests: "queue.SimpleQueue[bytes]", warm: FlightProcess, scratch: str) -> None:
    try:
        for line in sys.stdin.buffer:
            if line.endswith(b"\n"):
                requests.put(line)
        warm.kill()
        shutil.rmtree(scratch, ignore_errors=True)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
