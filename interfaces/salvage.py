"""Leaves a sensor's impossible numbers out of an input, so that the rest of it is not lost."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from interfaces.messages.cycles import MAX_COMPONENT, Coast, Cycle, are_unit
from interfaces.messages.navigation import NavigationState

_NUMBER_ERRORS = {"finite_number", "greater_than_equal", "less_than_equal"}
_ITEMS = {
    "navigation": "a navigation state",
    "attitudes": "an attitude",
    "sightings": "a sighting",
    "thrusters": "a thruster status",
}
_STATE_KEYS = Coast.model_fields.keys() & NavigationState.model_fields.keys() - {"spacecraft"}


def salvage(fields: dict[str, Any]) -> tuple[Cycle | Coast, str] | None:
    """What is valid of a cycle or coast, and what was left out. None if something else is wrong."""
    try:
        if fields["type"] == "coast":
            fields = _valid_start(fields)
        return _without_bad_items(Coast if fields["type"] == "coast" else Cycle, fields)
    except (ValueError, TypeError, KeyError):
        return None


def _valid_start(fields: dict[str, Any]) -> dict[str, Any]:
    """A coast up to its first bad cycle. If it begins with one, that cycle alone."""
    judged_later = [key for key in fields if "_sigma_" in key]
    judged_later += ["thrusters", "bodies", "quaternions", "sightings"]
    outline = {key: value for key, value in fields.items() if key not in judged_later}
    Coast.model_validate(outline | {"states": bytes(memoryview(fields["states"]).nbytes)})
    names, has_velocity = fields["spacecraft"], not fields.get("position_only")
    states = np.frombuffer(fields["states"], "<f8").reshape(-1, len(names), 6)
    bodies = fields.get("bodies", ())
    quaternions = np.frombuffer(fields.get("quaternions", b""), "<f8")
    quaternions = quaternions.reshape(len(states), len(bodies), 4)
    is_bad = ~(np.abs(states) <= MAX_COMPONENT).all(axis=(1, 2))
    is_bad |= ~are_unit(quaternions).all(axis=1)
    if is_bad.any() and not is_bad[0]:
        good = slice(is_bad.argmax())
        return fields | {
            "states": states[good].tobytes(),
            "quaternions": quaternions[good].tobytes(),
        }
    if fields.get("is_trial"):  # It reaches its first cycle, as any.
        empty = {"bodies": (), "quaternions": b"", "sightings": ()}
        return fields | {"states": bytes(states[0].nbytes)} | empty
    navigation = tuple(
        {key: fields[key] for key in _STATE_KEYS & fields.keys()}
        | {"spacecraft": name, "position_m": state[:3]}
        | {"velocity_m_s": state[3:] if has_velocity else None}
        for name, state in zip(names, states[0].tolist(), strict=True)
    )
    attitudes = tuple(
        {"spacecraft": name, "time_ns": fields["time_ns"], "quaternion": quaternion}
        for name, quaternion in zip(bodies, quaternions[0].tolist(), strict=True)
    )
    shared: dict[str, Any] = {
        key: fields[key] for key in ("sequence", "time_ns", "thrusters", "intents") if key in fields
    }
    seen = fields.get("sightings", ())
    shared["sightings"] = [each for each in seen if each["time_ns"] <= fields["time_ns"]]
    return {"type": "cycle", "navigation": navigation, "attitudes": attitudes, **shared}


def _without_bad_items(
    model: type[Cycle | Coast], fields: dict[str, Any]
) -> tuple[Cycle | Coast, str]:
    try:
        return model.model_validate(fields), ""
    except ValidationError as error:
        faults = error.errors(include_url=False, include_context=False, include_input=False)
        if not all(
            fault["loc"]
            and fault["loc"][0] in _ITEMS
            and (
                fault["type"] in _NUMBER_ERRORS
                or (fault["type"], fault["loc"][-1]) == ("value_error", "quaternion")
            )
            for fault in faults
        ):
            raise
    bad = {fault["loc"][:2] for fault in faults}
    kept = {
        part: [item for index, item in enumerate(fields[part]) if (part, index) not in bad]
        for part in _ITEMS
        if part in fields
    }
    part, index, *place = faults[0]["loc"]
    key = [step for step in place if isinstance(step, str)][-1]
    text = (
        f"{_ITEMS[str(part)]} of {fields[str(part)][index]['spacecraft']} is left out, "
        f"because its {key} is not finite or is out of range"
    )
    return model.model_validate(fields | kept), text
