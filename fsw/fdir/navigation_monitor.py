"""Watches the navigation states, and judges whether the sensor or the filter is wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fsw.dynamics.onboard import SpacecraftState
from fsw.fdir.findings import Finding, Report
from fsw.fdir.table import Fault
from fsw.navigation import track as news
from fsw.navigation.navigator import Navigator
from fsw.navigation.thrust_states import ALONG_SIGMA
from fsw.navigation.track import Track
from fsw.navigation.update import POSITION_FLOOR_M, VELOCITY_FLOOR_M_S, is_an_orbit
from fsw.planning.settings import Settings
from interfaces.astro.arrays import Array

_YOUNG_UPDATES = 30
_LARGEST_SURPRISE_M_S2 = 0.1  # More than an unannounced burn or a poor model would explain.


@dataclass
class Suspicion:
    """The last gated state, and how many in a row have told the same story."""

    estimate: SpacecraftState
    residual: tuple[float, ...]
    agreeing: int = 1


class NavigationMonitor:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        report: Report,
        suspicions: dict[str, Suspicion],
    ) -> None:
        self._navigator, self._settings = navigator, settings
        self._report, self._suspicions = report, suspicions

    def look(self, index: int, reading: Array) -> None:
        track, name = self._navigator.tracks[index], self._navigator.vehicles[index].name
        bits, age_s = int(track["news"]), self._navigator.time_s - track["accepted_s"]
        stale = f"no good state for {age_s:.0f} s; no burn will be ordered"
        for bit, fault, text in (
            (news.STARTED, Fault.FIRST_STATE, ""),
            (news.FROZEN, Fault.FROZEN, "a state repeats the last one's position; it is ignored"),
            (news.WENT_STALE, Fault.STALE, stale),
            (news.RECOVERED, Fault.RECOVERED, "good states have returned"),
            (
                news.IMPOSSIBLE,
                Fault.IMPOSSIBLE,
                "a state is not on an orbit of the Earth; it is ignored",
            ),
        ):
            if bits & bit:
                self._report(Finding(fault, index, text))
        if bits & news.LOST:
            text = "the estimate is no longer an orbit, or is over 30 days old"
            self._report(Finding(Fault.LOST, index, text, reason="the estimate was lost"))
        if bits & news.LOST or not bits & news.GATED:
            return
        distance = f"{math.hypot(*track['residual'][:3]):.4g} m"
        distance += f" and {math.hypot(*track['residual'][3:]):.3g} m/s"
        fault, where = Fault.OUTLIER, "from the estimate"
        if _thrust_explains(track):
            fault, where = Fault.THRUST_CHANGED, "off in a burn"
        self._report(Finding(fault, index, f"a state is {distance} {where}; it is gated"))
        text = f"{track['rejections']} states in a row were gated, the last by {distance}"
        text += "; it starts from that one"
        reason = f"the estimate of {name} was wrong by {distance}"
        for fault, count, evidence in self._explanations(index, track):
            finding = Finding(fault, index, text, count, reason, evidence)
            if is_an_orbit(reading) and self._report(finding):
                return

    def _explanations(
        self, index: int, track: Track
    ) -> Iterator[tuple[Fault, int, tuple[float, ...]]]:
        """What may lie behind the gated states, each with its count and evidence."""
        navigator, parameters = self._navigator, self._settings.parameters
        name, residual = navigator.vehicles[index].name, track["residual"]
        last = self._suspicions.get(name) if track["rejections"] > 1 else None
        now = self._suspicions[name] = Suspicion(navigator.craft(index), tuple(residual.tolist()))
        if last is None:
            yield Fault.WRONG_ESTIMATE, 1, ()
            return

        elapsed_s = navigator.time_s - last.estimate.time_s
        starts = np.array(last.estimate.state) + np.array([np.zeros(6), last.residual])
        ends = navigator.model.paths(last.estimate, starts, [navigator.time_s])[0]
        mismatch = residual - (ends[1] - ends[0])
        off_m, off_m_s = math.hypot(*mismatch[:3]), math.hypot(*mismatch[3:])
        floors = np.array([POSITION_FLOOR_M, VELOCITY_FLOOR_M_S]) ** 2
        variances = 2 * (track["variances"] + track["extra_variances"] + floors)
        gate_m, gate_m_s = parameters.outlier_sigmas * np.sqrt(variances)
        if (
            off_m <= gate_m + (gate_m_s + off_m_s) * elapsed_s
            and off_m_s <= gate_m_s + _LARGEST_SURPRISE_M_S2 * elapsed_s
        ):
            now.agreeing = last.agreeing + 1

        is_young = track["updates"] < _YOUNG_UPDATES
        # No force moves a spacecraft without changing its velocity, so the sensor is more suspect.
        is_jump = not is_young and math.hypot(*residual[3:]) < gate_m_s
        lacks_a_force = is_young and off_m_s > gate_m_s / 2  # It is wrong again so soon.
        process_m2_s3 = (min(off_m_s**2 / elapsed_s, 1.0),) if lacks_a_force else ()
        yield Fault.POSITION_JUMP if is_jump else Fault.WRONG_ESTIMATE, now.agreeing, process_m2_s3
        if off_m + off_m_s < 1e5:
            fault = Fault.NOISY_AT_START if is_young else Fault.NOISY_SENSOR
            yield fault, int(track["rejections"]), (off_m**2, off_m_s**2)


def _thrust_explains(track: Track) -> bool:
    """Whether the thruster could have made a residual by changing in the course of a burn."""
    most_m_s = 1.5 * track["unsure_dv_m_s"] / ALONG_SIGMA * track["rejections"]
    most_m = most_m_s * (track["time_s"] - track["accepted_s"]) + 5 * track["variances"][0] ** 0.5
    residual = track["residual"]
    return math.hypot(*residual[3:]) < most_m_s and math.hypot(*residual[:3]) < most_m
