"""The burns that the thrusters have reported, which are the only ones that navigation knows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn
from fsw.dynamics.turning import Turning
from interfaces.config.vehicle import Thruster
from interfaces.messages.thrusters import BurnStatus

_LONGEST = 4096
_REMEMBERED = 32  # Ended burns are kept for a while, so that a repeated status is known as one.


@dataclass(frozen=True)
class LoggedBurn:
    id: int
    start_s: float
    duration_s: float
    force_rtn_n: Three  # as ordered
    is_final: bool = False
    nozzle: int = 0

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


class Calibration(NamedTuple):
    """What burns have shown of a thruster beyond doubt."""

    scale: float = 1.0  # delivered over ordered thrust
    tilt_rad: Three = 0.0, 0.0, 0.0
    """From ordered to delivered: about the body's axes for a fixed nozzle, or else RTN."""


def logged(log: list[LoggedBurn], status: BurnStatus, now_s: float) -> list[LoggedBurn]:
    """The log, in order of time, with this status taken in."""
    known = next((burn for burn in log if burn.id == status.id), None)
    if known and known.is_final:
        return log
    burn = LoggedBurn(
        status.id,
        status.start_ns / 1e9,
        status.duration_ns / 1e9,
        status.force_rtn_n,
        is_final=status.state != "accepted",
        nozzle=status.nozzle,
    )
    burns = sorted([*(b for b in log if b is not known), burn], key=lambda b: (b.start_s, b.id))
    ended = sum(burn.end_s <= now_s for burn in burns)
    return burns[max(ended - _REMEMBERED, 0) :][:_LONGEST]


def expected_firings(
    burns: Iterable[LoggedBurn],
    thruster: Thruster,
    calibration: Calibration,
    now_s: float,
    mass_kg: float,
    turning: Turning | None,
) -> list[FiniteBurn]:
    """What is left of these burns, as the thruster should deliver it. `mass_kg` is that now."""
    firings, is_aimed = [], turning and turning.nozzles  # The attitude then cancels the tilt.
    for burn in burns:
        if burn.end_s <= now_s or burn.duration_s == 0:
            continue
        r, t, n = (calibration.scale * force_n for force_n in burn.force_rtn_n)
        x, y, z = (0.0, 0.0, 0.0) if is_aimed else calibration.tilt_rad
        force_n = r + y * n - z * t, t + z * r - x * n, n + x * t - y * r
        flow_kg_s = thruster.cost((r, t, n)) / thruster.exhaust_speed_m_s
        start_kg = mass_kg + flow_kg_s * max(now_s - burn.start_s, 0.0)
        firing = FiniteBurn(burn.start_s, burn.duration_s, force_n, start_kg, flow_kg_s)
        if firing.final_mass_kg <= 0:
            break
        firings.append(firing.flown_by(turning))
        mass_kg = firing.final_mass_kg
    return firings


def is_credible(status: BurnStatus, thruster: Thruster, mass_kg: float) -> bool:
    """Whether this thruster could have done what the status says."""
    force_n = math.hypot(*status.force_rtn_n)
    propellant_kg = force_n / thruster.exhaust_speed_m_s * status.duration_ns / 1e9
    return not status.duration_ns or (
        0 < force_n < 2 * thruster.thrust_n and propellant_kg < mass_kg
    )
