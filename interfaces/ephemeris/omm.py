"""Orbit mean-elements messages in KVN, XML, JSON and CSV, with one object or a list."""

from functools import partial

from interfaces.ephemeris.element_sets import ElementSet
from interfaces.ephemeris.entries import MAX_OBJECTS, Entry, catalogue_number
from interfaces.ephemeris.fields import Record
from interfaces.ephemeris.lists import listed_messages

_STARTS = "CCSDS_OMM_VERS", "<OMM", "<SEGMENT"
_ELEMENTS = "MEAN_(MOTION|ANOMALY)|ECCENTRICITY|INCLINATION|RA_OF_ASC_NODE|ARG_OF_PERICENTER|BSTAR"


def omm_entries(text: str) -> list[Entry]:
    messages = listed_messages(text, _STARTS, {"epoch", "mean_motion"}, _ELEMENTS, MAX_OBJECTS)
    if not (records := [Record(each) for each in messages]):
        raise ValueError("it holds no element set; check the file")
    return [_entry(record) for record in [r for r in records if "EPOCH" in r] or records[-1:]]


def _entry(record: Record) -> Entry:
    number = catalogue_number(record.text("NORAD_CAT_ID"))
    names = record.text("OBJECT_NAME"), number, record.text("OBJECT_ID")
    return Entry(names, "TEME", partial(ElementSet.from_record, record))
