"""What the law carries from one plan to the next, as the plain numbers of `Plan.history`."""

import math
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Self

import numpy as np

from fsw.guidance.laws.station_keeping.dynamics import STATES
from interfaces.astro.arrays import Array

_LAYOUT = 1.0  # A history with another first number is dropped, and keeping learns anew.


@dataclass
class Memory:
    """A burn is a row: its time in s, then its Δv in m/s on the RTN axes."""

    state: Array = field(default_factory=partial(np.zeros, STATES))
    covariance: Array = field(default_factory=partial(np.zeros, (STATES, STATES)))
    innovations: Array = field(default_factory=partial(np.zeros, (3, 6)))
    wobble_m: Array = field(default_factory=partial(np.zeros, 6))
    burns: Array = field(default_factory=partial(np.zeros, (0, 4)))  # not yet fired
    leaders: Array = field(default_factory=partial(np.zeros, (0, 4)))  # the same, of the chief
    outlook: Array = field(default_factory=partial(np.zeros, (0, 4)))

    time_s: float = 0.0
    fired_m_s: float = 0.0  # All the Δv until `time_s`.
    pole_tilt_m: float = 0.0  # when keeping began
    last_burn_s: float = -1e18
    orbits_apart: float = 0.0  # The orbits from one manoeuvre to the next; 0 if not yet known.
    searched_s: float = -1e18  # When that was last chosen.
    roomy_s: float = 0.0  # When the box last had room for noise and natural motion.
    due_s: float = 0.0  # From here, the next manoeuvre is on schedule.
    spare_m_s: float = 0.0  # What the last long coast was worth in fuel,
    spare_until_s: float = 0.0  # which holds for the trims until then.
    outlook_due_s: float = 0.0

    def packed(self) -> tuple[float, ...]:
        numbers = [_LAYOUT]
        for each in fields(self):
            value = getattr(self, each.name)
            is_array = isinstance(value, np.ndarray)
            numbers += [len(value), *value.ravel().tolist()] if is_array else [value]
        return tuple(map(float, numbers))

    @classmethod
    def unpacked(cls, history: tuple[float, ...]) -> Self | None:
        if history[:1] != (_LAYOUT,):
            return None
        memory, at = cls(), 1
        for each in fields(memory):
            blank, value = getattr(memory, each.name), history[at]
            at += 1
            if isinstance(blank, np.ndarray):
                shape = int(value), *blank.shape[1:]
                setattr(memory, each.name, np.reshape(history[at : at + math.prod(shape)], shape))
                at += math.prod(shape)
            else:
                setattr(memory, each.name, value)
        return memory
