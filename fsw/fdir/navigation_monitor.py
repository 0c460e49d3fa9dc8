"""Watches the navigation states, and judges what lies behind those that do not fit."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.dynamics.onboard import SpacecraftState
from fsw.fdir.findings import Finding, Report
from fsw.fdir.table import Fault
from fsw.navigation import state as alert
from fsw.navigation.manoeuvres import Manoeuvre, concluded, fit_impulse, is_model_error, stray_m_s
from fsw.navigation.navigator import Navigator
from fsw.navigation.state import POSITION_ONLY, FilterState
from fsw.planning.settings import Settings
from fsw.telemetry.figures import burn_figures
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.messages.telemetry import Figures
from interfaces.timebase import bounded_ns

_YOUNG_UPDATES = 10  # Until then a filter may rest on a bad first state.
_LARGEST_UNEXPLAINED_M_S2 = 0.1  # More than an unannounced burn or a poor model would explain.
_PLAIN_SIGMAS = 4.0
_GLITCH_GATES = 4.0  # Receivers' velocities have glitches. One within so many gates is no news.
_LONGEST_HIDDEN_S = 600.0  # How long a slow drift can pass for a receiver's error.

_PLAIN_FINDINGS = (
    (alert.STARTED, Fault.FIRST_STATE, ""),
    (alert.FROZEN, Fault.FROZEN, "a state repeats the last one's position; it is ignored"),
    (alert.RECOVERED, Fault.RECOVERED, "good states have returned"),
    (alert.IMPOSSIBLE, Fault.IMPOSSIBLE, "a state is not on an orbit of the Earth; it is ignored"),
)


@dataclass
class GatedRun:
    """The last gated state, and how many in a row agree with it."""

    estimate: SpacecraftState
    residual: tuple[float, ...]
    agreeing: int = 1
    first: tuple[float, ...] = ()  # The position residual of the first of those, and its time.
    untold: str = ""  # An outlier that may yet prove to be a manoeuvre.


class NavigationMonitor:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        report: Report,
        gated_runs: dict[str, GatedRun],
    ) -> None:
        self._navigator, self._settings = navigator, settings
        self._report, self._gated_runs = report, gated_runs

    def look(self, index: int, alerts: int) -> None:
        navigator, report = self._navigator, self._report
        for bit, fault, text in _PLAIN_FINDINGS:
            if alerts & bit:
                report(Finding(fault, index, text))
        if alerts & alert.WENT_STALE:
            age_s = navigator.time_s - navigator.states[index].accepted_s
            text = (
                f"no good state for {wording.span(age_s)}; only an avoidance burn will be ordered"
            )
            report(Finding(Fault.STALE, index, text, figures=Figures(age_ns=bounded_ns(age_s))))
        if alerts & alert.LOST:
            text = "the estimate is no longer an orbit, or is over 30 days old"
            report(Finding(Fault.LOST, index, text, reason="the estimate was lost"))
        if alerts & alert.GATE_CLEARED:
            run = self._gated_runs.pop(navigator.vehicles[index].name, None)
            if run and run.untold:
                report(Finding(Fault.OUTLIER, index, run.untold, figures=_error(run)))
        if alerts & alert.GATED:
            self._look_at_gated(index, navigator.states[index])
        if alerts & alert.IMPULSE_SEEN:
            report(Finding(Fault.IMPULSE_SEEN, index))
        for news in concluded(navigator.states, index) if alerts & alert.SIZING else ():
            if isinstance(news, Manoeuvre):
                report(self._finding_of(news))
            else:
                report(Finding(Fault.MANOEUVRE_SIZED, news, reason="an unannounced manoeuvre"))

    def _finding_of(self, manoeuvre: Manoeuvre) -> Finding:
        time_s, dv_rtn_m_s = float(manoeuvre.time_s), tuple(manoeuvre.dv_rtn_m_s.tolist())
        figures = burn_figures(dv_rtn_m_s, time_s, time_s, sigma_m_s=float(manoeuvre.sigma_m_s))
        text = (
            f"an unannounced Δv of {wording.speed(figures.dv_m_s)},"
            f" give or take {wording.number(figures.sigma_m_s, 1)},"
            f" at about {wording.date(self._navigator.model.epoch, time_s)};"
            f" on the RTN axes it is {wording.vector(dv_rtn_m_s, 3)}"
        )
        if manoeuvre.or_else is not None:
            text += (
                f"; or else {self._navigator.vehicles[manoeuvre.or_else].name} made the opposite"
            )
        return Finding(Fault.MANOEUVRE, manoeuvre.spacecraft, text, figures=figures)

    def _look_at_gated(self, index: int, state: FilterState) -> None:
        navigator, report = self._navigator, self._report
        name, gate = navigator.vehicles[index].name, self._settings.parameters.outlier_sigmas
        last = self._gated_runs.get(name) if state.rejections > 1 else None
        now, variances = self._extend_run(name, state, last)
        residual = np.array(now.residual)
        off_m, off_m_s = math.hypot(*residual[:3]), math.hypot(*residual[3:])
        sigma_m, sigma_m_s = np.sqrt(variances + np.diag(state.p)[:6].reshape(2, 3).max(axis=1))
        distance, figures = wording.length(off_m), _error(now)
        if not state.quality[POSITION_ONLY]:
            distance += f" and {wording.speed(off_m_s)}"
        unseen_s = max(state.time_s - state.accepted_s, state.spacing_s, 1e-3)

        thrust_m_s = 1.5 * state.doubtful_dv_m_s * state.rejections
        thrust_m = thrust_m_s * min(unseen_s, navigator.stale_after_s) + 5 * sigma_m
        if off_m_s < thrust_m_s and off_m < thrust_m:
            text = f"a state is {distance} off in a burn"
            report(Finding(Fault.THRUST_CHANGED, index, text, figures=figures))
            return
        could_be_real = off_m < gate * sigma_m + 3 * (off_m_s + 3 * sigma_m_s) * unseen_s
        is_after_a_gap = unseen_s > navigator.stale_after_s + state.rejections * state.spacing_s
        pace_m_s = off_m_s - _PLAIN_SIGMAS * sigma_m_s
        if state.quality[POSITION_ONLY] or is_after_a_gap:
            pace_m_s = max(pace_m_s, (off_m - _PLAIN_SIGMAS * sigma_m) / (2 * unseen_s))
        if (
            could_be_real
            and pace_m_s > 0
            and is_model_error(state, navigator.model, pace_m_s, unseen_s, 2 * unseen_s)
        ):
            report(Finding(Fault.POOR_MODEL, index, evidence=(pace_m_s, unseen_s)))
            return
        moved_m = off_m - _PLAIN_SIGMAS * math.sqrt(variances[0])
        whole_m_s = max(off_m_s, moved_m / (2 * unseen_s))
        if 0 < whole_m_s < stray_m_s(state, navigator.whole_model, unseen_s):
            report(Finding(Fault.POOR_MODEL, index, evidence=(whole_m_s, unseen_s, True)))
            return

        # No force moves a spacecraft without changing its velocity.
        is_moving = off_m_s > _PLAIN_SIGMAS * sigma_m_s
        text = f"a state is {distance} from the estimate; it is gated"
        if not could_be_real or state.rejections > 2 * self._settings.parameters.restart_after:
            report(Finding(Fault.OUTLIER, index, text, figures=figures))
        elif off_m > gate * sigma_m or off_m_s > _GLITCH_GATES * gate * sigma_m_s:
            now.untold = text

        is_young = state.updates < _YOUNG_UPDATES
        if now.agreeing > 1 and not is_young and (is_moving or is_after_a_gap):
            hidden_s = min(gate * sigma_m / max(off_m_s, 1e-9), _LONGEST_HIDDEN_S)
            since_s = state.accepted_s - state.spacing_s - hidden_s
            found = fit_impulse(state, navigator.model, residual, variances, since_s)
            if found and report(Finding(Fault.STEP, index, count=now.agreeing, impulses=found)):
                del self._gated_runs[name]
                return
        text = f"{state.rejections} states in a row were gated, the last by {distance}"
        text += "; it starts from that one"
        reason = f"the estimate of {name} was wrong by {distance}"
        fault = Fault.WRONG_ESTIMATE if is_young or is_moving else Fault.POSITION_JUMP
        for each, count in (fault, now.agreeing), (Fault.NOISY_SENSOR, int(state.rejections)):
            finding = Finding(each, index, text, count, reason, figures=figures)
            if navigator.can_restart(index) and report(finding):
                del self._gated_runs[name]
                return

    def _extend_run(
        self, name: str, state: FilterState, last: GatedRun | None
    ) -> tuple[GatedRun, Array]:
        """The run with this state in it, and the variances of its residual."""
        estimate = SpacecraftState(name, float(state.time_s), tuple(state.x[:6].tolist()))
        residual, variances = state.residual.copy(), state.residual_variances.copy()
        now = self._gated_runs[name] = GatedRun(estimate, ())
        now.first = (*residual[:3].tolist(), estimate.time_s)
        elapsed_s = estimate.time_s - last.estimate.time_s if last else 0.0
        if state.quality[POSITION_ONLY]:
            residual[3:], variances[1] = 0.0, (_LARGEST_UNEXPLAINED_M_S2 * state.spacing_s) ** 2
        if last and last.first and elapsed_s > 0:
            _add_slope(state, residual, variances, last.first)
        now.residual = tuple(residual.tolist())
        if not (last and elapsed_s > 0):
            return now, variances

        starts = np.array(last.estimate.state) + np.array([np.zeros(6), last.residual])
        ends = self._navigator.model.paths(last.estimate, starts, [estimate.time_s])[0]
        mismatch = residual - (ends[1] - ends[0])
        off_m, off_m_s = math.hypot(*mismatch[:3]), math.hypot(*mismatch[3:])
        gate_m, gate_m_s = self._settings.parameters.outlier_sigmas * np.sqrt(2 * variances)
        if state.quality[POSITION_ONLY] and last.agreeing == 1:
            off_m = off_m_s = 0.0  # Any two positions agree.
        if (
            off_m <= gate_m + (gate_m_s + off_m_s) * elapsed_s
            and off_m_s <= gate_m_s + _LARGEST_UNEXPLAINED_M_S2 * elapsed_s
        ):
            now.agreeing, now.first = last.agreeing + 1, last.first or now.first
        now.untold = last.untold
        return now, variances


def _error(run: GatedRun) -> Figures:
    return Figures(error_m=math.hypot(*run.residual[:3]))


def _add_slope(
    state: FilterState, residual: Array, variances: Array, first: tuple[float, ...]
) -> None:
    """Sharpen a residual's velocity by the drift of its position, which may be far better known."""
    span_s, white, slow = state.time_s - first[3], state.white_share[0], state.slow_share[0]
    changing = white - slow * math.expm1(-span_s / max(state.correlation_s[0], 1e-3))
    variance = 2 * variances[0] * changing / (white + slow) / span_s**2
    miss_m_s = (residual[:3] - first[:3]) / span_s - residual[3:]
    total = variance + variances[1]
    if state.quality[POSITION_ONLY]:
        residual[3:], variances[1] = residual[3:] + miss_m_s, variance
    elif miss_m_s @ miss_m_s < 2 * _PLAIN_SIGMAS**2 * total:
        residual[3:] += miss_m_s * variances[1] / total
        variances[1] *= variance / total
