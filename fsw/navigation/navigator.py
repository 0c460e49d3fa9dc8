"""Runs the filters of all the spacecraft, and tells them of burns and of other news."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.integrator import FINE
from fsw.dynamics.onboard import OnboardModel, onboard_model
from fsw.dynamics.turning import Turning
from fsw.navigation import grouping, starting
from fsw.navigation.attitude import ATTITUDE_COLUMNS
from fsw.navigation.burn_log import LoggedBurn, is_credible, logged
from fsw.navigation.fast_group import Tuning, run_cycles
from fsw.navigation.manoeuvres import take_impulse
from fsw.navigation.objects.catalogue import Catalogue
from fsw.navigation.state import (
    DRAG,
    EARTH_FIXED,
    FIELD_SHARE,
    IDLE,
    IMPOSSIBLE,
    IMPULSE_SEEN,
    NEVER_S,
    NOZZLE,
    PRESENT,
    QUALITY_COLUMNS,
    STARTED,
    UNSTARTED,
    FilterState,
    new_filters,
)
from fsw.navigation.thrust_states import FIRST_SIGMAS, doubt_thrust
from fsw.navigation.time_update import ZONAL_DEGREE
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import NO_SKY, sky_table
from interfaces.config.environment import Environment
from interfaces.config.flight import FlightConfig, Parameters
from interfaces.config.onboard import PLANNING_DEGREE
from interfaces.config.vehicle import Vehicle
from interfaces.messages.thrusters import BurnStatus, ThrusterStatus, ValveStatus
from interfaces.timebase import to_ns, to_s

_SKY_REACH_S = 31 * 86400.0  # A longer gap drops the estimate.
_DRAG_SIGMA, _GUESSED_DRAG_SIGMA = 0.3, 3.0  # of the rated drag, with an area and without
_LEAST_SCATTER = 0.013, 0.008, 0.008, 0.008  # Of scale and tilt: no burn is as steady as its model.
_ZONALS_ONLY = Environment(gravity_degree=ZONAL_DEGREE, atmosphere="standard")


class Readings(NamedTuple):
    """Navigation states for one cycle or a run of them, as they were sent."""

    states: Array  # [cycle, spacecraft, 6]
    quality: Array  # [spacecraft, column]; `fsw.navigation.state` names the columns
    attitudes: Array = np.zeros((0, 0, ATTITUDE_COLUMNS))  # [cycle, spacecraft, column], for bodies

    def between(self, first: int, end: int) -> "Readings":
        return self._replace(states=self.states[first:end], attitudes=self.attitudes[first:end])


class Navigator(Catalogue):
    def __init__(self, config: FlightConfig, model: OnboardModel | None = None) -> None:
        self._filter_model = model or onboard_model(config.onboard, config.epoch)
        super().__init__(config.spacecraft, self._filter_model)
        self.cycle_ns = to_ns(config.cycle_s)
        for index, vehicle in enumerate(self.vehicles):
            _describe(self.states[index], vehicle, vehicle.mass_kg)
            self.reset_calibration(index)
        self._firings = np.zeros((len(self.vehicles), 4, NOZZLE + 3))
        self.has_bodies = any(vehicle.body for vehicle in self.vehicles)
        self._needs_sky = self._filter_model.environment.needs_sky
        self.tune(config.parameters)
        self.set_model()

    def tune(self, parameters: Parameters) -> None:
        self.stale_after_s = max(parameters.stale_after_s, 3 * to_s(self.cycle_ns))
        self._told_error_m_s2 = float(parameters.model_error_m_s2)
        self._tuning: Tuning = (
            self._told_error_m_s2,
            float(parameters.outlier_sigmas),
            float(self.stale_after_s),
            parameters.stuck_after,
            FINE,
        )

    def set_model(self) -> None:
        """Set `model`, on which plans are made, and the environment that it is cut from."""
        whole = self._filter_model
        if self.states[0].has_zonals_only:
            whole = onboard_model(_ZONALS_ONLY, whole.epoch)
        self.whole_model, self.whole_environment = whole, whole.environment
        self.model = whole.truncated(PLANNING_DEGREE, PLANNING_DEGREE)

    def choose_model(self) -> bool:
        """Plan without the default's finer forces if the world lacks them. True on a change."""
        variances = self.records["p"][:, FIELD_SHARE, FIELD_SHARE]
        if not variances.any():
            return False
        known = np.flatnonzero((variances > 0) * (variances < 0.1**2) * self.records["is_tracked"])
        if not len(known):
            return False
        share = self.records["x"][known[variances[known].argmin()], FIELD_SHARE]
        was_zonal = bool(self.states[0].has_zonals_only)
        if (share < (0.6 if was_zonal else 0.3)) == was_zonal:
            return False
        self.records["has_zonals_only"] = not was_zonal
        self.records["process_noise_m2_s3"] = 0.0
        self.records["retuned_s"] = self.time_s
        self.set_model()
        return True

    def run(self, first_ns: int, readings: Readings) -> tuple[int, bool]:
        """Filter cycle after cycle until there is an alert. Returns the count, and if there is."""
        sky = earth = NO_SKY
        first_s, last_s = to_s(first_ns), to_s(first_ns + len(readings.states) * self.cycle_ns)
        if self._needs_sky:
            since_s = max(self.time_s, first_s - _SKY_REACH_S) - self.stale_after_s
            sky = self._filter_model.sky(since_s, last_s)
        if any(readings.quality[:, EARTH_FIXED].tolist()):
            since_s = first_s - min(self.stale_after_s, _SKY_REACH_S)
            earth = sky_table(self.model.epoch, since_s, last_s, oriented=True)
        count, has_alerts = run_cycles(
            self.records,
            self._firings,
            self._filter_model.field,
            sky,
            earth,
            self._tuning,
            first_ns,
            self.cycle_ns,
            *readings,
        )
        self.time_s = float(first_ns + (count - 1) * self.cycle_ns) / 1e9
        for index, alerts in self.alerts() if has_alerts else ():
            if alerts & UNSTARTED:
                self.states[index].alerts |= self.restart(index)
            if alerts & IMPULSE_SEEN and self.states[index].statistics.any():
                take_impulse(self.states, index, self.whole_model)
        has_news = bool(self.tracks or self.news) and self.look(
            first_ns + (count - 1) * self.cycle_ns
        )
        return count, has_alerts or has_news

    def alerts(self) -> list[tuple[int, int]]:
        """Those of the last cycle, by spacecraft."""
        return [(i, bits) for i, bits in enumerate(self.records["alerts"].tolist()) if bits]

    def can_restart(self, index: int) -> bool:
        first = starting.first_estimate(self.states[index], self.model)
        return bool(first and starting.is_an_orbit(first[0]))

    def restart(self, index: int) -> int:
        """Begin a filter from its newest reading. Returns the alert for what came of that."""
        state = self.states[index]
        if not (first := starting.first_estimate(state, self.model)):
            return 0
        if not starting.is_an_orbit(first[0]):
            return IMPOSSIBLE
        grouping.release_dependants(self.states, index, (first[0] - state.x[:6]).tolist())
        grouping.detach(state, self.states)
        starting.start(state, self._filter_model, *first)
        return STARTED

    def regroup(self) -> None:
        # One that never burns makes the best base.
        order = sorted(self.index.values(), key=lambda i: bool(self.vehicles[i].thruster))
        if len(order) > 1:
            grouping.regroup(self.states, order)

    def take_status(self, status: ThrusterStatus) -> bool:
        """Learn of a burn or of the isolation valve. False if the status cannot be true."""
        index = self.index.get(status.spacecraft)
        if index is None or not (thruster := self.vehicles[index].thruster):
            return False
        if isinstance(status, ValveStatus):
            closed_s = min(to_s(status.since_ns), self.states[index].valve_closed_s)
            self.states[index].valve_closed_s = closed_s if status.closed else NEVER_S
            return True
        if not is_credible(status, thruster, self.vehicles[index].mass_kg):
            return False
        before = self.logs[index]
        self.logs[index] = logged(before, status, self.time_s)
        if self.logs[index] is not before:
            self._make_up_for(index, status, before)
            self.pack_firings(index)
        return True

    def pack_firings(self, index: int) -> None:
        """Hand the kernel this spacecraft's burns that are still to end."""
        thruster = self.vehicles[index].thruster
        if not thruster:
            return
        speed_m_s, since_s = thruster.exhaust_speed_m_s, min(self.time_s, self.states[index].time_s)
        turning = Turning.of(self.vehicles[index])
        nozzles = dict(enumerate(turning.nozzles if turning else ()))
        rows = [
            (
                *(b.start_s, b.duration_s, *b.force_rtn_n, 0),
                thruster.cost(b.force_rtn_n) / speed_m_s,
                *nozzles.get(b.nozzle, (0, 0, 0)),
            )
            for b in self.logs[index]
            if b.duration_s and b.end_s > since_s
        ]
        if len(rows) > self._firings.shape[1]:
            self._firings = np.pad(self._firings, [(0, 0), (0, len(rows)), (0, 0)])
        self._firings[index, : len(rows)] = np.reshape(rows, (-1, NOZZLE + 3))
        self.states[index].firing_count = len(rows)

    def expect_impulse(
        self, index: int, dv_rtn_m_s: Sequence[float], sigma_m_s: float, ahead_s: float
    ) -> None:
        """Take in an announced change of velocity that falls `ahead_s` into the next cycle."""
        state = self.states[index]
        if not state.is_tracked:
            return
        if late_s := self.time_s - state.time_s:  # Some readings from before it are still to come.
            sigma_m_s = max(sigma_m_s, math.hypot(*dv_rtn_m_s))
        # The same change now, from a place that far behind, leads to the same orbit.
        axes = rtn_basis(self.model.path(self.craft(index), [self.time_s + ahead_s / 2])[0])
        effect = np.vstack([-(ahead_s + late_s) * np.eye(3), np.eye(3)])
        state.x[:6] += effect @ (np.asarray(dv_rtn_m_s) @ axes)
        slip_m_s = math.hypot(*dv_rtn_m_s) * 1e-3 * ahead_s  # for the turning of the orbit
        spread = (sigma_m_s**2 + slip_m_s**2) * effect @ effect.T
        spread[:3, :3] += np.eye(3) * (math.hypot(*dv_rtn_m_s) * to_s(self.cycle_ns) / 4) ** 2
        for each in index, *grouping.dependants(self.states, index):
            self.states[each].p[:6, :6] += spread

    def set_vehicle(self, index: int, vehicle: Vehicle, mass_kg: float) -> None:
        """Take a new description of a spacecraft, and its mass now."""
        state, old_m2_kg = self.states[index], self.vehicles[index].drag_m2_kg
        self.vehicles = (*self.vehicles[:index], vehicle, *self.vehicles[index + 1 :])
        state.start_mass_kg += mass_kg - state.mass_kg
        _describe(state, vehicle, mass_kg)
        # The estimate stands, since it was measured; but the drag may now change by this much.
        for each in index, *grouping.dependants(self.states, index):
            self.states[each].p[DRAG, DRAG] += (vehicle.drag_m2_kg - old_m2_kg) ** 2
        self.pack_firings(index)

    def add(self, vehicle: Vehicle) -> None:
        """An object that the configuration lacks."""
        old, index = self.records, len(self.vehicles)
        self.records, self.states = new_filters(index + 1)
        self.records[:index], self.records["has_zonals_only"] = old, old["has_zonals_only"][0]
        self.vehicles, self.index[vehicle.name] = (*self.vehicles, vehicle), index
        self.logs.append([])
        self._firings = np.pad(self._firings, [(0, 1), (0, 0), (0, 0)])
        _describe(self.states[index], vehicle, vehicle.mass_kg)
        self.reset_calibration(index)

    def reset_calibration(self, index: int) -> None:
        state = self.states[index]
        state.calibration[:] = state.assumed[:] = 1.0, 0.0, 0.0, 0.0
        state.calibration_variances[:] = np.square(FIRST_SIGMAS)
        state.is_off_rating = False
        if state.phase != IDLE:
            doubt_thrust(state)

    def _make_up_for(self, index: int, status: BurnStatus, before: list[LoggedBurn]) -> None:
        """Mend the estimate if it has already passed a burn that was not as it believed."""
        state, thruster = self.states[index], self.vehicles[index].thruster
        assert thruster
        start_s, now_s = status.start_ns / 1e9, float(state.time_s)
        believed_s, fired_s = (
            sum(max(min(b.end_s, now_s) - b.start_s, 0) for b in log if b.id == status.id)
            for log in (before, self.logs[index])
        )
        if not state.is_tracked or abs(fired_s - believed_s) < 1e-6:
            return
        extra_s, ago_s = fired_s - believed_s, now_s - start_s
        if state.accepted_s <= start_s + min(believed_s, fired_s) and ago_s < _SKY_REACH_S:
            craft = replace(self._at_filter_time(index, ()), state=tuple(state.x[:6]))
            believed, fired = (
                self._expected(index, log, start_s) for log in (before, self.logs[index])
            )
            then = replace(self.model.advanced(craft, start_s, believed), firings=fired)
            state.x[:6] = self.model.path(then, [now_s])[0]
        force_n = self.calibration(index).scale * thruster.cost(status.force_rtn_n)
        doubt_m_s = force_n * abs(extra_s) / state.mass_kg
        for each in index, *grouping.dependants(self.states, index):
            spread = np.repeat([3 * ago_s * doubt_m_s, doubt_m_s], 3) ** 2
            self.states[each].p[:6, :6] += np.diag(spread)
        used_kg = min(force_n * extra_s / thruster.exhaust_speed_m_s, state.mass_kg / 2)
        state.mass_kg -= used_kg
        state.start_mass_kg -= used_kg


def _describe(state: FilterState, vehicle: Vehicle, mass_kg: float) -> None:
    state.mass_kg, state.solar_m2_kg = mass_kg, vehicle.solar_m2_kg
    state.rated_drag_m2_kg = vehicle.drag_m2_kg
    share = _DRAG_SIGMA if vehicle.is_drag_known else _GUESSED_DRAG_SIGMA
    state.rated_drag_sigma_m2_kg = share * vehicle.drag_m2_kg
    if body := vehicle.body:
        state.drag_faces[:] = np.divide(body.faces_m2, body.drag_area_m2 or 1.0)
        state.solar_faces[:] = np.divide(body.faces_m2, body.srp_area_m2 or 1.0)
    if thruster := vehicle.thruster:
        stated = thruster.thrust_sigma, *3 * [math.radians(thruster.pointing_sigma_deg)]
        state.scatter_sigmas[:] = np.hypot(stated, _LEAST_SCATTER)


def warmed_up(config: FlightConfig) -> Navigator:
    """A navigator on a made-up orbit, which has called each of its kernels once."""
    navigator, state = Navigator(config), Orbit(7e6, 0.0, 0.0, 0.1, 0.0, 0.0).to_state()
    quality = np.zeros((len(config.spacecraft), QUALITY_COLUMNS))
    quality[:, PRESENT] = True
    navigator.run(0, Readings(np.tile(state, (1, len(quality), 1)), quality))
    navigator.estimate(0)
    doubt_thrust(navigator.states[0])
    return navigator
