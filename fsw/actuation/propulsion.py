"""How a Δv becomes a firing, with the mass falling."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import Burn
from interfaces.config.vehicle import Thruster


@dataclass(frozen=True)
class PropulsionModel:
    thruster: Thruster
    mass_kg: float
    thrust_scale: float = 1.0

    @property
    def acceleration_m_s2(self) -> float:
        """At full thrust; on each axis for a three-axis layout."""
        return self.thruster.thrust_n * self.thrust_scale / self.mass_kg

    @property
    def least_dv_m_s(self) -> float:
        """The minimum impulse as a Δv, to compare with a burn's `Thruster.load`."""
        return self.thruster.min_impulse_n_s * self.thrust_scale / self.mass_kg

    @property
    def longest_burn_s(self) -> float:
        return self.thruster.max_burn_s or math.inf

    def cost_m_s(self, burns: Iterable[Burn]) -> float:
        return sum(self.thruster.cost(burn.dv_rtn_m_s) for burn in burns)

    def firings(self, burns: Iterable[Burn]) -> list[FiniteBurn]:
        """One firing for each burn. The busiest axis is at full thrust unless it is throttled."""
        firings: list[FiniteBurn] = []
        for burn in burns:
            firings.append(self._fire(burn, firings[-1].final_mass_kg if firings else self.mass_kg))
        return firings

    def is_too_small(self, firing: FiniteBurn) -> bool:
        impulse_n_s = self.thruster.load(firing.force_rtn_n) * firing.duration_s / self.thrust_scale
        return impulse_n_s < self.thruster.min_impulse_n_s or firing.duration_s < 1e-6

    def _fire(self, burn: Burn, mass_kg: float) -> FiniteBurn:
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
        )
