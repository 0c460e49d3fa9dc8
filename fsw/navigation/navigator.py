"""The filters of all the spacecraft, as the rest of the flight side uses them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.integrator import FINE, FIRING_COLUMNS
from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from fsw.navigation import readout
from fsw.navigation.burn_log import LoggedBurn, expected_firings, is_credible, logged
from fsw.navigation.fast_group import Tuning, run_cycles
from fsw.navigation.grouping import regroup
from fsw.navigation.thrust_states import doubt_thrust
from fsw.navigation.track import DRAG, NEVER_S, NO_BASE, TRACK
from fsw.navigation.update import is_an_orbit, start
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.astro.sky import NO_SKY
from interfaces.config.flight import FlightConfig, Parameters
from interfaces.config.onboard import PLANNING_DEGREE
from interfaces.messages.thrusters import BurnStatus, ThrusterStatus, ValveStatus
from interfaces.timebase import to_ns, to_s

_SKY_REACH_S = 31 * 86400.0  # A longer gap drops the track.


class Readings(NamedTuple):
    """Navigation states for one cycle or a run of them, by track."""

    states: Array  # [cycle, track, 6], each at its cycle's time
    as_sent: Array
    quality: Array  # [track, column]; `fsw.navigation.track` names the columns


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
        self._filter_model = model = model or onboard_model(config.onboard, config.epoch)
        self.model = model.truncated(PLANNING_DEGREE, PLANNING_DEGREE)
        """What plans and forecasts are made on."""
        self.vehicles = config.spacecraft
        self.index = {vehicle.name: index for index, vehicle in enumerate(self.vehicles)}
        self.cycle_ns = to_ns(config.cycle_s)
        self.time_s = 0.0
        self.logs: list[list[LoggedBurn]] = [[] for _ in self.vehicles]
        self.tracks = np.zeros(len(self.vehicles), TRACK)
        self.tracks["base"], self.tracks["thrust_scale"] = NO_BASE, 1.0
        self.tracks["valve_closed_s"] = NEVER_S
        self.tracks["last_reading_m"] = NEVER_S
        for track, vehicle in zip(self.tracks, self.vehicles, strict=True):
            track["mass_kg"], track["solar_m2_kg"] = vehicle.mass_kg, vehicle.solar_m2_kg
            track["rated_drag_m2_kg"] = vehicle.drag_m2_kg
        self._firings = np.zeros((len(self.vehicles), 4, FIRING_COLUMNS))
        self._needs_sky = model.environment.needs_sky
        # One that never burns makes the best base.
        self._preference = sorted(
            self.index.values(), key=lambda i: bool(self.vehicles[i].thruster)
        )
        self.tune(config.parameters)

    def tune(self, parameters: Parameters) -> None:
        self.stale_after_s = max(parameters.stale_after_s, 3 * to_s(self.cycle_ns))
        self._tuning: Tuning = (
            float(parameters.model_error_m_s2),
            float(parameters.outlier_sigmas),
            float(self.stale_after_s),
            parameters.stuck_after,
            FINE,
        )

    def run(self, first_ns: int, readings: Readings) -> tuple[int, bool]:
        """Filter cycle after cycle until a track has news. Returns the count, and if one has."""
        sky = NO_SKY
        if self._needs_sky:
            first_s, last_s = to_s(first_ns), to_s(first_ns + len(readings.states) * self.cycle_ns)
            sky = self.model.sky(max(self.time_s, first_s - _SKY_REACH_S), last_s)
        count, has_news = run_cycles(
            self.tracks,
            self._firings,
            self._filter_model.field,
            sky,
            self._tuning,
            first_ns,
            self.cycle_ns,
            *readings,
        )
        self.time_s = float(first_ns + (count - 1) * self.cycle_ns) / 1e9
        return count, has_news

    def regroup(self) -> None:
        regroup(self.tracks, self._preference)

    def take_status(self, status: ThrusterStatus) -> bool:
        """Learn of a burn or of the isolation valve. False if the status cannot be true."""
        index = self.index.get(status.spacecraft)
        if index is None or not (thruster := self.vehicles[index].thruster):
            return False
        if isinstance(status, ValveStatus):
            closed_s = min(to_s(status.since_ns), self.tracks["valve_closed_s"][index])
            self.tracks["valve_closed_s"][index] = closed_s if status.closed else NEVER_S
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
            if b.duration_s and b.end_s > self.time_s
        ]
        if len(rows) > self._firings.shape[1]:
            self._firings = np.pad(self._firings, [(0, 0), (0, len(rows)), (0, 0)])
        self._firings[index, : len(rows)] = np.reshape(rows, (-1, FIRING_COLUMNS))
        self.tracks["firing_count"][index] = len(rows)

    def is_tracked(self, index: int) -> bool:
        return bool(self.tracks["alive"][index])

    def status(self, index: int) -> FilterStatus:
        track = self.tracks[index]
        return FilterStatus(
            bool(track["alive"]),
            bool(track["stale"]),
            float(track["accepted_s"]),
            int(track["updates"]),
            int(track["rejections"]),
            float(track["mass_kg"]),
            float(track["thrust_scale"]),
        )

    def estimate(self, index: int) -> Estimate:
        row, base = readout.read_out(self.tracks, index), int(self.tracks["base"][index])
        rated_m2_kg = self.vehicles[index].drag_m2_kg
        drag_scale = float(row[DRAG]) / rated_m2_kg if rated_m2_kg else 1.0
        own = np.sqrt(row[readout.A_VARIANCE :]).tolist()
        if base == NO_BASE or not self.is_tracked(base):
            return Estimate(row[:6], own, None, None, drag_scale)
        whole = np.sqrt((row + readout.read_out(self.tracks, base))[readout.A_VARIANCE :])
        return Estimate(row[:6], whole.tolist(), base, own, drag_scale)

    def craft(
        self, index: int, burns: Iterable[LoggedBurn] | None = None, since_s: float | None = None
    ) -> SpacecraftState:
        """The estimate, with the logged burns, or else `burns`, that end after now or `since_s`."""
        track, vehicle = self.tracks[index], self.vehicles[index]
        row = readout.read_out(self.tracks, index).tolist()
        firings = []
        if vehicle.thruster and track["valve_closed_s"] > self.time_s:
            firings = expected_firings(
                self.logs[index] if burns is None else burns,
                vehicle.thruster,
                float(track["thrust_scale"]),
                self.time_s if since_s is None else since_s,
                float(track["mass_kg"]),
            )
        solar_m2_kg = float(track["solar_m2_kg"])
        return SpacecraftState(
            vehicle.name, self.time_s, tuple(row[:6]), row[DRAG], solar_m2_kg, tuple(firings)
        )

    def sigmas(self, index: int, against: int | None = None) -> Sigmas:
        """The uncertainty of a spacecraft's state, or of its difference from another's."""
        parts = self._chain(index) ^ (set() if against is None else self._chain(against))
        total = sum((readout.read_out(self.tracks, part) for part in sorted(parts)), np.zeros(11))
        return Sigmas(
            math.sqrt(total[readout.A_VARIANCE]),
            math.sqrt(total[readout.POSITION_VARIANCES :].max()),
        )

    def model_error_m_s2(self, index: int, against: int | None = None) -> float:
        """The size of the forces that `model` leaves out, or of their difference from another's."""
        positions_m = self.tracks["x"][:, :3]
        radius_m, share = math.hypot(*positions_m[index]), 1.0
        if against is not None:
            share = min(math.dist(positions_m[index], positions_m[against]) / 500e3, 1.4)
        dropped_m_s2 = self._filter_model.gravity_beyond_m_s2(PLANNING_DEGREE, max(radius_m, 6e6))
        return share * math.hypot(self._tuning[0], dropped_m_s2)

    def spent_m_s(self, index: int, mass_kg: float) -> float:
        """The Δv that a spacecraft has spent when it is down to this mass."""
        vehicle = self.vehicles[index]
        if not vehicle.thruster:
            return 0.0
        return vehicle.thruster.exhaust_speed_m_s * math.log(vehicle.mass_kg / mass_kg)

    def _chain(self, index: int) -> set[int]:
        """The filters whose errors add up to this spacecraft's."""
        return {index, int(self.tracks["base"][index])} - {NO_BASE}

    def _make_up_for(self, index: int, status: BurnStatus, before: list[LoggedBurn]) -> None:
        """Mend the track if it has already passed a burn that was not as it believed."""
        track, thruster = self.tracks[index], self.vehicles[index].thruster
        assert thruster
        start_s = status.start_ns / 1e9
        believed_s, fired_s = (
            sum(max(min(b.end_s, self.time_s) - b.start_s, 0) for b in log if b.id == status.id)
            for log in (before, self.logs[index])
        )
        if not track["alive"] or abs(fired_s - believed_s) < 1e-6:
            return
        extra_s, ago_s = fired_s - believed_s, self.time_s - start_s
        if track["accepted_s"] <= start_s + min(believed_s, fired_s) and ago_s < _SKY_REACH_S:
            then = self.model.path(self.craft(index, before, start_s), [start_s])[0]
            mended = replace(self.craft(index, since_s=start_s), time_s=start_s, state=tuple(then))
            track["x"][:6] = self.model.path(mended, [self.time_s])[0]
        force_n = track["thrust_scale"] * thruster.cost(status.force_rtn_n)
        doubt_m_s = force_n * abs(extra_s) / track["mass_kg"]
        track["p"][:6, :6] += np.diag(np.repeat([3 * ago_s * doubt_m_s, doubt_m_s], 3) ** 2)
        used_kg = min(force_n * extra_s / thruster.exhaust_speed_m_s, track["mass_kg"] / 2)
        track["mass_kg"] -= used_kg
        track["start_mass_kg"] -= used_kg


def warmed_up(config: FlightConfig) -> Navigator:
    """A navigator on a made-up orbit, which has called each of its kernels once."""
    navigator, state = Navigator(config), Orbit(7e6, 0.0, 0.0, 0.1, 0.0, 0.0).to_state()
    states = np.tile(state, (1, len(config.spacecraft), 1))
    navigator.run(0, Readings(states, states, np.ones((len(config.spacecraft), 6))))
    navigator.estimate(0)
    if is_an_orbit(state):
        start(navigator.tracks[0], 0.0, state, np.ones(6))
        doubt_thrust(navigator.tracks[0])
    return navigator
