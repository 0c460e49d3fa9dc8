"""Compares a body's measured attitude with what it should be by now, and names the cause."""

import math
from collections.abc import Mapping

from fsw.executive.pointing import Miss, Pointing
from fsw.fdir.findings import Finding, Protected, Report
from fsw.fdir.table import Fault
from fsw.navigation.navigator import Navigator
from fsw.navigation.state import ATTITUDE_NEWS
from interfaces import wording
from interfaces.messages.telemetry import Figures

_MOVING_SHARE = 0.03  # of the believed slew rate: less may be the sensor's noise
_MOST_OFFSET_RAD = math.radians(20)  # A body at rest that is further off has not turned at all.


class PointingMonitor:
    def __init__(
        self, navigator: Navigator, report: Report, executives: Mapping[int, Protected]
    ) -> None:
        self._navigator, self._report = navigator, report
        self._bodies = {i: each for i, each in executives.items() if navigator.vehicles[i].body}

    def look(self, now_ns: int) -> None:
        """Whenever navigation has news of an attitude, and in the last cycle before a burn."""
        alerts = self._navigator.records["alerts"]
        for index, executive in self._bodies.items():
            pointing = executive.pointing
            is_due = alerts[index] & ATTITUDE_NEWS or now_ns >= pointing.state.gate_ns
            if executive.is_shadow or not is_due:
                continue
            alerts[index] &= ~ATTITUDE_NEWS
            executive.wake()
            is_stale = bool(self._navigator.states[index].is_attitude_stale)
            miss = pointing.miss(now_ns)
            if is_stale and (not pointing.state.is_outage_told or (miss and miss.order)):
                self._report(Finding(Fault.ATTITUDE_STALE, index, pointing.outage()))
            elif pointing.state.is_outage_told and not is_stale:
                self._report(Finding(Fault.ATTITUDE_RECOVERED, index, "attitudes are heard again"))
            pointing.state.is_outage_told = is_stale
            if miss and not is_stale:
                self._name_the_cause(index, pointing, miss, now_ns)

    def _name_the_cause(self, index: int, pointing: Pointing, miss: Miss, now_ns: int) -> None:
        rate_rad_s, order = float(self._navigator.states[index].turn_rad_s), miss.order
        place = f"the attitude of burn {order.fire.id}" if order else "its attitude"
        off = f"the body is {math.degrees(miss.error_rad):.1f}° from {place}"
        if order and now_ns >= order.fire.start_ns:
            fault, text = Fault.POINTING_LOST, f"{off}, which is stopped"
        elif math.degrees(rate_rad_s) > _MOVING_SHARE * pointing.turning.body.slew_deg_s:
            rate = wording.number(round(math.degrees(rate_rad_s), 3))
            fault, text = Fault.SLEW_SLOW, f"{off}, and still turns, at {rate}°/s"
        elif miss.error_rad < _MOST_OFFSET_RAD:
            fault, text = Fault.POINTING_OFFSET, f"{off}, and has come to rest there"
        else:
            fault, text = Fault.NOT_TURNING, f"{off}, and does not turn"
        pointing.note_failure(now_ns)
        figures = Figures(order=order.fire.id) if order else None
        evidence = rate_rad_s, *miss.wanted
        self._report(Finding(fault, index, text, evidence=evidence, figures=figures))
        count = pointing.state.failures
        text = f"the body has failed to point {count} times in a row; it goes on trying: {text}"
        self._report(Finding(Fault.POINTING_FAILED, index, text, count, figures=figures))
