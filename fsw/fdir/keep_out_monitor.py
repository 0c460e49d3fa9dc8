"""Looks ahead for a neighbour inside the keep-out distance."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from fsw.conjunction.closest_approach import Approach
from fsw.conjunction.screening import screen
from fsw.dynamics.onboard import SpacecraftState, period_s
from fsw.fdir.findings import Finding, Protected, Report
from fsw.fdir.table import Fault
from fsw.navigation.navigator import Navigator
from fsw.navigation.objects.track import KNOWN_SHARE
from fsw.planning.settings import Settings
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.messages.telemetry import Figures
from interfaces.timebase import NEVER_NS, to_ns, to_s

_SCREENINGS_IN_AN_ORBIT = 8
_SAMPLES = 97  # over one orbit
_NEAR = 3.0  # Within this many keep-out distances, a neighbour constrains keeping too.
_NEAREST = 8  # So do this many at any distance, since a failed burn can drift for kilometres.
_MARGINAL = 1.1  # Within this many, a pass may prove to be inside as the estimate improves.
_IMMINENT_LEADS = 10  # Within so many check leads, there is no time to wait for a second look.
_RETRY_ORBITS, _RETRY_SHARE = 1 / 16, 1 / 4  # The second is of the time to the approach.
_LONGEST_PERIOD_S = 2 * 86400.0


@dataclass
class KeepOutState:
    next_ns: int = 0
    persistence: dict[str, int] = field(
        default_factory=dict
    )  # Screenings in a row that saw a threat.


class KeepOutMonitor:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        report: Report,
        executives: Mapping[int, Protected],
        forecast: Callable[[int], SpacecraftState],
        state: KeepOutState,
    ) -> None:
        self._navigator, self._settings, self._report = navigator, settings, report
        self._executives, self._forecast, self._state = executives, forecast, state
        self.reconfigure()

    def reconfigure(self) -> None:
        vehicles = self._navigator.vehicles
        self._guarded = {
            index: executive
            for index, executive in self._executives.items()
            if vehicles[index].limits.keep_out_m or vehicles[index].limits.keep_clear_m
        }
        if not self._guarded or len(vehicles) == 1:
            self._guarded, self._state.next_ns = {}, NEVER_NS

    def look_soon(self, now_ns: int) -> None:
        if self._guarded:
            self._state.next_ns = min(self._state.next_ns, now_ns + self._settings.lead_ns)

    def look(self, now_ns: int) -> None:
        navigator, state = self._navigator, self._state
        crafts = {i: self._forecast(i) for i in navigator.index.values() if navigator.is_tracked(i)}
        guarded = [index for index in self._guarded if index in crafts]
        state.next_ns = now_ns + self._settings.lead_ns
        if not guarded:
            return
        orbit_s = min(_LONGEST_PERIOD_S, *(period_s(crafts[index].state) for index in guarded))
        times_s = navigator.time_s + np.linspace(0, orbit_s, _SAMPLES)
        paths_m = np.array([navigator.model.path(c, times_s)[:, :3] for c in crafts.values()])
        state.next_ns = now_ns + to_ns(orbit_s / _SCREENINGS_IN_AN_ORBIT)
        for index in guarded:
            threat = self._threat(index, list(crafts), paths_m, times_s, now_ns)
            in_a_row = state.persistence.pop(crafts[index].name, 0) + 1
            if threat:
                state.persistence[crafts[index].name] = in_a_row
                self.look_soon(now_ns)
                self._tell_of(index, threat, in_a_row, orbit_s)

    def _threat(
        self, index: int, indices: list[int], paths_m: Array, times_s: Array, now_ns: int
    ) -> Approach | None:
        """The soonest approach inside the keep-out distance by more than its uncertainty."""
        navigator, executive = self._navigator, self._guarded[index]
        limits = navigator.vehicles[index].limits
        keep_out_m = limits.keep_out_m or limits.keep_clear_m
        own, orbit_s = indices.index(index), times_s[-1] - times_s[0]
        # What follows an arrival can wait until the last burn is ordered.
        count = min(int(np.searchsorted(times_s, executive.planned_until_s)) + 1, len(times_s))
        found = screen(paths_m, own, count, _NEAR * keep_out_m)
        near = np.flatnonzero(np.isfinite(found[:, 0])).tolist()
        nearest = np.argsort(np.linalg.norm(paths_m[:, 0] - paths_m[own, 0], axis=1), kind="stable")
        heeded = {*near, *nearest[: _NEAREST + 1].tolist()} - {own}
        executive.heed([indices[row] for row in sorted(heeded)])

        threats = []
        for row in near:
            if navigator.vehicles[indices[row]].name == executive.approach.partner:
                continue
            if not (limits.keep_out_m or self._cannot_manoeuvre(indices[row])):
                continue
            distance_m, ahead_s = float(found[row, 0]), found[row, 1] * orbit_s / (len(times_s) - 1)
            # One that is inside already may leave, but not go further in.
            least_m = min(keep_out_m, 0.9 * math.dist(paths_m[own, 0], paths_m[row, 0]))
            if distance_m >= _MARGINAL * least_m:
                continue
            sigmas = navigator.sigmas(index, indices[row])
            sigma_m = sigmas.position_m + 1.5 * math.tau * ahead_s / orbit_s * sigmas.a_m
            if sight := navigator.sight(indices[row]):
                # Its σ is mostly of the range, and may never be small. A prior alone may be wrong.
                seer = navigator.vehicles[sight.observer]
                is_sure = sight.range_sigma_m < KNOWN_SHARE * sight.range_m or sight.is_range_known
                if seer.camera or seer.ranger:
                    if sight.acquired_s is None or not is_sure:
                        continue
                    sigma_m = 0.0
            if distance_m + 2 * sigma_m < least_m:
                name = navigator.vehicles[indices[row]].name
                threats.append(Approach(name, float(times_s[0] + ahead_s), distance_m))
            elif distance_m - 2 * sigma_m < least_m and ahead_s < orbit_s / 4:
                self.look_soon(now_ns)  # Too close to call, and too soon to wait.
        return min(threats, key=lambda threat: threat.time_s, default=None)

    def _cannot_manoeuvre(self, index: int) -> bool:
        """Whether a neighbour has a keep-out distance and cannot keep it by itself."""
        executive = self._executives.get(index)
        has_one = self._navigator.vehicles[index].limits.keep_out_m > 0
        return has_one and (executive is None or executive.is_safe)

    def _tell_of(self, index: int, threat: Approach, in_a_row: int, orbit_s: float) -> None:
        executive = self._guarded[index]
        if not executive.may_escape(threat.time_s):
            return
        figures = Figures(
            other=threat.name, closest_ns=to_ns(threat.time_s), miss_m=threat.distance_m
        )
        when = wording.date(self._navigator.model.epoch, threat.time_s)
        text = f"{threat.name} will pass at {wording.length(threat.distance_m)} at {when}"
        ahead_s = threat.time_s - self._navigator.time_s
        # After an escape that did not help, the goal's own plan gets a little time to.
        wait_s = min(_RETRY_ORBITS * orbit_s, _RETRY_SHARE * ahead_s)
        since_ns = to_ns(self._navigator.time_s) - (executive.escape_ns or -NEVER_NS)
        if in_a_row > 2 and to_s(since_ns) < wait_s:
            return
        # A plan that is being made may yet remove the threat.
        is_imminent = ahead_s < _IMMINENT_LEADS * to_s(self._settings.lead_ns)
        fault = Fault.APPROACH_CONFIRMED
        if is_imminent and not executive.is_planning:
            fault = Fault.APPROACH_IMMINENT
        if not (
            self._report(Finding(fault, index, text, in_a_row, figures=figures)) or is_imminent
        ):
            self._report(Finding(Fault.APPROACH_SUSPECTED, index))
