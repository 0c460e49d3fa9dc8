"""Compares the burns with what navigation saw of them. It takes evidence to blame a thruster."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.fdir.findings import Finding, Report
from fsw.fdir.table import Fault
from fsw.navigation.navigator import Navigator
from fsw.navigation.state import BURN_SEEN, LEAK, LEAKING, FilterState
from fsw.navigation.thrust_states import IGNITION_SIGMA_S
from fsw.planning.settings import Settings
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.messages.telemetry import Figures

_WANDERS = 0.004, 0.001, 0.001, 0.001  # Of the scale and the tilt in rad, from burn to burn.
_STRAY_M_S = 3e-4  # Wheel unloadings and the like, which pass for a part of a burn.
_VISIBLE_SIGMA = 0.4  # Of the scale or a tilt. What is seen less well than this says nothing.
_LEAST_SCALE, _MOST_SCALE = 0.05, 3.0
_MOST_TILT_RAD = 0.5
_SHARP_TILT_RAD, _PLAIN_SIGMAS = math.radians(1.5), 6.0
_CHANGE_SIGMAS = 3.5
_LARGE_BURN_M_S = 0.02  # One such burn can show that the thrust has changed; smaller ones take two.
_DEAD_LOG_ODDS = 18.0  # Against a healthy thruster, as for 6σ.
_WORTH_TELLING = 0.05  # of the thrust, in size or in direction


@dataclass
class ThrustRecord:
    told_scale: float = 1.0
    without_effect: int = 0  # burns in a row
    log_odds: float = 0.0  # That the thruster is dead, summed over those burns.
    held_innovation: float = 0.0  # The last burn's scale less the calibration, if it was set aside.
    told_tilt_rad: float = 0.0


class ThrustMonitor:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        report: Report,
        records: dict[str, ThrustRecord],
    ) -> None:
        self._navigator, self._settings = navigator, settings
        self._report, self._records = report, records

    def look(self, index: int, alerts: int) -> None:
        if not alerts & (LEAKING | BURN_SEEN):
            return
        state, name = self._navigator.states[index], self._navigator.vehicles[index].name
        if alerts & LEAKING:
            share = float(state.x[LEAK])
            text = f"{wording.percent(round(share, 2))} of the thrust goes on after the burn's end"
            reason = "the thruster's valve is stuck open"
            self._report(
                Finding(
                    Fault.STUCK, index, text, reason=reason, figures=Figures(thrust_scale=share)
                )
            )
            return
        count, length_s, dv_m_s = state.seen_totals.tolist()
        if not (dv_m_s > 0 and state.seen_variances[0] < _VISIBLE_SIGMA**2):
            return
        variances = state.seen_variances * max(state.usual_statistics.max(), 1.0)
        variances += state.scatter_sigmas**2 + (_STRAY_M_S / dv_m_s) ** 2
        variances[0] += (IGNITION_SIGMA_S * count / length_s) ** 2
        # Over a long, weak burn, the forces that the model lacks pass for a tilt.
        variances[1:] += (self._navigator.model_error_m_s2(index) * length_s / dv_m_s) ** 2
        thruster = self._navigator.vehicles[index].thruster
        if thruster and thruster.body_directions:
            # The body is turned by what is learnt, and a blurred sight leans to what was assumed.
            misses_rad = np.abs(state.seen - state.calibration)[1:]
            sigmas_rad = np.sqrt(variances - state.scatter_sigmas**2)[1:]
            variances[1:][sigmas_rad > np.maximum(_SHARP_TILT_RAD, misses_rad / _PLAIN_SIGMAS)] = (
                np.inf
            )
        record = self._records.setdefault(name, ThrustRecord())
        if variances[0] < _VISIBLE_SIGMA**2 and not self._had_no_effect(index, record, variances):
            self._calibrate(index, state, record, variances)

    def _had_no_effect(self, index: int, record: ThrustRecord, variances: Array) -> bool:
        """A sequential test of a dead thruster against a working one."""
        state, dead_after = self._navigator.states[index], self._settings.parameters.dead_after
        seen, believed, variance = float(state.seen[0]), float(state.calibration[0]), variances[0]
        # A weak thruster is a third possibility, so the burn must also fit a dead one.
        if seen > min(believed / 2, max(_LEAST_SCALE, 3 * math.sqrt(state.seen_variances[0]))):
            record.without_effect, record.log_odds = 0, 0.0
            return False
        log_odds = believed * (believed - 2 * max(seen, 0.0)) / (2 * variance)
        record.log_odds += float(log_odds)
        record.without_effect += 1
        count = record.without_effect if record.log_odds >= _DEAD_LOG_ODDS else 0
        text = f"{record.without_effect} burns in a row had no effect"
        if self._report(Finding(Fault.DEAD, index, text, count, "the thruster is dead")):
            record.without_effect, record.log_odds = 0, 0.0
        elif log_odds > _DEAD_LOG_ODDS / max(dead_after, 2):
            self._report(Finding(Fault.NO_EFFECT, index, "navigation saw nothing of a burn"))
        return True

    def _calibrate(
        self, index: int, state: FilterState, record: ThrustRecord, variances: Array
    ) -> None:
        """One step of a Kalman filter for the scale and the tilt."""
        prior = state.calibration_variances + np.square(_WANDERS)
        # A burn shows nothing of a tilt about its own direction, whatever number is left there.
        misses = np.where(variances < _VISIBLE_SIGMA**2, state.seen - state.calibration, 0.0)
        is_odd = misses**2 > _CHANGE_SIGMAS**2 * (prior + variances)
        was_odd_too, record.held_innovation = record.held_innovation * misses[0] > 0, 0.0
        if is_odd.any() and not (state.seen_totals[2] > _LARGE_BURN_M_S or was_odd_too):
            record.held_innovation = float(misses[0])
            return
        prior += is_odd * misses**2  # It has changed.
        gains = prior / (prior + variances)
        values = state.calibration + gains * misses
        values[0] = min(max(values[0], _LEAST_SCALE), _MOST_SCALE)
        values[1:] = np.clip(values[1:], -_MOST_TILT_RAD, _MOST_TILT_RAD)
        is_plain = (state.seen[0] - 1) ** 2 > _CHANGE_SIGMAS**2 * state.seen_variances[0]
        is_off_rating = bool(is_plain and variances[0] < _WORTH_TELLING**2)
        evidence = (*values.tolist(), *(prior * (1 - gains)).tolist(), is_off_rating)
        if not self._report(Finding(Fault.THRUST_MEASURED, index, evidence=evidence)):
            return

        scale, tilt = self._navigator.calibration(index)
        sigmas, tilt_rad = np.sqrt(state.calibration_variances), math.hypot(*tilt)
        if (
            abs(scale - record.told_scale) > _WORTH_TELLING + 2 * sigmas[0]
            or abs(tilt_rad - record.told_tilt_rad) > _WORTH_TELLING + 2 * sigmas[1:].max()
        ):
            record.told_scale, record.told_tilt_rad = scale, tilt_rad
            text = f"the thruster delivers {wording.percent(scale)} of its rating"
            text += f", {math.degrees(tilt_rad):.1f}° off its direction" * (tilt_rad > 0)
            fault = Fault.THRUST_OFF_RATING if abs(scale - 1) > 0.1 else Fault.THRUST_NEAR_RATING
            text += "; burns will allow for that"
            self._report(Finding(fault, index, text, figures=Figures(thrust_scale=scale)))
