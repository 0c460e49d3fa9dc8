"""A recording as an MCAP file that viewers can plot: JSON, with a schema for each channel."""

import json
from collections.abc import Collection, Iterator
from functools import cache
from typing import BinaryIO

from mcap.writer import Writer

from interfaces.codec import MalformedMessage, Message
from interfaces.files import InputError
from interfaces.json_schema import Schema, plain_schema
from interfaces.messages.attitude import Attitude, Point, PointStatus, Withdraw
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.messages.navigation import NavigationState
from interfaces.messages.session import Health, ModeChange
from interfaces.messages.telecommands import Result, Telecommand
from interfaces.messages.telemetry import Event, GoalStatus, PlanReport, Telemetry
from interfaces.messages.thrusters import BurnStatus, Cancel, Fire, Isolate, ValveStatus
from interfaces.recording.layout import Topic, core_settings, epoch_unix_ns
from interfaces.recording.reader import Recording
from interfaces.schema import Model
from interfaces.timebase import to_ns

# A channel that ends in a slash is one for each spacecraft, so that a field is one curve.
_CHANNELS: dict[type[Model], str] = {
    Telemetry: "/telemetry/",
    NavigationState: "/navigation/",
    GoalStatus: "/goals/",
    PlanReport: "/plans/",
    ModeChange: "/modes/",
    Fire: "/fire/",
    Cancel: "/cancel/",
    Isolate: "/isolate/",
    BurnStatus: "/burns/",
    ValveStatus: "/valves/",
    Attitude: "/attitudes/",
    Point: "/point/",
    Withdraw: "/withdraw/",
    PointStatus: "/point-statuses/",
    Event: "/events",
    Telecommand: "/telecommands",
    Result: "/results",
    Health: "/health",
}


def write_viewable(recording: Recording, file: BinaryIO, topics: Collection[Topic] = ()) -> None:
    """Of the whole recording, or of some of its topics. A value that is nil is left out."""
    writer, epoch_ns = Writer(file), epoch_unix_ns(recording.config)
    writer.start(library="orbitkeeper")
    writer.add_metadata("orbitkeeper-export", {"config": core_settings(recording.config)})

    @cache
    def schema_id(model: type[Model]) -> int:
        schema = json.dumps(_for_viewers(plain_schema(model))).encode()
        return writer.register_schema(f"orbitkeeper.{model.__name__}", "jsonschema", schema)

    @cache
    def channel_id(name: str, model: type[Model]) -> int:
        return writer.register_channel(name, "json", schema_id(model))

    try:
        for topic, time_ns, message in _messages(recording):
            if (name := _CHANNELS.get(type(message))) and (not topics or topic in topics):
                name += vars(message)["spacecraft"] if name.endswith("/") else ""
                log_ns = epoch_ns + (vars(message).get("time_ns") or time_ns)
                data = message.model_dump_json(exclude_none=True).encode()
                writer.add_message(channel_id(name, type(message)), log_ns, data, log_ns)
    except MalformedMessage as error:
        raise InputError(f"{recording.path}: a message is damaged: {error}") from None
    finally:
        writer.finish()  # type: ignore[no-untyped-call]


def _messages(recording: Recording) -> Iterator[tuple[Topic, int, Model]]:
    """The parts of each cycle, and what only the service itself has said."""
    cycle_ns, coast = to_ns(recording.config.cycle_s), None
    for entry in recording:
        if entry.topic in (Topic.STATE, Topic.RECEIVED):
            continue
        message = entry.message
        if isinstance(message, Coast):
            coast = message
        elif coast and isinstance(message, Reply):  # It tells how much of the coast was taken.
            for state in _states(coast.up_to(message.time_ns, cycle_ns), cycle_ns):
                yield Topic.INPUT, state.time_ns, state
            coast = None
        for part in _parts(message):
            yield entry.topic, entry.time_ns, part


def _parts(message: Message) -> Iterator[Model]:
    if isinstance(message, Event | Health):
        yield message
    if isinstance(message, Cycle | Coast | Reply):
        for _, value in message:
            yield from value if isinstance(value, tuple) else ()
    if isinstance(message, Reply):
        for name, mode in message.modes.items():
            yield ModeChange(time_ns=message.time_ns, spacecraft=name, mode=mode)


def _states(coast: Coast, cycle_ns: int) -> Iterator[NavigationState | Attitude]:
    firsts, quaternions = coast.first_states(), coast.quaternion_array().tolist()
    for index, states in enumerate(coast.state_array().tolist()):
        for first, state in zip(firsts, states, strict=True):
            update = {"time_ns": coast.time_ns + index * cycle_ns, "position_m": tuple(state[:3])}
            if first.velocity_m_s:
                update["velocity_m_s"] = tuple(state[3:])
            yield first.model_copy(update=update)
        for name, quaternion in zip(coast.bodies, quaternions[index], strict=True):
            time_ns = coast.time_ns + index * cycle_ns
            yield Attitude(spacecraft=name, time_ns=time_ns, quaternion=quaternion)


def _for_viewers(schema: Schema) -> Schema:
    """Foxglove takes one type for a value, and no reference, union or list of lists.

    A union becomes one table with the keys of all its members. What cannot be told is empty.
    """
    members = schema.get("oneOf", [schema])
    kind = members[0].get("type")
    simple: Schema = {key: schema[key] for key in ("description",) if key in schema}
    if kind == "object":
        known: dict[str, list[Schema]] = {}
        for member in members:
            for key, part in member.get("properties", {}).items():
                known.setdefault(key, []).append(_for_viewers(part))
        simple["properties"] = {
            key: parts[0]
            for key, parts in known.items()
            if parts[0] and all(part.get("type") == parts[0]["type"] for part in parts)
        }
    elif kind == "array":
        simple["items"] = _for_viewers(schema["items"])
        if simple["items"].get("type") in ("array", None):
            return {}
    elif kind is None or schema.get("format") == "binary":
        return {}
    return {"type": kind} | simple
