"""Looks ahead for a neighbour inside the keep-out distance, and has the spacecraft avoid it."""

import math
from dataclasses import dataclass, field

import numpy as np

from fsw.conjunction.closest_approach import Approach
from fsw.conjunction.screening import screen
from fsw.dynamics.onboard import period_s
from fsw.executive.board import Board
from fsw.executive.executive import Executive
from fsw.executive.planning_inputs import Forecast
from interfaces.astro.arrays import Array
from interfaces.timebase import NEVER_NS, to_ns, to_s

_SCREENINGS_IN_AN_ORBIT = 8
_SAMPLES = 97  # over one orbit
_NEAR = 3.0  # Within this many keep-out distances, a neighbour constrains keeping too.
_MARGINAL = 1.1  # Within this many, a pass may prove to be inside as the estimate improves.
_LONGEST_PERIOD_S = 2 * 86400.0


@dataclass
class KeepOutState:
    next_ns: int = 0
    strikes: dict[str, int] = field(default_factory=dict)  # Screenings in a row that saw a threat.


class KeepOutMonitor:
    def __init__(
        self, board: Board, executives: list[Executive], forecast: Forecast, state: KeepOutState
    ) -> None:
        self._board, self._forecast, self.state = board, forecast, state
        self._guarded = [e for e in executives if e.vehicle.limits.keep_out_m]
        if not self._guarded or len(board.config.spacecraft) == 1:
            self._guarded, state.next_ns = [], NEVER_NS

    def look_soon(self) -> None:
        if self._guarded:
            self.state.next_ns = min(self.state.next_ns, self._board.now_ns + self._board.lead_ns)

    def look(self) -> None:
        board, navigator = self._board, self._board.navigator
        crafts = {i: self._forecast(i) for i in navigator.index.values() if navigator.is_tracked(i)}
        guarded = [executive for executive in self._guarded if executive.index in crafts]
        self.state.next_ns = board.now_ns + board.lead_ns
        if not guarded:
            return
        orbit_s = min(_LONGEST_PERIOD_S, *(period_s(crafts[e.index].state) for e in guarded))
        times_s = navigator.time_s + np.linspace(0, orbit_s, _SAMPLES)
        paths_m = np.array([board.model.path(craft, times_s)[:, :3] for craft in crafts.values()])
        self.state.next_ns = board.now_ns + to_ns(orbit_s / _SCREENINGS_IN_AN_ORBIT)
        for executive in guarded:
            threat = self._threat(executive, list(crafts), paths_m, times_s)
            strikes = self.state.strikes.pop(executive.name, 0) + 1
            if threat:
                self.state.strikes[executive.name] = strikes
                self.look_soon()
                self._respond(executive, threat, strikes)

    def _threat(
        self, executive: Executive, indices: list[int], paths_m: Array, times_s: Array
    ) -> Approach | None:
        """The soonest approach inside the keep-out distance by more than its uncertainty."""
        navigator, keep_out_m = self._board.navigator, executive.vehicle.limits.keep_out_m
        own, orbit_s = indices.index(executive.index), times_s[-1] - times_s[0]
        count = len(times_s)
        pursuit, manoeuvre = executive.pilot.state.pursuit, executive.sequencer.state.manoeuvre
        if pursuit and manoeuvre and manoeuvre.firings and not pursuit.is_holding:
            # What follows an arrival can wait until the last burn is ordered.
            count = min(int(np.searchsorted(times_s, manoeuvre.arrival_s)) + 1, count)
        found = screen(paths_m, own, count, _NEAR * keep_out_m)
        near = np.flatnonzero(np.isfinite(found[:, 0])).tolist()
        executive.pilot.state.near = [indices[row] for row in near]

        threats = []
        for row in near:
            distance_m, ahead_s = float(found[row, 0]), found[row, 1] * orbit_s / (len(times_s) - 1)
            # One that is inside already may leave, but not go further in.
            least_m = min(keep_out_m, 0.9 * math.dist(paths_m[own, 0], paths_m[row, 0]))
            if distance_m >= _MARGINAL * least_m:
                continue
            sigmas = navigator.sigmas(executive.index, indices[row])
            sigma_m = sigmas.position_m + 1.5 * math.tau * ahead_s / orbit_s * sigmas.a_m
            if distance_m + 2 * sigma_m < least_m:
                name = navigator.vehicles[indices[row]].name
                threats.append(Approach(name, float(times_s[0] + ahead_s), distance_m))
            elif distance_m - 2 * sigma_m < least_m and ahead_s < orbit_s / 4:
                self.look_soon()  # Too close to call, and too soon to wait for the next screening.
        return min(threats, key=lambda threat: threat.time_s, default=None)

    def _respond(self, executive: Executive, threat: Approach, strikes: int) -> None:
        """First have guidance look again, which costs least. If the threat persists, escape."""
        board, pilot = self._board, executive.pilot
        is_urgent = threat.time_s - board.navigator.time_s < 10 * to_s(board.lead_ns)
        if strikes == 1 and not is_urgent:
            pilot.check_now()
        elif not (pilot.is_escaping or (strikes == 1 and executive.sequencer.state.job)):
            text = f"{threat.name} will pass at {threat.distance_m:.1f} m at {threat.time_s:.0f} s"
            board.outbox.throttled_event(executive.name, "warning", "keep-out-predicted", text)
            if not executive.is_safe and strikes.bit_count() <= 2:  # Ever rarer, if nothing helps.
                pilot.escape(text)
        executive.wake()
