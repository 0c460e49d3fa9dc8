"""What a thruster really delivers for the burns that its valve driver runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.scenario.model import Fault, Spacecraft
from groundsim.truth.thrust import Stretch
from groundsim.truth.vectors import Vector
from interfaces.config.vehicle import Thruster
from interfaces.messages.thrusters import Fire
from interfaces.timebase import NEVER_NS, to_s


@dataclass
class Burn:
    """An accepted order, with its errors drawn."""

    order: Fire
    end_ns: int
    force_rtn_n: Vector
    flow_kg_s: float

    @property
    def start_ns(self) -> int:
        return self.order.start_ns


class Plumbing:
    """Thrust and pointing errors, thrust faults, a stuck valve and an empty tank."""

    def __init__(
        self, index: int, craft: Spacecraft, thruster: Thruster, faults: Sequence[Fault], seed: int
    ) -> None:
        self._index, self._craft, self._thruster = index, craft, thruster
        self._size_errors = stream(seed, "thrust", craft.name)
        self._pointing_errors = stream(seed, "pointing", craft.name)
        own = [fault for fault in faults if fault.strikes(craft.name)]
        self._scalings = [fault for fault in own if fault.kind == "thrust-scale"]
        self._stuck_ns = [(f.start_ns, f.end_ns) for f in own if f.kind == "thruster-stuck-on"]

    def burn_for(self, order: Fire) -> Burn:
        errors = self._craft.errors
        scale = errors.thrust_scale * max(1 + errors.thrust_sigma * self._size_errors.normal(), 0)
        force_n = np.array(order.force_rtn_n)
        if errors.pointing_sigma_deg:
            size_n = math.hypot(*force_n)
            tilt = self._pointing_errors.normal(0, math.radians(errors.pointing_sigma_deg), 3)
            tilt -= force_n * (tilt @ force_n) / size_n**2
            angle_rad = math.hypot(*tilt)
            force_n = force_n * math.cos(angle_rad) + tilt * size_n * np.sinc(angle_rad / math.pi)
        radial, transverse, normal = (scale * force_n).tolist()
        flow_kg_s = (
            scale * self._thruster.cost(order.force_rtn_n) / self._thruster.exhaust_speed_m_s
        )
        end_ns = order.start_ns + order.duration_ns
        return Burn(order, end_ns, (radial, transverse, normal), flow_kg_s)

    def flow_end_ns(self, burn: Burn, following: Burn | None) -> int:
        """A stuck valve goes on until it is isolated, its fault ends or another burn starts."""
        stuck_ns = max((b for a, b in self._stuck_ns if a <= burn.start_ns < b), default=0)
        return max(burn.end_ns, min(stuck_ns, following.start_ns if following else NEVER_NS))

    def isolate(self, burns: Sequence[Burn], now_ns: int) -> None:
        """Closing the isolation valve ends the fault of a valve that has stuck."""
        self._stuck_ns = [
            (a, min(b, now_ns) if any(a <= burn.start_ns < now_ns for burn in burns) else b)
            for a, b in self._stuck_ns
        ]

    def stretches(self, burn: Burn, end_ns: int, mass_kg: float) -> list[Stretch]:
        edges_ns = {edge for fault in self._scalings for edge in (fault.start_ns, fault.end_ns)}
        inside_ns = sorted(edge for edge in edges_ns if burn.start_ns < edge < end_ns)
        stretches = []
        for first_ns, last_ns in pairwise([burn.start_ns, *inside_ns, end_ns]):
            scale = math.prod(
                f.value or 0.0 for f in self._scalings if f.start_ns <= first_ns < f.end_ns
            )
            if not (flow_kg_s := scale * burn.flow_kg_s):
                continue
            lasts_s = (mass_kg - self._craft.dry_mass_kg) / flow_kg_s
            if lasts_s < to_s(last_ns - first_ns):
                last_ns = first_ns + int(lasts_s * 1e9)
            if last_ns > first_ns:
                radial, transverse, normal = (scale * part for part in burn.force_rtn_n)
                force_n, order = (radial, transverse, normal), burn.order
                stretch = Stretch(first_ns, last_ns, self._index, force_n, flow_kg_s, mass_kg)
                stretches.append(stretch._replace(order=order.id, ordered_rtn_n=order.force_rtn_n))
                mass_kg -= stretch.propellant_kg
        return stretches
