"""A worker process: it flies one run after another, with one warm flight process.

It ends itself if a run stops making progress or the campaign is gone, which no pool does for it.
Slow imports wait for the first run, since the pool's workers unpickle their jobs one at a time.
"""

import faulthandler
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from groundsim.errors import RunError
from groundsim.run import FlightProcess

if TYPE_CHECKING:
    from groundsim.campaign.outcome import RunOutcome

RELEASE = version("orbitkeeper")

_TICK_S = 0.2
_START_TIMEOUT_S = 900.0  # The first start compiles.
_NEVER_S = 1e9


@dataclass(frozen=True)
class RunRequest:
    """All that a run needs, so that a machine with none of our files can fly it."""

    run: int
    tables: dict[str, Any]
    overrides: dict[str, Any]
    timeout_s: float
    release: str = RELEASE


_warm = FlightProcess()
_leaving = threading.Lock()
_deadline_s = time.monotonic() + _NEVER_S


def start(scratch: Path) -> None:
    if sys.platform != "win32":
        os.setsid()  # The terminal's signals are for the campaign, which then ends its workers.
    tempfile.tempdir = str(scratch)
    signal.signal(signal.SIGTERM, lambda *_: _leave())
    threading.Thread(target=_watch, args=(scratch,), daemon=True).start()


def hang_report(scratch: Path, pid: int) -> Path:
    """It holds a worker's stacks if the worker hung, and is otherwise empty."""
    return scratch / f"{pid}.hang"


def fly_request(request: RunRequest) -> "RunOutcome":
    if request.release != RELEASE:
        raise RunError(f"a worker has Orbitkeeper {RELEASE}; install {request.release} on them all")
    _allow(max(request.timeout_s, _START_TIMEOUT_S))
    outcome = _outcome(request)
    with _leaving:  # A run that was killed for hanging must not answer that it crashed.
        _allow(_NEVER_S)
        return outcome


def _outcome(request: RunRequest) -> "RunOutcome":
    from groundsim.campaign.outcome import RunOutcome
    from groundsim.run import fly
    from groundsim.scenario import parse_scenario
    from interfaces.files import InputError

    run, timeout_s = request.run, request.timeout_s
    try:
        scenario = parse_scenario(request.tables, "as drawn", overrides=request.overrides)
        if not _warm.is_alive():  # One idle cycle, so that compiling is not taken for a hang.
            idle = {"goals": (), "faults": (), "expectations": (), "duration_s": scenario.cycle_s}
            fly(scenario.model_copy(update=idle), process=_warm)
        _allow(timeout_s)
        results = fly(
            scenario,
            process=_warm,
            timeout_s=_NEVER_S,
            progress=lambda _: _allow(timeout_s),
            keep_estimates=False,
        )
        return RunOutcome.of(run, results)
    except InputError as error:
        return RunOutcome(run=run, status="invalid", reason="; ".join(str(error).splitlines()))
    except RunError as error:
        return RunOutcome(run=run, status="crashed", reason=str(error))
    except Exception as error:
        _warm.kill()
        return RunOutcome(run=run, status="crashed", reason=f"{type(error).__name__}: {error}")


def _allow(time_s: float) -> None:
    global _deadline_s
    _deadline_s = time.monotonic() + time_s


def _watch(scratch: Path) -> None:
    campaign = multiprocessing.parent_process()
    assert campaign
    with hang_report(scratch, os.getpid()).open("w") as report:
        while campaign.is_alive() and (left_s := _deadline_s - time.monotonic()) > 0:
            # A kernel that never returns stops this thread too, but not faulthandler's.
            faulthandler.dump_traceback_later(min(left_s, 1e6) + 5, file=report, exit=True)
            campaign.join(_TICK_S)
        faulthandler.dump_traceback(report)
    with _leaving:
        _leave(None if campaign.is_alive() else scratch)


def _leave(scratch: Path | None = None) -> NoReturn:
    try:
        _warm.kill()
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
    finally:
        os._exit(1)
