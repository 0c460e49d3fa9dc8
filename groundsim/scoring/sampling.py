"""Times at which to look at a flight, which keep step with none of its periods."""

import math

_GOLDEN = (math.sqrt(5) - 1) / 2


def grid(first_ns: int, last_ns: int, step_ns: int) -> list[int]:
    """Both ends and a time in each step. Deputies get the same times, and so share their chief."""
    cells = range(first_ns // step_ns, last_ns // step_ns + 1)
    times_ns = (cell * step_ns + int(_scatter(cell) * step_ns) for cell in cells)
    return [first_ns, *(t for t in times_ns if first_ns < t < last_ns), last_ns]


def spread(first_ns: int, last_ns: int, count: int) -> list[int]:
    """One time in each equal part of a span."""
    return [first_ns + int((k + _scatter(k)) / count * (last_ns - first_ns)) for k in range(count)]


def _scatter(cell: int) -> float:
    """From 0 to 1, evenly in the long run."""
    return (cell * _GOLDEN + 0.5) % 1
