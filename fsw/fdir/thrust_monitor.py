"""Compares each burn with what navigation saw of it."""

import math
from dataclasses import dataclass

from fsw.fdir.findings import Finding, Report
from fsw.fdir.table import Fault
from fsw.navigation.navigator import Navigator
from fsw.navigation.track import BURN_SEEN, LEAK, LEAKING

_FIRST_SIGMA, _SCATTER, _WANDER = 0.05, 0.015, 0.002  # of the thrust: at first, and for each burn
_LEAST_SCALE, _MOST_SCALE = 0.05, 3.0
_WORTH_TELLING = 0.05
_PLAIN_SIGMAS = 3.5


@dataclass
class Calibration:
    variance: float = _FIRST_SIGMA**2
    told_scale: float = 1.0
    without_effect: int = 0  # burns in a row


class ThrustMonitor:
    def __init__(
        self, navigator: Navigator, report: Report, calibrations: dict[str, Calibration]
    ) -> None:
        self._navigator, self._report, self._calibrations = navigator, report, calibrations

    def look(self, index: int) -> None:
        navigator, report = self._navigator, self._report
        track, name = navigator.tracks[index], navigator.vehicles[index].name
        if track["news"] & LEAKING:
            text = (
                f"{math.hypot(*track['x'][LEAK:]):.0%} of the thrust goes on after the burn's end"
            )
            report(Finding(Fault.STUCK, index, text, reason="the thruster's valve is stuck open"))
            return
        if not track["news"] & BURN_SEEN:
            return
        calibration = self._calibrations.setdefault(name, Calibration())
        seen = float(track["seen_weighted_scale"] / track["seen_information"])
        sigma, believed = 1 / math.sqrt(track["seen_information"]), float(track["thrust_scale"])
        track["seen_information"] = track["seen_weighted_scale"] = 0.0

        if seen < max(_LEAST_SCALE, 3 * sigma) and believed - seen > 6 * sigma:
            count = calibration.without_effect = calibration.without_effect + 1
            text = f"{count} burns in a row had no effect"
            if report(Finding(Fault.DEAD, index, text, count, "the thruster is dead")):
                calibration.without_effect = 0
            else:
                report(Finding(Fault.NO_EFFECT, index, "navigation saw nothing of a burn"))
            return
        if seen > 3 * sigma:
            calibration.without_effect = 0

        if believed == 1 and abs(seen - 1) < _PLAIN_SIGMAS * sigma:
            return  # The rating stands until a burn tells against it; noise does not.

        variance = sigma**2 + _SCATTER**2
        calibration.variance += _WANDER**2
        if (seen - believed) ** 2 > 16 * (calibration.variance + variance):  # It has changed.
            calibration.variance += (seen - believed) ** 2
        gain = calibration.variance / (calibration.variance + variance)
        calibration.variance *= 1 - gain
        scale = min(max(believed + gain * (seen - believed), _LEAST_SCALE), _MOST_SCALE)
        report(Finding(Fault.THRUST_MEASURED, index, evidence=(scale,)))
        if abs(scale - calibration.told_scale) > _WORTH_TELLING + 2 * calibration.variance**0.5:
            calibration.told_scale = scale
            text = f"the thruster delivers {scale:.1%} of its rating; burns will allow for that"
            fault = Fault.THRUST_OFF_RATING if abs(scale - 1) > 0.1 else Fault.THRUST_NEAR_RATING
            report(Finding(fault, index, text))
