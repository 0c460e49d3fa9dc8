"""The messages in a file of CDMs: in KVN or XML, or in Space-Track's JSON or CSV."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from interfaces.ephemeris.entries import Entry, catalogue_number
from interfaces.ephemeris.fields import Field, Record, keyed, split_at
from interfaces.ephemeris.lists import listed_messages
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE
from interfaces.ephemeris.opm import state_of
from interfaces.ephemeris.single_state import SingleState
from interfaces.timebase import NS_PER_S

MAX_MESSAGES = 1000

_STARTS = "CCSDS_CDM_VERS", "<CDM"
_OF_A_MESSAGE = "TCA", "OBJECT", "SAT1_X"  # and not of what XML has around one
_NUMERIC = r"MISS_DISTANCE|SAT[12]_([XYZ](_DOT)?|C[RTN](DOT)?_[RTN](DOT)?|AREA_PC|HBR)"
_SAME_EVENT_NS = 600 * NS_PER_S  # Two objects meet again after half an orbit at the soonest.


class Cdm(NamedTuple):
    header: Record
    objects: list[Record]
    scale: str
    closest_ns: int
    created_ns: int | None

    def entry(self, record: Record) -> Entry:
        """The first object is the default."""
        ids = identity(record), record.text("INTERNATIONAL_DESIGNATOR"), record.text("OBJECT")
        names, is_first = (record.text("OBJECT_NAME"), *ids), record is self.objects[0]
        return Entry(names, record.text("REF_FRAME"), partial(self.state, record), is_first)

    def state(self, record: Record) -> SingleState:
        """One object at the time of closest approach."""
        for topic in CENTRE, FRAME:
            topic.among(self.header, record)
        key = "REF_FRAME_EPOCH"
        frozen_ns = (record if key in record else self.header).instant_ns(key, self.scale)
        return state_of(record, self.closest_ns, frozen_ns)


def newest_cdms(text: str) -> list[Cdm]:
    """The newest message of each event, by time of closest approach."""
    if re.search(r"\bMIN.RNG\b", text[:20_000], re.IGNORECASE):
        raise ValueError(
            "this is Space-Track's public summary of conjunctions, which has no states or"
            " covariances; download the class `cdm`, not `cdm_public`"
        )
    listed = listed_messages(text, _STARTS, {"tca", "sat1_x", "sat2_x"}, _NUMERIC, MAX_MESSAGES)
    whole = (each for each in map(list, listed) if any(f.key in _OF_A_MESSAGE for f in each))
    if not (messages := [_message(fields) for fields in whole]):
        raise ValueError("it holds no message with a TCA and objects; check the file")
    newest: dict[tuple[str, ...], list[Cdm]] = {}
    for message in sorted(messages, key=lambda each: each.created_ns or 0)[::-1]:
        events = newest.setdefault(tuple(map(identity, message.objects)), [])
        if all(abs(message.closest_ns - each.closest_ns) > _SAME_EVENT_NS for each in events):
            events.append(message)
    return sorted((m for events in newest.values() for m in events), key=lambda m: m.closest_ns)


def identity(record: Record) -> str:
    return catalogue_number(record.text("OBJECT_DESIGNATOR"))


def cdm_entries(text: str) -> list[Entry]:
    return [message.entry(record) for message in newest_cdms(text) for record in message.objects]


def _message(fields: list[Field]) -> Cdm:
    is_flat = any(field.key.startswith("SAT1_") for field in fields)
    parts = split_at(keyed(_nested(fields) if is_flat else fields), ("OBJECT",), 2)
    header, *objects = map(Record, parts)
    if not objects:
        raise ValueError("OBJECT is missing; a CDM has OBJECT1 and OBJECT2")
    # The standard has UTC alone, but a message that names another scale means it.
    scale = SCALE.among(header, *objects) or "UTC"
    created_ns = header.instant_ns("CREATION_DATE", "UTC")
    return Cdm(header, objects, scale, header["TCA"].instant_ns(scale), created_ns)


def _nested(flat: list[Field]) -> Iterator[Field]:
    """Space-Track starts each object's keys with SAT1_ or SAT2_, and gives units their own keys."""
    units = {field.key.removesuffix("_UNIT"): field.text for field in flat if "_UNIT" in field.key}
    for prefix in "", "SAT1_", "SAT2_":
        if prefix:
            yield Field("OBJECT", f"OBJECT{prefix[3]}", flat[0].place)
        for field in flat:
            key = re.sub("^SAT[12]_", "", field.key)
            if field.key == prefix + key and key != "OBJECT":
                key = "COMMENT" if key.startswith("COMMENT") else key
                yield Field(key, field.text, field.place, units.get(field.key, ""))
