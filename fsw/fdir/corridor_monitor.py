"""Watches each spacecraft that is close to its chief, in a corridor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fsw.executive.goal_progress import GoalProgress
from fsw.fdir.findings import Finding, Protected, Report
from fsw.fdir.table import Fault
from fsw.guidance.approach.route import overshoot_m
from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS
from fsw.guidance.constraints.corridor import breach, clearance_m, half_width_m
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.messages.corridor import Corridor
from interfaces.messages.telemetry import Figures
from interfaces.timebase import NEVER_NS, next_multiple, to_ns, to_s

_LOOK_NS = to_ns(10)  # or a cycle, if that is longer
_SPARE_SHARE = 1 / 3  # of the room to the wall. The dead band takes at most a half.
_LOST_SIGMAS = 2.0  # An approach keeps 3σ from the wall, so this is reached only by a sudden loss.


@dataclass
class CorridorState:
    next_ns: int = 0
    blind_looks: dict[str, int] = field(default_factory=dict)  # in a row


class CorridorMonitor:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        report: Report,
        executives: Mapping[int, Protected],
        state: CorridorState,
    ) -> None:
        self._navigator, self._settings, self._report = navigator, settings, report
        self._executives, self._state = executives, state

    @property
    def next_ns(self) -> int:
        return self._state.next_ns if self._watched() else NEVER_NS

    def look(self, now_ns: int) -> None:
        if now_ns >= self.next_ns:
            self._state.next_ns = next_multiple(now_ns, _LOOK_NS)
            for index, corridor in self._watched():
                self._look_at(index, corridor)

    def _watched(self) -> list[tuple[int, Corridor]]:
        return [
            (index, state.corridor)
            for index, each in self._executives.items()
            if (state := each.approach.state).corridor and not (state.retreat or each.is_safe)
        ]

    def _look_at(self, index: int, corridor: Corridor) -> None:
        navigator, executive = self._navigator, self._executives[index]
        vehicle, chief = navigator.vehicles[index], executive.approach.state.chief
        in_a_row = self._state.blind_looks.pop(vehicle.name, 0) + 1
        if (state := executive.approach.close_state()) is None:
            return
        range_m = math.hypot(*state[:3])
        # It must turn back before it is out, and a burn takes this long to begin.
        ahead_s = to_s(self._settings.notice_ns + _LOOK_NS)
        progress, keep_out_m = executive.progress, vehicle.limits.keep_out_m
        sigma_m = navigator.sigmas(index, navigator.index[chief]).position_m
        for tense, span_s in ("is", 0.0), ("is about to be", ahead_s):
            each = state + np.append(state[3:], np.zeros(3)) * span_s
            if text := (
                breach(corridor, keep_out_m, each)
                or _overshoot(progress, keep_out_m, each)
                or _astray(progress, keep_out_m, each, navigator.time_s + span_s, sigma_m)
            ):
                figures = Figures(other=chief, miss_m=range_m)
                self._report(
                    Finding(Fault.OUT_OF_CORRIDOR, index, f"it {tense} {text}", figures=figures)
                )
                return
        doubt = progress and executive.inputs.navigation_inhibit(progress.goal)
        if _LOST_SIGMAS * sigma_m > half_width_m(corridor, range_m):
            doubt = f"its place in the corridor is known only to {wording.length(sigma_m)}"
        if doubt:
            self._state.blind_looks[vehicle.name] = in_a_row
            self._report(Finding(Fault.BLIND_IN_CORRIDOR, index, doubt, in_a_row))


def _overshoot(progress: GoalProgress | None, keep_out_m: float, state: Array) -> str:
    """Straight past its point it is in the corridor all the way to the chief."""
    if not (progress and (glide := progress.glide)):
        return ""
    ends_m = [glide.origin_m, glide.point_m][: 1 + glide.has_go]
    nearest_m, range_m = min(math.hypot(*end_m) for end_m in ends_m), math.hypot(*state[:3])
    if range_m >= min(nearest_m - overshoot_m(progress.goal, nearest_m), keep_out_m):
        return ""
    past = wording.length(nearest_m - range_m)
    return f"{past} past its point, at a range of {wording.length(range_m)}"


def _astray(
    progress: GoalProgress | None, keep_out_m: float, state: Array, time_s: float, sigma_m: float
) -> str:
    """If its burns fail, the estimate lags the truth, and would reach the wall too late."""
    if not (progress and (glide := progress.glide) and (corridor := progress.goal.corridor)):
        return ""
    (wanted_m,), here_m = glide.positions_m([time_s]), state[:3]
    off_m, wall_m = math.dist(here_m, wanted_m), clearance_m(corridor, here_m)
    allowed_m = max(progress.goal.axis_tolerances_m) + CONFIDENCE_SIGMAS * sigma_m
    is_near_wall = wall_m < _SPARE_SHARE * clearance_m(corridor, wanted_m)
    if not (is_near_wall and off_m > allowed_m and math.hypot(*here_m) < keep_out_m):
        return ""
    return f"{wording.length(off_m)} off course, and {wording.length(wall_m)} from the cone's wall"
