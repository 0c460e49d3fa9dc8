"""The filters of all the spacecraft, as the rest of the flight side uses them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.integrator import FINE, FIRING_COLUMNS, as_six
from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, onboard_model
from fsw.navigation import grouping, starting
from fsw.navigation.burn_log import Calibration, LoggedBurn, expected_firings, is_credible, logged
from fsw.navigation.fast_group import FORCE_SCALE_M, Tuning, run_cycles
from fsw.navigation.manoeuvres import take_impulse
from fsw.navigation.readout import read_out
from fsw.navigation.state import (
    DRAG,
    EARTH_FIXED,
    FIELD_SHARE,
    IDLE,
    IMPOSSIBLE,
    IMPULSE_SEEN,
    NEVER_S,
    NO_BASE,
    PRESENT,
    QUALITY_COLUMNS,
    STARTED,
    UNSTARTED,
    new_filters,
)
from fsw.navigation.thrust_states import FIRST_SIGMAS, doubt_thrust
from fsw.navigation.time_update import FORCE_LASTS_RAD, ZONAL_DEGREE
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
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
_ZONALS_ONLY = Environment(gravity_degree=ZONAL_DEGREE, atmosphere="standard")
_PLAIN_SIGMAS = 2.5  # A thruster's rating stands until its calibration differs by this much.


class Readings(NamedTuple):
    """Navigation states for one cycle or a run of them, as they were sent."""

    states: Array  # [cycle, spacecraft, 6]
    quality: Array  # [spacecraft, column]; `fsw.navigation.state` names the columns


class Sigmas(NamedTuple):
    a_m: float
    position_m: float


class FilterStatus(NamedTuple):
    is_tracked: bool
    is_stale: bool
    accepted_s: float  # when a state was last taken in
    updates: int  # since the filter started
    rejections: int  # in a row
    mass_kg: float
    thrust_scale: float  # what planning should allow for


class Estimate(NamedTuple):
    """One spacecraft as telemetry tells it. Sigmas are of a, then of the position on RTN axes."""

    state: Array
    sigmas_m: list[float]
    base: int | None
    relative_sigmas_m: list[float] | None
    drag_scale: float


class Navigator:
    def __init__(self, config: FlightConfig, model: OnboardModel | None = None) -> None:
        self._filter_model = model or onboard_model(config.onboard, config.epoch)
        self.vehicles = config.spacecraft
        self.index = {vehicle.name: index for index, vehicle in enumerate(self.vehicles)}
        self.cycle_ns = to_ns(config.cycle_s)
        self.time_s = 0.0
        self.logs: list[list[LoggedBurn]] = [[] for _ in self.vehicles]
        self.records, self.states = new_filters(len(self.vehicles))
        for index, (state, vehicle) in enumerate(zip(self.states, self.vehicles, strict=True)):
            state.mass_kg, state.solar_m2_kg = vehicle.mass_kg, vehicle.solar_m2_kg
            state.rated_drag_m2_kg = vehicle.drag_m2_kg
            self.reset_calibration(index)
        self._firings = np.zeros((len(self.vehicles), 4, FIRING_COLUMNS))
        self._needs_sky = self._filter_model.environment.needs_sky
        self.tune(config.parameters)
        self.set_model()

    def tune(self, parameters: Parameters) -> None:
        self.stale_after_s = max(parameters.stale_after_s, 3 * to_s(self.cycle_ns))
        self._tuning: Tuning = (
            float(parameters.model_error_m_s2),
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
        self.whole_environment = whole.environment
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
                take_impulse(self.states, index, self.model)
        return count, has_alerts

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
        speed_m_s = thruster.exhaust_speed_m_s
        rows = [
            (b.start_s, b.duration_s, *b.force_rtn_n, 0, thruster.cost(b.force_rtn_n) / speed_m_s)
            for b in self.logs[index]
            if b.duration_s and b.end_s > min(self.time_s, self.states[index].time_s)
        ]
        if len(rows) > self._firings.shape[1]:
            self._firings = np.pad(self._firings, [(0, 0), (0, len(rows)), (0, 0)])
        self._firings[index, : len(rows)] = np.reshape(rows, (-1, FIRING_COLUMNS))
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
        state.mass_kg, state.solar_m2_kg = mass_kg, vehicle.solar_m2_kg
        state.rated_drag_m2_kg = vehicle.drag_m2_kg
        # The estimate stands, since it was measured; but the drag may now change by this much.
        for each in index, *grouping.dependants(self.states, index):
            self.states[each].p[DRAG, DRAG] += (vehicle.drag_m2_kg - old_m2_kg) ** 2
        self.pack_firings(index)

    def reset_calibration(self, index: int) -> None:
        state = self.states[index]
        state.calibration[:] = state.assumed[:] = 1.0, 0.0, 0.0, 0.0
        state.calibration_variances[:] = np.square(FIRST_SIGMAS)
        state.is_off_rating = False
        if state.phase != IDLE:
            doubt_thrust(state)

    def calibration(self, index: int) -> Calibration:
        state = self.states[index]
        values, variances = state.calibration.tolist(), state.calibration_variances.tolist()
        scale, x, y, z = (
            value if (value - rated) ** 2 > _PLAIN_SIGMAS**2 * variance else rated
            for value, variance, rated in zip(values, variances, (1.0, 0, 0, 0), strict=True)
        )
        return Calibration(values[0] if state.is_off_rating else scale, (x, y, z))

    def is_tracked(self, index: int) -> bool:
        return bool(self.records["is_tracked"][index])

    def status(self, index: int) -> FilterStatus:
        record = self.records[index]
        return FilterStatus(
            bool(record["is_tracked"]),
            bool(record["is_stale"]),
            float(record["accepted_s"]),
            int(record["updates"]),
            int(record["rejections"]),
            float(record["mass_kg"]),
            self.calibration(index).scale,
        )

    def estimate(self, index: int) -> Estimate:
        craft, base = self.craft(index), self._base(index)
        rated_m2_kg = self.vehicles[index].drag_m2_kg
        drag_scale = craft.drag_m2_kg / rated_m2_kg if rated_m2_kg else 1.0
        whole = np.sqrt(self._variances_m2(index)).tolist()
        own = None if base is None else np.sqrt(read_out(self.records, index)[2]).tolist()
        return Estimate(np.array(craft.state), whole, base, own, drag_scale)

    def craft(
        self, index: int, burns: Iterable[LoggedBurn] | None = None, since_s: float | None = None
    ) -> SpacecraftState:
        """The estimate, with the logged burns, or else `burns`, that end after now or `since_s`."""
        craft = self._at_filter_time(index, self.logs[index])
        if craft.time_s != self.time_s and self.is_tracked(index):
            craft = self.model.advanced(craft, self.time_s)
        elif burns is None and since_s is None and craft.time_s == self.time_s:
            return craft
        from_s = self.time_s if since_s is None else since_s
        firings = self._expected(index, self.logs[index] if burns is None else burns, from_s)
        return replace(craft, time_s=self.time_s, firings=firings)

    def covariance(self, index: int) -> Array:
        """Of the position and velocity in GCRF and the drag, with its base's part."""
        parts = sorted(self._chain(index))
        return sum((read_out(self.records, i)[1][:7, :7] for i in parts), np.zeros((7, 7)))

    def sigmas(self, index: int, against: int | None = None) -> Sigmas:
        """The uncertainty of a spacecraft's state, or of its difference from another's."""
        if against is None:
            variances_m2 = self._variances_m2(index)
        else:
            parts = sorted(self._chain(index) ^ self._chain(against))
            variances_m2 = sum((read_out(self.records, part)[2] for part in parts), np.zeros(4))
        return Sigmas(math.sqrt(variances_m2[0]), math.sqrt(variances_m2[1:].max()))

    def model_error_m_s2(self, index: int, against: int | None = None) -> float:
        """The size of the forces that `model` leaves out, or of their difference from another's."""
        state, base = self.states[index], self._base(index)
        radius_m = max(math.hypot(*state.x[:3]), EARTH_RADIUS_M)
        lasts_s = FORCE_LASTS_RAD * math.sqrt(radius_m**3 / MU_M3_S2)
        noise_m2_s3 = self.states[index if base is None else base].process_noise_m2_s3
        error_m_s2 = max(self._tuning[0], math.sqrt(noise_m2_s3 / (2 * lasts_s)))
        if self.model.environment.earth_orientation:
            error_m_s2 = max(error_m_s2, self.model.omitted_gravity_m_s2(radius_m))
        if against is None:
            return error_m_s2
        apart_m = math.dist(self.craft(index).state[:3], self.craft(against).state[:3])
        own_m2_s3 = 0.0 if base is None else state.process_noise_m2_s3
        shared_m_s2 = error_m_s2 * min(apart_m / FORCE_SCALE_M, 1.4)
        return max(shared_m_s2, math.sqrt(own_m2_s3 / (2 * lasts_s)))

    def spent_m_s(self, index: int, mass_kg: float) -> float:
        """The Δv that a spacecraft has spent when it is down to this mass."""
        vehicle = self.vehicles[index]
        if not vehicle.thruster:
            return 0.0
        return vehicle.thruster.exhaust_speed_m_s * math.log(vehicle.mass_kg / mass_kg)

    def _base(self, index: int) -> int | None:
        base = int(self.records["base_index"][index])
        return None if base == NO_BASE else base

    def _chain(self, index: int) -> set[int]:
        """The filters whose errors add up to this spacecraft's."""
        base = self._base(index)
        return {index} if base is None else {index, base}

    def _variances_m2(self, index: int) -> Array:
        own, base = read_out(self.records, index)[2], self._base(index)
        if base is None:
            return own
        # Two like receivers are equally good, though their difference has the errors of both.
        whole = read_out(self.records, base)[2]
        return np.maximum(whole, own - whole)

    def _at_filter_time(self, index: int, burns: Iterable[LoggedBurn]) -> SpacecraftState:
        record, x = self.records[index], read_out(self.records, index)[0]
        leader = record
        if (base := self._base(index)) is not None:
            leader = self.records[base]
            if leader["phase"] != IDLE:  # It moves with the base's read-out as with its updates.
                x[: DRAG + 1] += (read_out(self.records, base)[0] - leader["x"])[: DRAG + 1]
        # Drag is never negative, and a difference of two drags is kept.
        drag_m2_kg = float(x[DRAG] - min(leader["x"][DRAG], 0.0))
        mean_m2_kg = float(record["mean_drag_m2_kg"] - min(leader["mean_drag_m2_kg"], 0.0))
        time_s, solar_m2_kg = float(record["time_s"]), float(record["solar_m2_kg"])
        state, firings = tuple(x[:6].tolist()), self._expected(index, burns, time_s)
        name = self.vehicles[index].name
        return SpacecraftState(
            name, time_s, state, drag_m2_kg, solar_m2_kg, firings, mean_drag_m2_kg=mean_m2_kg
        )

    def _expected(
        self, index: int, burns: Iterable[LoggedBurn], since_s: float
    ) -> tuple[FiniteBurn, ...]:
        record, thruster = self.records[index], self.vehicles[index].thruster
        if not thruster or record["valve_closed_s"] <= self.time_s:
            return ()
        calibration, mass_kg = self.calibration(index), float(record["mass_kg"])
        return tuple(expected_firings(burns, thruster, calibration, since_s, mass_kg))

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


def warmed_up(config: FlightConfig) -> Navigator:
    """A navigator on a made-up orbit, which has called each of its kernels once."""
    navigator, state = Navigator(config), Orbit(7e6, 0.0, 0.0, 0.1, 0.0, 0.0).to_state()
    quality = np.zeros((len(config.spacecraft), QUALITY_COLUMNS))
    quality[:, PRESENT] = True
    navigator.run(0, Readings(np.tile(state, (1, len(quality), 1)), quality))
    navigator.estimate(0)
    doubt_thrust(navigator.states[0])
    as_six(state)
    return navigator
