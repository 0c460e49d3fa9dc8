"""The limits that a formation has unless its file says otherwise."""

from collections.abc import Container

from pydantic import ValidationInfo

from interfaces.config.vehicle import Vehicle

PASSIVE_SAFETY_ORBITS = 6.0  # About the longest wait for a ground contact in a low orbit.
STUCK_VALVE_CYCLES = 4  # The one in which it sticks, two to confirm it, and one to isolate it.


def with_safe_defaults(fleet: tuple[Vehicle, ...], config: ValidationInfo) -> tuple[Vehicle, ...]:
    """A validator of a flight configuration's spacecraft."""
    if "cycle_s" not in config.data:
        return fleet
    widest_m = max((vehicle.limits.keep_out_m for vehicle in fleet), default=0.0)
    return tuple(_filled(vehicle, widest_m, config.data["cycle_s"]) for vehicle in fleet)


def keep_out_defaults(stated: Container[str], cycle_s: float) -> dict[str, float]:
    """The limits that come with a keep-out distance, other than those that are stated."""
    defaults = {"stuck_valve_s": STUCK_VALVE_CYCLES * cycle_s}
    if "passive_safety_s" not in stated:
        defaults["prefer_passive_safety_orbits"] = PASSIVE_SAFETY_ORBITS
    return {key: value for key, value in defaults.items() if key not in stated}


def _filled(vehicle: Vehicle, widest_m: float, cycle_s: float) -> Vehicle:
    if not (vehicle.thruster and widest_m):
        return vehicle
    limits, stated = vehicle.limits, vehicle.limits.model_fields_set
    unset = {} if "keep_clear_m" in stated else {"keep_clear_m": widest_m}
    if limits.keep_out_m:
        unset = keep_out_defaults(stated, cycle_s)
    return vehicle.model_copy(update={"limits": limits.model_copy(update=unset)})
