"""Runs the monitors, and answers their findings as the fault table says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from fsw.dynamics.onboard import SpacecraftState
from fsw.fdir.findings import Finding, Protected
from fsw.fdir.keep_out_monitor import KeepOutMonitor, KeepOutState
from fsw.fdir.navigation_monitor import NavigationMonitor, Suspicion
from fsw.fdir.table import Response
from fsw.fdir.thrust_monitor import Calibration, ThrustMonitor
from fsw.navigation.grouping import release_dependants
from fsw.navigation.navigator import Navigator
from fsw.navigation.thrust_states import doubt_thrust
from fsw.navigation.update import start
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from interfaces.astro.arrays import Array
from interfaces.timebase import to_ns

_REGROUP_NS = to_ns(600)  # Neighbours drift little in this time, against the reach of a base.
_OFF_COURSE_SCALE = 0.02  # A burn that moves the thrust scale this much has left the screened path.


@dataclass
class FaultProtectionState:
    next_regroup_ns: int = 0
    suspicions: dict[str, Suspicion] = field(default_factory=dict)
    calibrations: dict[str, Calibration] = field(default_factory=dict)
    keep_out: KeepOutState = field(default_factory=KeepOutState)


class FaultProtection:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        executives: Mapping[int, Protected],
        forecast: Callable[[int], SpacecraftState],
        state: FaultProtectionState,
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._executives, self.state = executives, state
        self._navigation = NavigationMonitor(navigator, settings, self.report, state.suspicions)
        self._thrust = ThrustMonitor(navigator, self.report, state.calibrations)
        self._keep_out = KeepOutMonitor(
            navigator, settings, self.report, executives, forecast, state.keep_out
        )

    @property
    def next_ns(self) -> int:
        """When the slow group next has work."""
        return min(self.state.next_regroup_ns, self.state.keep_out.next_ns)

    def take_news(self, readings: Array, quality: Array) -> None:
        """In the fast group: look at whatever the filters flagged in this cycle."""
        self._readings, self._quality = readings, quality
        for index in np.flatnonzero(self._navigator.tracks["news"]).tolist():
            self._navigation.look(index, readings[index])
            self._thrust.look(index)

    def run_slow_group(self) -> None:
        now_ns = self._outbox.time_ns
        if now_ns >= self.state.next_regroup_ns:
            self._navigator.regroup()
            self.state.next_regroup_ns = now_ns + _REGROUP_NS
        if now_ns >= self.state.keep_out.next_ns:
            self._keep_out.look(now_ns)

    def report(self, finding: Finding) -> bool:
        """Raise the finding's event and respond, if it has persisted. Returns whether it has."""
        rule, count = finding.fault.value, finding.count
        if count is not None and count < rule.persistence.count(self._settings.parameters):
            return False
        if rule.event:
            say = self._outbox.throttled_event if rule.is_throttled else self._outbox.event
            name = self._navigator.vehicles[finding.index].name
            say(name, rule.severity, rule.event, finding.text)
        for response in rule.responses:
            self._respond(response, finding)
        return True

    def _respond(self, response: Response, finding: Finding) -> None:
        navigator, index, reason = self._navigator, finding.index, finding.reason or finding.text
        track, executive = navigator.tracks[index], self._executives.get(index)
        match response:
            case Response.DOUBT_THRUST:
                doubt_thrust(track)
                track["p"][:6, :6] += np.diag(track["residual"] ** 2)
            case Response.RAISE_PROCESS_NOISE:  # The evidence is its density in m²/s³, if any.
                densities = track["extra_process_m2_s3"], *finding.evidence
                track["extra_process_m2_s3"] = max(densities)
            case Response.DISTRUST_SENSOR:  # The evidence is variances of position and velocity.
                track["extra_variances"] = finding.evidence
            case Response.RESTART_FILTER:
                release_dependants(navigator.tracks, index, track["residual"].tolist())
                start(track, navigator.time_s, self._readings[index], self._quality[index])
            case Response.RELEASE_DEPENDANTS:
                release_dependants(navigator.tracks, index, [0.0] * 6)
            case Response.CALIBRATE:  # The evidence is the new thrust scale.
                if abs(finding.evidence[0] - track["thrust_scale"]) > _OFF_COURSE_SCALE:
                    self._respond(Response.SCREEN, finding)
                track["thrust_scale"] = finding.evidence[0]
            case Response.REGROUP:
                self.state.next_regroup_ns = 0
            case Response.SCREEN:
                self._keep_out.look_soon(self._outbox.time_ns)
            case Response.REPLAN:
                for each in self._executives.values():
                    each.replan(index, reason)
            case Response.CHECK_PLAN if executive:
                executive.check_plan()
            # If nothing helps, it tries ever more rarely: at counts with at most two bits set.
            case Response.AVOID if executive and (finding.count or 1).bit_count() <= 2:
                executive.avoid(reason)
            case Response.SAFE_MODE if executive:
                executive.make_safe(reason)
