"""When the receivers are on, and how their fixes reach the flight side."""

import math
from collections import deque
from collections.abc import Collection, Iterable

from groundsim.hardware.sensors import stated_sigmas
from groundsim.scenario.model import Scenario
from groundsim.scenario.start import first_bodies
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.messages.navigation import NavigationState
from interfaces.timebase import NEVER_NS, to_ns


class Receivers:
    """Each cycle has one fix, taken `lead_ns` before it, which comes then or whole cycles later."""

    def __init__(self, scenario: Scenario) -> None:
        keys = scenario.navigation
        self._names, self._sigmas = scenario.names, stated_sigmas(keys)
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
        """A coast carries only fresh GCRF states."""
        return not self._latency_ns

    def are_on(self, cycle_ns: int) -> bool:
        return cycle_ns >= self.lead_ns and cycle_ns % self._period_ns < self._on_ns

    def next_off_ns(self, cycle_ns: int) -> int:
        if self._on_ns >= self._period_ns:
            return NEVER_NS
        return cycle_ns - cycle_ns % self._period_ns + self._on_ns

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
                velocity_m_s=rows[index][3:],
                **self._sigmas,
            )
            for index in seen
        )
        due = []
        while self._under_way and self._under_way[0].time_ns + self._latency_ns <= cycle_ns:
            due.append(self._under_way.popleft())
        return tuple(fix for fix in due if fix.spacecraft not in cut_off)
