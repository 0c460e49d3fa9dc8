"""A vehicle's figures, changed in flight and read back.

A `Vehicle` holds the mass at time zero, from which the Δv spent is worked out. Operators deal in
the mass of now.
"""

import math
from typing import Any

from pydantic import ValidationError

from fsw.executive.refusal import RefusedError
from fsw.navigation.navigator import Navigator
from fsw.vehicle.propulsion import propellant_left_kg
from interfaces.config.safe_defaults import keep_out_defaults
from interfaces.config.vehicle import Limits, Thruster, Vehicle
from interfaces.messages.telecommands import Configure
from interfaces.timebase import to_s

_MOST_MASS_RATIO_LOG = 50.0  # Past any valid mass, so it is refused by name and cannot overflow.


def as_now(navigator: Navigator, index: int) -> Vehicle:
    vehicle, mass_kg = navigator.vehicles[index], navigator.status(index).mass_kg
    left_kg = propellant_left_kg(vehicle, mass_kg)
    return vehicle.model_copy(update={"mass_kg": mass_kg, "propellant_kg": left_kg})


def read_back(navigator: Navigator, index: int) -> Vehicle:
    """A drag area that was left out is given as estimated, since 0 would mean no drag."""
    vehicle = as_now(navigator, index)
    if vehicle.is_drag_known or not vehicle.drag_coefficient:
        return vehicle
    drag_m2_kg = navigator.craft(index).drag_m2_kg or vehicle.drag_m2_kg
    area_m2 = max(drag_m2_kg, 0.0) * vehicle.mass_kg / vehicle.drag_coefficient
    return vehicle.model_copy(update={"drag_area_m2": area_m2})


def changed(navigator: Navigator, index: int, change: Configure) -> tuple[Vehicle, float]:
    """The vehicle and its mass now. What it has spent stays as it is."""
    old = as_now(navigator, index)
    if change.thruster and not old.thruster:
        raise RefusedError(f"{old.name} has no thruster")
    keys = old.model_dump() | change.model_dump(
        exclude={"kind", "limits", "thruster"}, exclude_none=True
    )
    for part, model in ("limits", Limits), ("thruster", Thruster):
        for key, value in getattr(change, part).items():
            if key not in model.model_fields:
                known = ", ".join(model.model_fields)
                raise RefusedError(f"{part} has no key {key!r}; choose from {known}")
            keys[part][key] = value
    if change.limits.get("keep_out_m") and old.thruster and not old.limits.keep_out_m:
        keys["limits"] |= keep_out_defaults(change.limits, to_s(navigator.cycle_ns))
    if change.mass_kg is None and None not in (change.propellant_kg, old.propellant_kg):
        keys["mass_kg"] = old.dry_mass_kg + keys["propellant_kg"]
    now = _validated(keys)
    if not now.thruster:
        return now, now.mass_kg
    ratio_log = navigator.spent_m_s(index, old.mass_kg) / now.thruster.exhaust_speed_m_s
    burnt_kg = now.mass_kg * math.expm1(min(max(ratio_log, 0.0), _MOST_MASS_RATIO_LOG))
    keys["mass_kg"] += burnt_kg
    if now.propellant_kg is not None:
        keys["propellant_kg"] += burnt_kg
    return _validated(keys), now.mass_kg


def describe(change: Configure) -> str:
    values = change.model_dump(exclude={"kind"}, exclude_defaults=True)
    values |= values.pop("limits", {}) | values.pop("thruster", {})
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def _validated(keys: dict[str, Any]) -> Vehicle:
    try:
        return Vehicle.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        place, cause = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise RefusedError(f"{place}: {cause}" if place else cause) from None
