"""What a thruster really delivers for the burns that its valve driver runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundsim.hardware.attitude_control import Aim
from groundsim.hardware.streams import stream
from groundsim.hardware.vehicle_limits import Firing
from groundsim.scenario.model import BRANCH_FAULTS, Fault, Spacecraft
from groundsim.truth.thrust import ThrustSegment
from groundsim.truth.vectors import Vector
from interfaces.astro.arrays import Array
from interfaces.config.vehicle import Thruster
from interfaces.messages.thrusters import Fire
from interfaces.timebase import NEVER_NS, to_ns, to_s

_BLOW_DOWN_STEP = 0.01  # Of the tank: thrust is held steady while it burns no more than this.


@dataclass
class Burn:
    """An accepted order, with its errors drawn."""

    order: Fire
    end_ns: int
    force_rtn_n: Vector
    flow_kg_s: float
    aim: Aim | None = None
    """A thruster that is fixed in the body has this, and its force is on the body's axes."""

    @property
    def start_ns(self) -> int:
        return self.order.start_ns

    @property
    def firing(self) -> Firing:
        return Firing(self.start_ns, self.end_ns, self.order.force_rtn_n)

    def is_on(self, branch: int | None) -> bool:
        return branch in (None, self.order.branch)


@dataclass
class _Strike:
    """A fault of one branch: that of the first burn that it strikes."""

    fault: Fault
    end_ns: int
    first: Burn | None = None

    def can_strike(self, burn: Burn) -> bool:
        if not burn.is_on(self.fault.branch):
            return False
        if self.fault.kind == "thruster-stuck-on":
            return self.fault.start_ns <= burn.start_ns < self.end_ns
        return self.fault.start_ns < burn.end_ns


class FeedSystem:
    """Errors in a burn's size, direction and timing; thrust faults; a stuck valve; the tank."""

    def __init__(
        self, index: int, craft: Spacecraft, thruster: Thruster, faults: Sequence[Fault], seed: int
    ) -> None:
        self._index, self._craft, self._thruster, self._seed = index, craft, thruster, seed
        self._size_errors = stream(seed, "thrust", craft.name)
        self._pointing_errors = stream(seed, "pointing", craft.name)
        self._misfires = stream(seed, "misfire", craft.name)
        self._misalignment_rad = _misalignment_rad(craft, seed)
        self._delay_ns = to_ns(craft.errors.delay_s)
        self._dry_mass_kg = craft.dry_mass_kg * craft.errors.mass_scale
        self._tank_kg = craft.true_mass_kg - self._dry_mass_kg
        own = [f for f in faults if f.kind in BRANCH_FAULTS and f.strikes(craft.name)]
        self._scalings = [_Strike(f, f.end_ns) for f in own if f.kind == "thrust-scale"]
        self._leaks = [_Strike(f, f.end_ns) for f in own if f.kind == "thruster-stuck-on"]

    def aim_faults(self, burns: Sequence[Burn], now_ns: int) -> None:
        """Call whenever the burns in hand change."""
        for strike in self._scalings + self._leaks:
            if strike.first is None or strike.first.start_ns >= now_ns:
                strike.first = next(filter(strike.can_strike, burns), None)

    def nominal(self, order: Fire) -> Burn:
        flow_kg_s = self._thruster.cost(order.force_rtn_n) / self._craft.true_exhaust_speed_m_s
        return Burn(order, order.start_ns + order.duration_ns, order.force_rtn_n, flow_kg_s)

    def burn_for(self, order: Fire, aim: Aim | None = None) -> Burn:
        errors = self._craft.errors
        scale = errors.thrust_scale * max(1 + errors.thrust_sigma * self._size_errors.normal(), 0)
        if self._misfires.random() < errors.misfire_probability:
            scale = 0.0
        force_n = _rotated(np.array(order.force_rtn_n), self._misalignment_rad)
        if aim and (nozzles := self._thruster.body_directions):
            nozzle = true_nozzle(self._craft, self._seed, np.array(nozzles[order.nozzle]))
            force_n = math.hypot(*order.force_rtn_n) * nozzle
        if errors.pointing_sigma_deg:
            size_n = math.hypot(*force_n)
            tilt = self._pointing_errors.normal(0, math.radians(errors.pointing_sigma_deg), 3)
            tilt -= force_n * (tilt @ force_n) / size_n**2
            angle_rad = math.hypot(*tilt)
            force_n = force_n * math.cos(angle_rad) + tilt * size_n * np.sinc(angle_rad / math.pi)
        radial, transverse, normal = (scale * force_n).tolist()
        nominal = self.nominal(order)
        flow_kg_s = scale * nominal.flow_kg_s
        return Burn(order, nominal.end_ns, (radial, transverse, normal), flow_kg_s, aim)

    def flow_end_ns(self, burn: Burn, following: Burn | None) -> int:
        """A stuck valve leaks along the latest burn, until it is isolated or its fault ends."""
        leaks = (s for s in self._leaks if s.first and s.first.start_ns <= burn.start_ns < s.end_ns)
        stuck_ns = max((leak.end_ns for leak in leaks), default=0)
        next_ns = following.start_ns + self._delay_ns if following else NEVER_NS
        return max(burn.end_ns + self._delay_ns, min(stuck_ns, next_ns))

    def isolate(self, branch: int | None, now_ns: int) -> None:
        """Closing a valve that feeds one that has stuck ends its fault."""
        for leak in self._leaks:
            if (burn := leak.first) and burn.start_ns < now_ns and burn.is_on(branch):
                leak.end_ns = min(leak.end_ns, now_ns)

    def segments(self, burn: Burn, end_ns: int, mass_kg: float) -> list[ThrustSegment]:
        first_ns = burn.start_ns + self._delay_ns + to_ns(self._craft.errors.ignition_loss_s)
        edges_ns = {
            edge for fault in self._scalings_of(burn) for edge in (fault.start_ns, fault.end_ns)
        }
        segments: list[ThrustSegment] = []
        for edge_ns in [*sorted(edge for edge in edges_ns if first_ns < edge < end_ns), end_ns]:
            while segment := self._segment(burn, first_ns, edge_ns, mass_kg):
                segments += burn.aim(segment) if burn.aim else [segment]
                first_ns, mass_kg = segment.end_ns, mass_kg - segment.propellant_kg
                if self._craft.errors.blow_down_ratio == 1:
                    break  # It reached the edge, or the tank ran dry.
            first_ns = edge_ns
        return segments

    def _scalings_of(self, burn: Burn) -> list[Fault]:
        return [
            strike.fault
            for strike in self._scalings
            if burn.is_on(strike.first.order.branch if strike.first else strike.fault.branch)
        ]

    def _segment(
        self, burn: Burn, first_ns: int, last_ns: int, mass_kg: float
    ) -> ThrustSegment | None:
        """The steady thrust from `first_ns` on, if there is any."""
        scale = math.prod(
            f.value or 0.0 for f in self._scalings_of(burn) if f.start_ns <= first_ns < f.end_ns
        )
        usable_kg = mass_kg - self._dry_mass_kg
        if (ratio := self._craft.errors.blow_down_ratio) > 1 and usable_kg > 0:
            # Boyle's law: the pressurant expands into the room that the propellant leaves.
            scale /= 1 + (ratio - 1) * (1 - usable_kg / self._tank_kg)
            usable_kg = min(usable_kg, _BLOW_DOWN_STEP * self._tank_kg)
        if not (flow_kg_s := scale * burn.flow_kg_s):
            return None
        if (lasts_s := usable_kg / flow_kg_s) < to_s(last_ns - first_ns):
            last_ns = first_ns + int(lasts_s * 1e9)
        if last_ns <= first_ns:
            return None
        radial, transverse, normal = (scale * part for part in burn.force_rtn_n)
        force_n, order = (radial, transverse, normal), burn.order
        return ThrustSegment(
            first_ns, last_ns, self._index, force_n, flow_kg_s, mass_kg, order.id, order.force_rtn_n
        )


def true_nozzle(craft: Spacecraft, seed: int, described: Array) -> Array:
    """The unit vector of its thrust, on the body's axes. A bare angle tilts it a random way."""
    unit = described / math.hypot(*described)
    if isinstance(given_deg := craft.errors.misalignment_deg, tuple):
        return _rotated(unit, np.radians(given_deg))
    axis = np.cross(unit, stream(seed, "misalignment", craft.name).normal(size=3))
    return _rotated(unit, math.radians(given_deg) * axis / math.hypot(*axis))


def _misalignment_rad(craft: Spacecraft, seed: int) -> Array:
    """A rotation vector in RTN. A bare angle gets a random axis across the track."""
    if isinstance(given_deg := craft.errors.misalignment_deg, tuple):
        return np.radians(given_deg)
    azimuth_rad = stream(seed, "misalignment", craft.name).uniform(0, math.tau)
    return math.radians(given_deg) * np.array([math.cos(azimuth_rad), 0, math.sin(azimuth_rad)])


def _rotated(vector: Array, rotation_rad: Array) -> Array:
    """By Rodrigues' formula."""
    if not (angle_rad := math.hypot(*rotation_rad)):
        return vector
    axis = rotation_rad / angle_rad
    across = np.cross(axis, vector)
    return (
        vector + math.sin(angle_rad) * across + (1 - math.cos(angle_rad)) * np.cross(axis, across)
    )
