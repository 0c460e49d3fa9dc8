"""When the receivers are on, and how their fixes reach the flight side."""

import math
from collections import deque
from collections.abc import Collection, Iterable
from typing import Any

from groundsim.hardware.sensors import stated_sigmas
from groundsim.scenario.model import Scenario
from groundsim.scenario.start import first_bodies
from groundsim.truth.earth_fixed import earth_fixed
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.messages.navigation import NavigationState
from interfaces.timebase import NEVER_NS, NS_PER_S, to_ns


class Receivers:
    """Each cycle has one fix, taken `lead_ns` before it, which comes then or whole cycles later."""

    def __init__(self, scenario: Scenario) -> None:
        keys = scenario.navigation
        self._names, self._sigmas = scenario.names, stated_sigmas(keys)
        self._frame, self._position_only = keys.frame, keys.position_only
        self._epoch = scenario.epoch
        self._latency_ns = to_ns(keys.latency_s)
        self.lead_ns = self._latency_ns % scenario.cycle_ns
        self._under_way: deque[NavigationState] = deque()
        self._on_ns = self._period_ns = NEVER_NS
        if keys.on_s:
            a_m = Orbit.from_state(first_bodies(scenario)[0].state).a_m
            self._on_ns = to_ns(keys.on_s)
            self._period_ns = to_ns(keys.on_every_s or math.tau * math.sqrt(a_m**3 / MU_M3_S2))

    @property
    def fit_a_coast(self) -> bool:
        """A coast carries only fresh states."""
        return not self._latency_ns

    @property
    def coast_fields(self) -> dict[str, Any]:
        return self._sigmas | {"frame": self._frame, "position_only": self._position_only}

    def are_on(self, cycle_ns: int) -> bool:
        return cycle_ns >= self.lead_ns and cycle_ns % self._period_ns < self._on_ns

    def next_off_ns(self, cycle_ns: int) -> int:
        if self._on_ns >= self._period_ns:
            return NEVER_NS
        return cycle_ns - cycle_ns % self._period_ns + self._on_ns

    def output(self, times_ns: IntArray, samples: Array) -> Array:
        """GCRF samples, indexed [time, spacecraft], in the form that the receivers give."""
        if self._frame == "itrf":
            samples = earth_fixed(self._epoch, times_ns / NS_PER_S, samples)
        return samples * [1, 1, 1, 0, 0, 0] if self._position_only else samples

    def fixes(
        self, cycle_ns: int, samples: Array, seen: Iterable[int], cut_off: Collection[str]
    ) -> tuple[NavigationState, ...]:
        """Take this cycle's fixes, and give those that are due. A cut link loses them."""
        rows = samples.tolist()
        self._under_way.extend(
            NavigationState(
                spacecraft=self._names[index],
                time_ns=cycle_ns - self.lead_ns,
                position_m=rows[index][:3],
                velocity_m_s=None if self._position_only else rows[index][3:],
                frame=self._frame,
                **self._sigmas,
            )
            for index in seen
        )
        due = []
        while self._under_way and self._under_way[0].time_ns + self._latency_ns <= cycle_ns:
            due.append(self._under_way.popleft())
        return tuple(fix for fix in due if fix.spacecraft not in cut_off)
