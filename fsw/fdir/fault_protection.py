"""Runs the monitors, and answers their findings as the fault table says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from fsw.executive.forecasts import Forecasts
from fsw.fdir.corridor_monitor import CorridorMonitor, CorridorState
from fsw.fdir.findings import Finding, Protected
from fsw.fdir.keep_out_monitor import KeepOutMonitor, KeepOutState
from fsw.fdir.navigation_monitor import GatedRun, NavigationMonitor
from fsw.fdir.pointing_monitor import PointingMonitor
from fsw.fdir.progress_monitor import ProgressMonitor
from fsw.fdir.sight_monitor import sight_findings
from fsw.fdir.table import MONITORS, Fault, Response
from fsw.fdir.thrust_monitor import ThrustMonitor, ThrustRecord
from fsw.navigation.grouping import release_dependants
from fsw.navigation.manoeuvres import distrust_model, take_manoeuvre, widen_by_residual
from fsw.navigation.navigator import Navigator
from fsw.navigation.thrust_states import doubt_thrust
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from interfaces.config.onboard import describe_forces
from interfaces.timebase import to_ns

_REGROUP_NS = to_ns(600)  # Neighbours drift little in this time, against the reach of a base.
_OFF_COURSE_SCALE = 0.02  # A burn that moves the thrust scale this much has left the screened path.


@dataclass
class FaultProtectionState:
    next_regroup_ns: int = 0
    gated_runs: dict[str, GatedRun] = field(default_factory=dict)
    calibrations: dict[str, ThrustRecord] = field(default_factory=dict)
    keep_out: KeepOutState = field(default_factory=KeepOutState)
    switched_off: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by spacecraft
    corridor: CorridorState = field(default_factory=CorridorState)


class FaultProtection:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        executives: Mapping[int, Protected],
        forecasts: Forecasts,
        state: FaultProtectionState,
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._executives, self.state = executives, state
        self._navigation = NavigationMonitor(navigator, settings, self.report, state.gated_runs)
        self._thrust = ThrustMonitor(navigator, settings, self.report, state.calibrations)
        self._keep_out = KeepOutMonitor(
            navigator, settings, self.report, executives, forecasts.approved, state.keep_out
        )
        self._corridor = CorridorMonitor(
            navigator, settings, self.report, executives, state.corridor
        )
        self._progress = ProgressMonitor(outbox.epoch, self.report, executives)
        self._pointing = PointingMonitor(navigator, self.report, executives)

    @property
    def next_ns(self) -> int:
        """When the slow group next has work."""
        return min(
            self.state.next_regroup_ns,
            self.state.keep_out.next_ns,
            self._progress.next_ns,
            self._corridor.next_ns,
        )

    def take_alerts(self) -> None:
        """In the fast group: look at whatever the filters flagged in this cycle."""
        for index, alerts in self._navigator.alerts():
            self._navigation.look(index, alerts)
            self._thrust.look(index, alerts)
        for finding in sight_findings(self._navigator, self._executives):
            self.report(finding)

    def run_slow_group(self) -> None:
        now_ns = self._outbox.time_ns
        if now_ns >= self.state.next_regroup_ns:
            self._navigator.regroup()
            if self._navigator.choose_model():
                text = f"plans now use {describe_forces(self._navigator.model.environment)}"
                for index in self._navigator.index.values():
                    self.report(Finding(Fault.MODEL_CHOSEN, index, text))
            self.state.next_regroup_ns = now_ns + _REGROUP_NS
        self._corridor.look(now_ns)
        if now_ns >= self.state.keep_out.next_ns:
            self._keep_out.look(now_ns)
        self._progress.look(now_ns)
        self._pointing.look(now_ns)

    def reset_calibration(self, index: int) -> None:
        """Take the thruster to be as rated, and forget the evidence against it."""
        self._navigator.reset_calibration(index)
        self.state.calibrations.pop(self._navigator.vehicles[index].name, None)

    def switch(self, index: int, monitor: str, on: bool) -> None:
        """Raises ValueError unless there is such a monitor."""
        if monitor not in MONITORS:
            raise ValueError(f"there is no monitor {monitor!r}; choose from {', '.join(MONITORS)}")
        off = set(self.switched_off(index)) - {monitor} | (set() if on else {monitor})
        self.state.switched_off[self._navigator.vehicles[index].name] = tuple(sorted(off))

    def switched_off(self, index: int) -> tuple[str, ...]:
        return self.state.switched_off.get(self._navigator.vehicles[index].name, ())

    def reconfigure(self) -> None:
        """After a vehicle's limits have changed."""
        self._keep_out.reconfigure()
        self._keep_out.look_soon(self._outbox.time_ns)

    def report(self, finding: Finding) -> bool:
        """Raise the finding's event and respond, if it has persisted. Returns whether it has."""
        rule, count = finding.fault.value, finding.count
        if count is not None and count < rule.persistence.count(self._settings.parameters):
            return False
        if any(
            finding.fault in MONITORS.get(name, ()) for name in self.switched_off(finding.index)
        ):
            return False
        if rule.event:
            say = self._outbox.throttled_event if rule.is_throttled else self._outbox.event
            name = self._navigator.vehicles[finding.index].name
            say(name, rule.severity, rule.event, finding.text, finding.figures)
        for response in rule.responses:
            self._respond(response, finding)
        return True

    def _respond(self, response: Response, finding: Finding) -> None:
        navigator, index, reason = self._navigator, finding.index, finding.reason or finding.text
        state, executive = navigator.states[index], self._executives.get(index)
        match response:
            case Response.DOUBT_THRUST:
                doubt_thrust(state)
                widen_by_residual(state)
            case Response.RAISE_PROCESS_NOISE:  # The evidence is the misfit in m/s, and its time.
                distrust_model(state, *finding.evidence)
                widen_by_residual(state)
            case Response.TAKE_IMPULSE if finding.impulses:
                take_manoeuvre(
                    navigator.states, index, navigator.model, finding.impulses, is_gated=True
                )
            case Response.RESTART_FILTER:
                navigator.restart(index)
            case Response.RELEASE_DEPENDANTS:
                release_dependants(navigator.states, index, [0.0] * 6)
            case Response.CALIBRATE:  # The evidence is scale and tilt, variances, and if plain.
                if math.dist(finding.evidence[:4], state.calibration) > _OFF_COURSE_SCALE:
                    self._respond(Response.SCREEN, finding)
                state.calibration[:] = finding.evidence[:4]
                state.calibration_variances[:] = finding.evidence[4:8]
                state.is_off_rating |= int(finding.evidence[8])
            case Response.REGROUP:
                self.state.next_regroup_ns = 0
            case Response.SCREEN:
                self._keep_out.look_soon(self._outbox.time_ns)
                if executive:
                    executive.screen()
            case Response.REPLAN:
                for each in self._executives.values():
                    each.replan(index, reason)
            case Response.TAKE_SPARE if executive and executive.take_spare():
                self.reset_calibration(index)
            case Response.RETREAT:
                for each in self._executives.values():
                    each.modes.retreat_from_fault(self._navigator.vehicles[index].name, reason)
            case Response.CHECK_PLAN if executive:
                executive.check_plan()
            case Response.REPLAN_GOAL if executive:
                executive.replan_goal(reason)
            case Response.AVOID if executive:
                executive.avoid(reason)
            case Response.ALLOW_FOR_SLEW if (
                executive
            ):  # The evidence is the rate, and the attitude.
                executive.pointing.allow_for_slew(finding.evidence[0])
            case Response.ALLOW_FOR_OFFSET if executive:
                _, w, x, y, z = finding.evidence
                executive.pointing.allow_for_offset((w, x, y, z))
            case Response.STOP_AIMED_BURNS if executive:
                executive.stop_aimed_burns(reason)
            case Response.GIVE_UP_BRANCH if executive and not executive.is_shadow:
                if executive.switch_branch(reason):
                    self.reset_calibration(index)
                else:
                    executive.modes.make_safe(reason)
