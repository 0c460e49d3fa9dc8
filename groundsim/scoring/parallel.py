"""Long lists of independent sums, shared out among the cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

Answer = TypeVar("Answer")

_LEAST_SHARE = 16  # Fewer tasks are not worth a process.


def answers_to(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    """In order. A share whose process fails is done here, so that any error is raised as usual."""
    count = max(min(_usable_cores(), len(tasks) // _LEAST_SHARE), 1)
    shares = [tasks[len(tasks) * k // count : len(tasks) * (k + 1) // count] for k in range(count)]
    with ExitStack() as processes:
        links = [None, *(_begin(share, processes) for share in shares[1:])]
        return [answer for pair in zip(shares, links, strict=True) for answer in _finish(*pair)]


def _usable_cores() -> int:
    """Only a fork has the run's truth at no cost, and that is safe only in these conditions."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform == "linux" and is_main and not multiprocessing.current_process().daemon:
        return len(os.sched_getaffinity(0))
    return 1


def _begin(share: Sequence[Callable[[], object]], processes: ExitStack) -> Connection | None:
    def work() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends this.
        link.close()
        with suppress(Exception):
            far_end.send([task() for task in share])

    with suppress(OSError):
        link, far_end = multiprocessing.Pipe(duplex=False)
        processes.enter_context(link)
        with far_end:
            process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
            process.start()
        processes.callback(process.join)
        processes.callback(process.kill)
        return link
    return None


def _finish(share: Sequence[Callable[[], Answer]], link: Connection | None) -> list[Answer]:
    if link:
        with suppress(EOFError, OSError):
            return list(link.recv())
    return [task() for task in share]
