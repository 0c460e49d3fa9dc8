"""Targets, faults and telecommands in words."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from groundsim.scenario.model import Fault
from interfaces.messages.targets import (
    ChangeTarget,
    ConstellationTarget,
    DifferencesTarget,
    FormationTarget,
    GeoSlotTarget,
    GroundTrackTarget,
    HillTarget,
    PhasingTarget,
    SunSynchronousTarget,
    Target,
    VectorsTarget,
)
from interfaces.wording import date

_ELEMENTS = {
    "a_km": "a {:.10g} km",
    "e": "e {:.10g}",
    "perigee_altitude_km": "perigee {:.10g} km",
    "apogee_altitude_km": "apogee {:.10g} km",
    "i_deg": "i {:.10g}°",
    "raan_deg": "Ω {:.10g}°",
    "argp_deg": "ω {:.10g}°",
    "mean_anomaly_deg": "M {:.10g}°",
}
_FAULTS = {
    "nav-outage": "Navigation outage",
    "nav-outlier": "Navigation outlier of {:g} m",
    "nav-freeze": "Frozen navigation",
    "thrust-scale": "Thrust at {:.0%}",
    "thruster-stuck-on": "Valve stuck open",
    "link-loss": "Link loss",
    "restart": "Restart of the flight process",
    "thruster-silent": "Thruster sends no status",
    "unannounced-burn": "Unannounced burn of {:.3g} m/s",
    "wheel-unloading": "Wheel unloadings of {:.3g} m/s",
    "density-scale": "Air density times {:g}",
    "slew-scale": "Slew rate at {:.0%}",
    "pointing-error": "Pointing error of {:g}°",
    "attitude-outage": "Attitude outage",
    "attitude-command-loss": "Attitude commands lost",
}


def describe_target(target: Target) -> str:
    match target:
        case FormationTarget(shape="along-track"):
            distance_m = target.offset_m or target.radius_m
            return (
                f"{abs(distance_m):g} m {'behind' if distance_m < 0 else 'ahead of'} {target.chief}"
            )
        case FormationTarget():
            phase = "" if target.phase_deg is None else f" at {round(target.phase_deg, 1) % 360:g}°"
            offset = f", offset {target.offset_m:g} m" if target.offset_m else ""
            return (
                f"{target.radius_m:g} m {target.shape.upper()}{phase} about {target.chief}{offset}"
            )
        case VectorsTarget():
            vectors = (
                f"aδe {_vector(target.eccentricity_m)} m, aδi {_vector(target.inclination_m)} m"
            )
            return f"{vectors} about {target.chief}"
        case HillTarget():
            return f"{_vector(target.position_m)} m from {target.chief}"
        case GeoSlotTarget():
            return f"GEO slot at {target.longitude_deg:g}° E ± {target.half_width_deg:g}°"
        case GroundTrackTarget():
            box = "a tube of " if target.tube_radius_m else "± "
            cycle = f"{target.orbits} orbits in {target.days} d"
            shape = f", {_elements(target, '', '')}" if target.e else ""
            return f"Track of {cycle}, {box}{target.width_m:g} m{shape}{_node(target.local_time_h)}"
        case SunSynchronousTarget():
            size = f" at a {target.a_km:.7g} km" if target.a_km else ""
            return f"Sun-synchronous{size}{_node(target.local_time_h)}"
        case ConstellationTarget(planes=1):
            return f"Drag-free place at {_elements(target, '', '')}"
        case ConstellationTarget():
            pattern = f"{target.planes} planes with phasing {target.phasing}"
            return f"Walker pattern of {pattern}, from {_elements(target, '', '')}"
        case PhasingTarget():
            return f"{target.spacing_deg:g}° apart" if target.spacing_deg else "Evenly spaced"
        case ChangeTarget():
            return _elements(target, "d", "Δ")
        case DifferencesTarget():
            text = f"{_elements(target, 'd', 'δ') or 'no difference'} from {target.chief}"
            return text + ", J2-invariant" * target.j2_invariant
        case _:
            return _elements(target, "", "")


def describe_fault(fault: Fault) -> str:
    size = math.hypot(*fault.dv_rtn_m_s) if fault.dv_rtn_m_s else fault.value
    branch = "" if fault.branch is None else f" on branch {fault.branch}"
    return _FAULTS[fault.kind].format(size) + branch


def describe_telecommand(action: Mapping[str, Any], epoch: datetime) -> str:
    """Its kind, and its keys as the scenario has them."""

    def keys(table: Mapping[str, Any]) -> str:
        return ", ".join(term(key, value) for key, value in table.items() if key != "kind")

    def term(key: str, value: Any) -> str:
        if key in ("start_s", "at_s", "until_s") and isinstance(value, int | float):
            return f"{key[:-2]} {date(epoch, value)}"
        return f"{key} ({keys(value)})" if isinstance(value, Mapping) else f"{key} = {value}"

    return ": ".join(filter(None, [action["kind"], keys(action)]))


def _elements(target: Target, prefix: str, symbol: str) -> str:
    values = ((form, getattr(target, prefix + key, None)) for key, form in _ELEMENTS.items())
    return ", ".join(symbol + form.format(value) for form, value in values if value is not None)


def _node(time_h: float | None) -> str:
    if time_h is None:
        return ""
    return ", node at {:02}:{:02}".format(*divmod(round(60 * time_h) % 1440, 60))


def _vector(values: tuple[float, ...]) -> str:
    return f"({', '.join(f'{value:g}' for value in values)})"
