"""Searches of a spacecraft's firings for what its vehicle cannot do.

The interlocks search each order, and the judge what was delivered. Firings are in order of time.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from groundsim.scenario.expectations import LimitName
from groundsim.truth.vectors import Vector
from groundsim.truth.world import World
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import MU_M3_S2
from interfaces.config.vehicle import Thruster
from interfaces.timebase import to_ns, to_s
from interfaces.wording import span

Breach = tuple[LimitName, float, str]
"""The limit, the time in s, and what the burn does."""
Path = Callable[[IntArray], Array]
"""The spacecraft's states at rising times. It stops short at a re-entry."""

_OFF_DIRECTION_RAD = 1e-3
_ROUNDING_S = 1e-3
_PERIOD_DOUBT = 0.01  # An osculating period differs from the mean one by less than this share.
_SHADOW_STEP_NS = to_ns(10)  # A shadow shorter than this hides only the Sun's rim.
_MOST_SHADOW_SAMPLES, _FIRINGS_AT_ONCE = 4096, 64


class Firing(NamedTuple):
    start_ns: int
    end_ns: int
    ordered_rtn_n: Vector


def turn_s(thruster: Thruster, first: Firing, second: Firing) -> float:
    """How long the spacecraft takes to turn from one to the other, less rounding."""
    if not thruster.slew_deg_s:
        return 0.0
    angle_deg = math.degrees(_angle_rad(first.ordered_rtn_n, second.ordered_rtn_n))
    return angle_deg / thruster.slew_deg_s - _ROUNDING_S


def off_direction(thruster: Thruster, firings: Sequence[Firing]) -> Iterator[Breach]:
    for firing in firings if thruster.directions else ():
        off_rad = min(_angle_rad(firing.ordered_rtn_n, each) for each in thruster.directions or ())
        if off_rad > _OFF_DIRECTION_RAD:
            text = f"points {math.degrees(off_rad):.3g}° from the nearest of its directions"
            yield "direction", to_s(firing.start_ns), text


def too_sharp(thruster: Thruster, firings: Sequence[Firing]) -> Iterator[Breach]:
    for first, second in pairwise(firings):
        gap_s, needed_s = to_s(second.start_ns - first.end_ns), turn_s(thruster, first, second)
        if gap_s < needed_s:
            text = f"leaves {span(gap_s)} for a turn that takes {span(needed_s)}"
            yield "slew", to_s(second.start_ns), text


def in_shadow(world: World, firings: Sequence[Firing], path: Path) -> Iterator[Breach]:
    for first in range(0, len(firings), _FIRINGS_AT_ONCE):
        batch = firings[first : first + _FIRINGS_AT_ONCE]
        times_ns = np.unique(np.concatenate([_samples_ns(firing) for firing in batch]))
        states = path(times_ns)
        times_s = times_ns[: len(states)] / 1e9
        if len(states) and not (is_sunlit := world.is_sunlit(times_s, states[:, :3])).all():
            yield "sunlight", float(times_s[is_sunlit.argmin()]), "runs in the Earth's shadow"


def over_duty(
    max_duty: float, firings: Sequence[Firing], path: Path, since_ns: int = 0
) -> Iterator[Breach]:
    """The busiest orbits end with a firing. It searches those from `since_ns` on."""
    first = bisect_left(firings, since_ns, key=lambda firing: firing.start_ns)
    if max_duty >= 1 or first == len(firings):
        return
    states = path(np.array([firing.start_ns for firing in firings[first:]]))
    for last, state in enumerate(states, first):
        inverse_a = 2 / math.hypot(*state[:3]) - state[3:6] @ state[3:6] / MU_M3_S2
        if inverse_a <= 0:
            continue
        period_s = math.tau / math.sqrt(MU_M3_S2 * inverse_a**3)
        from_ns = firings[last].end_ns - to_ns((1 - _PERIOD_DOUBT) * period_s)
        within = firings[bisect_left(firings, from_ns, key=lambda each: each.end_ns) : last + 1]
        fired_s = to_s(sum(each.end_ns - max(each.start_ns, from_ns) for each in within))
        if (duty := fired_s / period_s) > max_duty * (1 + _PERIOD_DOUBT):
            text = f"brings the duty of one orbit to {duty:.3g}, over {max_duty:g}"
            yield "duty", to_s(firings[last].start_ns), text


def _samples_ns(firing: Firing) -> IntArray:
    step_ns = max(_SHADOW_STEP_NS, (firing.end_ns - firing.start_ns) // _MOST_SHADOW_SAMPLES)
    return np.r_[np.arange(firing.start_ns, firing.end_ns, step_ns), firing.end_ns]


def _angle_rad(first: Vector, second: Vector) -> float:
    a, b = ([part / math.hypot(*vector) for part in vector] for vector in (first, second))
    return 2 * math.atan2(math.dist(a, b), math.dist(a, [-part for part in b]))
