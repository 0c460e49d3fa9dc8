"""Looks in every cycle at each spacecraft that is close to its chief, in a corridor."""

import math
from collections.abc import Mapping

import numpy as np

from fsw.fdir.findings import Finding, Protected, Report
from fsw.fdir.table import Fault
from fsw.guidance.constraints.corridor import breach
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from interfaces import wording
from interfaces.messages.telemetry import Figures
from interfaces.timebase import to_s

_LOST_SIGMAS = 2.0  # An approach keeps 3σ from the wall, so this is reached only by a sudden loss.


class CorridorMonitor:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        report: Report,
        executives: Mapping[int, Protected],
        blind_cycles: dict[str, int],
    ) -> None:
        self._navigator, self._settings, self._report = navigator, settings, report
        self._executives, self._blind_cycles = executives, blind_cycles

    def watched(self) -> list[int]:
        states = ((index, each, each.approach.state) for index, each in self._executives.items())
        return [
            i for i, each, state in states if state.corridor and not (state.retreat or each.is_safe)
        ]

    def look(self) -> None:
        for index in self.watched():
            executive, vehicle = self._executives[index], self._navigator.vehicles[index]
            approach, in_a_row = executive.approach, self._blind_cycles.pop(vehicle.name, 0) + 1
            corridor, chief, state = (
                approach.state.corridor,
                approach.state.chief,
                approach.hill_state(),
            )
            if not (corridor and approach.is_close(state)):
                continue
            figures = Figures(other=chief, miss_m=math.hypot(*state[:3]))
            # It must turn back before it is out, and a burn takes this long to begin.
            later = state + np.append(state[3:], np.zeros(3)) * to_s(self._settings.notice_ns)
            for tense, each in ("is", state), ("is about to be", later):
                if text := breach(corridor, vehicle.limits.keep_out_m, each):
                    self._report(
                        Finding(Fault.OUT_OF_CORRIDOR, index, f"it {tense} {text}", figures=figures)
                    )
                    break
            sigma_m = self._navigator.sigmas(index, self._navigator.index[chief]).position_m
            width_m = math.hypot(*state[:3]) * math.sin(math.radians(corridor.half_angle_deg))
            doubt = executive.progress and executive.inputs.navigation_inhibit(
                executive.progress.goal
            )
            if _LOST_SIGMAS * sigma_m > width_m:
                doubt = f"its place in the corridor is known only to {wording.length(sigma_m)}"
            if doubt and not approach.state.retreat:
                self._blind_cycles[vehicle.name] = in_a_row
                self._report(Finding(Fault.BLIND_IN_CORRIDOR, index, doubt, in_a_row))
