"""Targets and faults in words."""

import math

from groundsim.scenario.model import Fault
from interfaces.messages.targets import (
    ChangeTarget,
    DifferencesTarget,
    FormationTarget,
    GeoSlotTarget,
    HillTarget,
    Target,
    VectorsTarget,
)

_ELEMENTS = {
    "a_km": "a {:.10g} km",
    "e": "e {:.10g}",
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
        case ChangeTarget():
            return _elements(target, "d", "Δ")
        case DifferencesTarget():
            return f"{_elements(target, 'd', 'δ') or 'no difference'} from {target.chief}"
        case _:
            return _elements(target, "", "")


def describe_fault(fault: Fault) -> str:
    size = math.hypot(*fault.dv_rtn_m_s) if fault.dv_rtn_m_s else fault.value
    branch = "" if fault.branch is None else f" on branch {fault.branch}"
    return _FAULTS[fault.kind].format(size) + branch


def _elements(target: Target, prefix: str, symbol: str) -> str:
    values = ((form, getattr(target, prefix + key, None)) for key, form in _ELEMENTS.items())
    return ", ".join(
        symbol + form.format(value) for form, value in values if value is not None
    ).replace(" -", " −")


def _vector(values: tuple[float, ...]) -> str:
    return f"({', '.join(f'{value:g}' for value in values)})"
