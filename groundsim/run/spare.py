"""The flight process that `fly` keeps warm from one call to the next."""

import atexit
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from groundsim.run.process import FlightProcess

_spare: list[FlightProcess] = []  # Its `pop` and `append` are atomic, so threads need no lock.


@contextmanager
def borrowed_process() -> Iterator[FlightProcess]:
    """No two flights share a process. Of those that come back, one is kept."""
    try:
        process = _spare.pop()
    except IndexError:
        process = FlightProcess()
    try:
        yield process
    finally:
        if process.is_flying or _spare:  # An interruption may have cut its orders anywhere.
            process.kill()
        else:
            _spare.append(process)


@atexit.register
def _end_spares() -> None:
    with suppress(IndexError):
        while True:
            _spare.pop().kill()
