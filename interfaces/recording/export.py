"""A recording as JSON Lines."""

import json
from collections.abc import Collection, Iterator

import msgpack

from interfaces.codec import MalformedMessage
from interfaces.files import InputError
from interfaces.messages.cycles import Coast
from interfaces.recording.layout import FORMAT, Topic, core_settings
from interfaces.recording.reader import Entry, Recording


def json_lines(recording: Recording, topics: Collection[Topic] = ()) -> Iterator[str]:
    """The configuration and then every message, or only the messages of some topics."""
    if not topics:
        config = json.loads(core_settings(recording.config))
        yield json.dumps({"topic": "/config", "format": FORMAT, "time_ns": 0, "message": config})
    for entry in recording:
        if not topics or entry.topic in topics:
            try:
                fields = _fields(entry)
            except MalformedMessage as error:
                raise InputError(f"{recording.path}: a message is damaged: {error}") from None
            yield json.dumps({"topic": entry.topic, "time_ns": entry.time_ns, "message": fields})


def _fields(entry: Entry) -> dict[str, object]:
    if entry.topic == Topic.STATE:
        return {"type": "snapshot", "msgpack_hex": entry.data.hex()}
    message = entry.message
    fields = msgpack.unpackb(entry.data) | message.model_dump()  # With keys that are since gone.
    if isinstance(message, Coast):
        fields["states"] = message.state_array().tolist()
        fields["quaternions"] = message.quaternion_array().tolist() if message.bodies else []
    return fields
