"""Runs the monitors, and turns what they find into responses."""

import numpy as np

from fsw.executive.board import Board
from fsw.executive.executive import Executive
from fsw.executive.planning_inputs import Forecast
from fsw.fdir.keep_out_monitor import KeepOutMonitor
from fsw.fdir.navigation_monitor import NavigationMonitor
from fsw.fdir.thrust_monitor import ThrustMonitor
from fsw.navigation.track import LOST, RECOVERED, STARTED
from fsw.state import CoreState
from interfaces.astro.arrays import Array
from interfaces.timebase import to_ns

_REGROUP_NS = to_ns(600)
_OFF_COURSE = 0.02  # A burn that moves the thrust scale this much has left the screened path.


class FaultProtection:
    def __init__(
        self, board: Board, executives: dict[str, Executive], forecast: Forecast, state: CoreState
    ) -> None:
        self._board, self._executives, self._state = board, executives, state
        self._navigation = NavigationMonitor(board, state.suspicions)
        self._thrust = ThrustMonitor(board, state.calibrations)
        self._keep_out = KeepOutMonitor(board, [*executives.values()], forecast, state.keep_out)

    @property
    def next_ns(self) -> int:
        """When the slow group next has work."""
        return min(self._state.next_regroup_ns, self._state.keep_out.next_ns)

    def take_news(self, readings: Array, quality: Array) -> None:
        """In the fast group: respond to whatever the filters saw in this cycle."""
        navigator = self._board.navigator
        for index in np.flatnonzero(navigator.tracks["news"]).tolist():
            wrong = self._navigation.look(index, readings[index], quality[index])
            if wrong or navigator.tracks["news"][index] & (STARTED | RECOVERED | LOST):
                self._state.next_regroup_ns = 0
                self._keep_out.look_soon()
            if wrong:
                self._start_over(index, wrong)
            believed_scale = float(navigator.tracks["thrust_scale"][index])
            fault = self._thrust.look(index)
            if fault or abs(navigator.tracks["thrust_scale"][index] - believed_scale) > _OFF_COURSE:
                self._keep_out.look_soon()
            if fault and (executive := self._executives.get(navigator.vehicles[index].name)):
                executive.make_safe(fault)

    def run_slow_group(self) -> None:
        now_ns = self._board.now_ns
        if now_ns >= self._state.next_regroup_ns:
            self._board.navigator.regroup()
            self._state.next_regroup_ns = now_ns + _REGROUP_NS
        if now_ns >= self._state.keep_out.next_ns:
            self._keep_out.look()

    def _start_over(self, index: int, reason: str) -> None:
        """Every plan that rests on this spacecraft's old estimate is worthless."""
        for executive in self._executives.values():
            pursuit = executive.pilot.state.pursuit
            if pursuit and index in executive.briefing.concerned(pursuit.goal):
                executive.pilot.check_now(start_over=reason)
                executive.wake()
