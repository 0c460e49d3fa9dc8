"""The propulsion model: what a Δv costs and asks of each thruster, and its finite burn."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn
from fsw.dynamics.turning import Turning
from fsw.navigation.thrust_states import LONGEST_DELAY_S
from fsw.vehicle.time_away import Span
from interfaces.astro.arrays import Array
from interfaces.config.vehicle import Thruster, Vehicle

NO_THRUSTER = Thruster(thrust_n=1e-9, isp_s=1)
"""Stands in where a spacecraft steers by drag alone. It needs no notice, and is never fired."""


class Impulse(Protocol):
    """A Δv on the RTN axes, centred on a time. A throttled thruster spreads it over `span_s`."""

    @property
    def time_s(self) -> float: ...
    @property
    def dv_rtn_m_s(self) -> Three: ...
    @property
    def span_s(self) -> float: ...


def delta_v_m_s(firing: FiniteBurn) -> float:
    return math.hypot(*firing.force_rtn_n) * firing.duration_s / firing.mean_mass_kg


def execution_error_share(thruster: Thruster) -> float:
    """The 1σ error of a burn on its worst axis, as a share of the burn."""
    return max(thruster.thrust_sigma, math.radians(thruster.pointing_sigma_deg))


@dataclass(frozen=True)
class PropulsionModel:
    thruster: Thruster
    mass_kg: float
    thrust_scale: float = 1.0
    turning: Turning | None = None
    """If the body must turn to aim the thruster."""

    gate_s: float = 0.0
    """It must then have settled this long before an ignition, to be seen to be pointed."""

    @property
    def acceleration_m_s2(self) -> float:
        """At full thrust; on each axis for a three-axis layout."""
        return self.thruster.thrust_n * self.thrust_scale / self.mass_kg

    @property
    def least_dv_m_s(self) -> float:
        """The minimum impulse as a Δv, to compare with a burn's `Thruster.load`."""
        return self.thruster.min_impulse_n_s * self.thrust_scale / self.mass_kg

    @property
    def error_share(self) -> float:
        return execution_error_share(self.thruster)

    @property
    def longest_burn_s(self) -> float:
        return self.thruster.max_burn_s or math.inf

    @property
    def axes_per_thruster(self) -> int:
        """How many RTN axes share one thruster, and so one 2-norm of cost and of load."""
        return 3 if self.thruster.is_one_nozzle else 1

    def thruster_loads(self, vectors: Array) -> Array:
        """[..., thruster]: the size of each RTN vector on each thruster."""
        if self.axes_per_thruster == 1:
            return np.abs(vectors)
        return np.linalg.norm(vectors, axis=-1, keepdims=True)

    def costs_m_s(self, dv_m_s: Array) -> Array:
        """`Thruster.cost` of each row."""
        return self.thruster_loads(dv_m_s).sum(axis=-1)

    def loads_m_s(self, dv_m_s: Array) -> Array:
        """`Thruster.load` of each row."""
        return self.thruster_loads(dv_m_s).max(axis=-1)

    def on_busiest_thruster(self, dv_m_s: Array) -> Array:
        """The part of each row that its busiest thruster gives, which sets the burn's length."""
        if self.axes_per_thruster == 1:
            return dv_m_s * (np.arange(3) == np.abs(dv_m_s).argmax(axis=-1)[..., None])
        return dv_m_s

    def load_gradients(self, dv_m_s: Array) -> Array:
        busiest_m_s = self.on_busiest_thruster(dv_m_s)
        return busiest_m_s / np.linalg.norm(busiest_m_s, axis=-1, keepdims=True)

    def turn_s(self, first: Three, second: Three) -> float:
        """The time to slew from one RTN direction to another."""
        if self.turning:
            turn_s = self.turning.between_burns_s(first, second)
            return turn_s and LONGEST_DELAY_S + turn_s + self.gate_s
        if not self.thruster.slew_deg_s:
            return 0.0
        (a, b, c), (x, y, z) = first, second
        across = math.hypot(b * z - c * y, c * x - a * z, a * y - b * x)
        return math.degrees(math.atan2(across, a * x + b * y + c * z)) / self.thruster.slew_deg_s

    @property
    def slew_deg_s(self) -> float | None:
        """None if a change of direction takes no time."""
        return self.turning.body.slew_deg_s if self.turning else self.thruster.slew_deg_s

    def away_s(self, firing: FiniteBurn) -> Span | None:
        """From when to when it takes a body off its pointing, if it does."""
        aim = self.turning and self.turning.for_burn(tuple(firing.force_rtn_n))
        if not (self.turning and aim and (turn_s := self.turning.time_s(aim.angle_rad))):
            return None
        return firing.start_s - self.gate_s - turn_s, firing.end_s + LONGEST_DELAY_S + turn_s

    def gap_s(self, first: Three, second: Three) -> float:
        """The least time from the end of a burn in one direction to the start of one in another."""
        return max(self.thruster.min_gap_s, self.turn_s(first, second))

    def cost_m_s(self, burns: Iterable[Impulse]) -> float:
        return sum(self.thruster.cost(burn.dv_rtn_m_s) for burn in burns)

    def firings(self, burns: Iterable[Impulse]) -> list[FiniteBurn]:
        """One firing for each burn. The busiest axis is at full thrust unless it is throttled."""
        firings: list[FiniteBurn] = []
        for burn in burns:
            firings.append(self._fire(burn, firings[-1].final_mass_kg if firings else self.mass_kg))
        return firings

    def is_too_small(self, firing: FiniteBurn) -> bool:
        impulse_n_s = self.thruster.load(firing.force_rtn_n) * firing.duration_s / self.thrust_scale
        return impulse_n_s < self.thruster.min_impulse_n_s or firing.duration_s < 1e-6

    def _fire(self, burn: Impulse, mass_kg: float) -> FiniteBurn:
        thruster, speed_m_s = self.thruster, self.thruster.exhaust_speed_m_s
        load_m_s, cost_m_s = thruster.load(burn.dv_rtn_m_s), thruster.cost(burn.dv_rtn_m_s)
        propellant_kg = -mass_kg * math.expm1(-cost_m_s / speed_m_s)
        if propellant_kg == 0:
            return FiniteBurn(burn.time_s, 0.0, (0.0, 0.0, 0.0), mass_kg, 0.0)
        impulse_kg = propellant_kg * speed_m_s / cost_m_s  # times a Δv, gives N·s
        duration_s = impulse_kg * load_m_s / (thruster.thrust_n * self.thrust_scale)
        if thruster.throttle:
            duration_s = max(duration_s, burn.span_s)
        radial, transverse, normal = (impulse_kg * dv / duration_s for dv in burn.dv_rtn_m_s)
        return FiniteBurn(
            burn.time_s - duration_s / 2,
            duration_s,
            (radial, transverse, normal),
            mass_kg,
            propellant_kg / duration_s,
        ).flown_by(self.turning)


def propellant_left_kg(vehicle: Vehicle, mass_kg: float) -> float | None:
    """None for a vehicle that was given no `propellant_kg`."""
    return None if vehicle.propellant_kg is None else max(mass_kg - vehicle.dry_mass_kg, 0.0)
