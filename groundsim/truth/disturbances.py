"""What acts on a spacecraft with nobody's order: pushes, and storms in the air."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from groundsim.truth.vectors import Vector
from interfaces.astro.arrays import Array, IntArray


class Disturbance(NamedTuple):
    start_ns: int
    end_ns: int
    push_rtn_m_s2: Vector = (0.0, 0.0, 0.0)
    density_scale: float = 1.0


class Timeline(NamedTuple):
    """Rising times, and from each on the push in RTN and the factor on density."""

    times_ns: IntArray
    values: Array

    def since(self, origin_ns: int) -> "Timeline":
        """With times that count from this one."""
        first = max(int(self.times_ns.searchsorted(origin_ns, "right")) - 1, 0)
        return Timeline(np.maximum(self.times_ns[first:] - origin_ns, 0), self.values[first:])


def timeline_of(disturbances: Iterable[Disturbance]) -> Timeline | None:
    """Where they overlap, pushes add and storms multiply."""
    if not (waiting := sorted(disturbances, reverse=True)):
        return None
    times_ns = sorted({edge for each in waiting for edge in (each.start_ns, each.end_ns)})
    active: list[Disturbance] = []
    values = []
    for time_ns in times_ns:
        while waiting and waiting[-1].start_ns <= time_ns:
            active.append(waiting.pop())
        active = [each for each in active if each.end_ns > time_ns]
        push = (sum(each.push_rtn_m_s2[axis] for each in active) for axis in range(3))
        values.append((*push, math.prod(each.density_scale for each in active)))
    return Timeline(np.array(times_ns, np.int64), np.array(values, float))
