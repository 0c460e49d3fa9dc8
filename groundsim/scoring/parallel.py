"""Long lists of independent sums, shared out among the cores."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Answer = TypeVar("Answer")

_LEAST_SHARE = 16  # Fewer tasks are not worth a process.


def answers_to(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    """In order. A share whose process fails is done here, so that any error is raised as usual."""
    count = max(min(_usable_cores(), len(tasks) // _LEAST_SHARE), 1)
    shares = [tasks[len(tasks) * k // count : len(tasks) * (k + 1) // count] for k in range(count)]
    if count == 1:
        return _answers(tasks)
    from pebble import concurrent  # Only a large fleet pays for this import.

    in_a_fork = concurrent.process(context=multiprocessing.get_context("fork"))(_answers)
    futures = [in_a_fork(share) for share in shares[1:]]
    try:
        answers = _answers(shares[0])
        for share, future in zip(shares[1:], futures, strict=True):
            answers += _answers(share) if future.exception() else future.result()
        return answers
    finally:
        for future in futures:
            future.cancel()  # That ends its process.


def _answers(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    return [task() for task in tasks]


def _usable_cores() -> int:
    """Only a fork has the run's truth at no cost, and that is safe only in these conditions."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform == "linux" and is_main and not multiprocessing.current_process().daemon:
        return len(os.sched_getaffinity(0))
    return 1
