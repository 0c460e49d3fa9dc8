"""The limits that a formation has unless its file says otherwise."""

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


def _filled(vehicle: Vehicle, widest_m: float, cycle_s: float) -> Vehicle:
    if not (vehicle.thruster and widest_m):
        return vehicle
    limits, defaults = vehicle.limits, {"keep_clear_m": widest_m}
    if limits.keep_out_m:
        defaults = {"stuck_valve_s": STUCK_VALVE_CYCLES * cycle_s}
        if "passive_safety_s" not in limits.model_fields_set:
            defaults["prefer_passive_safety_orbits"] = PASSIVE_SAFETY_ORBITS
    unset = {key: value for key, value in defaults.items() if key not in limits.model_fields_set}
    return vehicle.model_copy(update={"limits": limits.model_copy(update=unset)})
