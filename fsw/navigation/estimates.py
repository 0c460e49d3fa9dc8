"""What the filters know, as the rest of the flight side reads it. Nothing here changes them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState
from fsw.dynamics.turning import Four, Turning
from fsw.navigation.burn_log import Calibration, LoggedBurn, expected_firings
from fsw.navigation.fast_group import FORCE_SCALE_M
from fsw.navigation.readout import read_out
from fsw.navigation.state import (
    DRAG,
    IDLE,
    NO_BASE,
    new_filters,
)
from fsw.navigation.time_update import FORCE_LASTS_RAD
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.config.vehicle import Vehicle

_PLAIN_SIGMAS = 2.5  # A thruster's rating stands until its calibration differs by this much.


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


class Estimates:
    def __init__(self, vehicles: tuple[Vehicle, ...], model: OnboardModel) -> None:
        self.vehicles, self.model, self.time_s = vehicles, model, 0.0
        self.index = {vehicle.name: index for index, vehicle in enumerate(vehicles)}
        self.logs: list[list[LoggedBurn]] = [[] for _ in vehicles]
        self.records, self.states = new_filters(len(vehicles))
        self._told_error_m_s2 = 0.0

    def calibration(self, index: int, sigmas: float = _PLAIN_SIGMAS) -> Calibration:
        record = self.records[index]
        values, variances = record["calibration"].tolist(), record["calibration_variances"].tolist()
        scale, x, y, z = (
            value if (value - rated) ** 2 > sigmas**2 * variance else rated
            for value, variance, rated in zip(values, variances, (1.0, 0, 0, 0), strict=True)
        )
        return Calibration(values[0] if record["is_off_rating"] else scale, (x, y, z))

    def attitude(self, index: int) -> Four | None:
        """As last measured."""
        quaternion = tuple(self.records["measured"][index].tolist())
        return quaternion if any(quaternion) else None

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
        if craft.area_m2:
            rated_m2_kg *= craft.area_m2 / (self.vehicles[index].mean_drag_area_m2 or 1.0)
        drag_scale = craft.drag_m2_kg / rated_m2_kg if rated_m2_kg else 1.0
        whole = np.sqrt(self._variances_m2(index)).tolist()
        own = None if base is None else np.sqrt(read_out(self.records, index)[2]).tolist()
        return Estimate(np.array(craft.state), whole, base, own, drag_scale)

    def craft(
        self, index: int, burns: Iterable[LoggedBurn] | None = None, since_s: float | None = None
    ) -> SpacecraftState:
        """The estimate, with the logged burns, or else `burns`, that end after now or `since_s`."""
        burns = self.logs[index] if burns is None else burns
        if since_s is None and self.records["time_s"][index] == self.time_s:
            return self._at_filter_time(index, burns)
        craft = self._at_filter_time(index, self.logs[index])
        if craft.time_s != self.time_s and self.is_tracked(index):
            craft = self.model.advanced(craft, self.time_s)
        firings = self._expected(index, burns, self.time_s if since_s is None else since_s)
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

    def model_error_m_s2(
        self, index: int, against: int | None = None, model: OnboardModel | None = None
    ) -> float:
        """The size of the forces that a model leaves out, or of their difference from another's."""
        model = model or self.model
        state, base = self.states[index], self._base(index)
        radius_m = max(math.hypot(*state.x[:3]), EARTH_RADIUS_M)
        lasts_s = FORCE_LASTS_RAD * math.sqrt(radius_m**3 / MU_M3_S2)
        noise_m2_s3 = self.states[index if base is None else base].process_noise_m2_s3
        error_m_s2 = max(self._told_error_m_s2, math.sqrt(noise_m2_s3 / (2 * lasts_s)))
        if model.environment.earth_orientation:
            error_m_s2 = max(error_m_s2, model.omitted_gravity_m_s2(radius_m))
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
        drag_m2_kg = x.item(DRAG) - min(leader["x"].item(DRAG), 0.0)
        mean_m2_kg = float(record["mean_drag_m2_kg"]) - min(float(leader["mean_drag_m2_kg"]), 0.0)
        time_s, solar_m2_kg = float(record["time_s"]), float(record["solar_m2_kg"])
        state, firings = tuple(x[:6].tolist()), self._expected(index, burns, time_s)
        name = self.vehicles[index].name
        craft = SpacecraftState(
            name, time_s, state, drag_m2_kg, solar_m2_kg, firings, mean_drag_m2_kg=mean_m2_kg
        )
        if not (body := self.vehicles[index].body):
            return craft
        own = self.model.with_body(craft, body)
        if self.attitude(index):  # The filter has divided it out, and holds the rated area's drag.
            return own
        return replace(own, drag_m2_kg=drag_m2_kg, mean_drag_m2_kg=mean_m2_kg)

    def _expected(
        self, index: int, burns: Iterable[LoggedBurn], since_s: float
    ) -> tuple[FiniteBurn, ...]:
        if not (burns := [burn for burn in burns if burn.end_s > since_s]):
            return ()
        record, thruster = self.records[index], self.vehicles[index].thruster
        if not thruster or record["valve_closed_s"] <= self.time_s:
            return ()
        calibration, mass_kg = self.calibration(index), float(record["mass_kg"])
        turning = Turning.of(self.vehicles[index])
        return tuple(expected_firings(burns, thruster, calibration, since_s, mass_kg, turning))
