"""The CCSDS messages that hold states: OEM, OPM and CDM, in KVN or XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.ephemeris.arcs import MAX_ARCS, Arc, Ephemeris, arcs_of, check_sizes
from interfaces.ephemeris.entries import MAX_STATES, Entry, catalogue_number, check_count
from interfaces.ephemeris.fields import (
    LENGTH_M,
    SPEED_M_S,
    Field,
    Record,
    instants_of,
    is_xml,
    numbers,
    read_fields,
)
from interfaces.ephemeris.frames import check_centre, frame_named, to_gcrf
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE
from interfaces.ephemeris.single_state import Manoeuvre, SingleState
from interfaces.ephemeris.timescales import time_scale
from interfaces.files.errors import excerpt
from interfaces.timebase import to_ns

MAX_MANOEUVRES = MAX_MESSAGES = 10_000

_KIND = re.compile(r"CCSDS_([A-Z]{3})_VERS", re.IGNORECASE)
_MARKER = re.compile(r"(META|COVARIANCE|DATA)_(START|STOP)", re.IGNORECASE)
_ROW = re.compile(r"""["']?(\d{4}[-/][\d/-]{3,5}(?:[Tt]| +)\d\d?:[\d:.]+[Zz]?)["']?\s(.*)""")
_AXES = dict.fromkeys("XYZ", LENGTH_M) | {f"{axis}_DOT": SPEED_M_S for axis in "XYZ"}
_LONGEST_BURN_S = 365 * 86400
# Fields that nothing here uses. One that is out of range still shows that the file is damaged.
_RANGES = {"ECCENTRICITY": (0, np.inf), "INCLINATION": (0, 180), "GM": (0, np.inf)}
_RANGES |= dict.fromkeys(("MASS", "DRAG_AREA", "SOLAR_RAD_AREA"), (0, np.inf))


@dataclass
class _Segment:
    metadata: Record = field(default_factory=Record)
    lines: list[Field] = field(default_factory=list)  # the states of KVN
    vectors: list[Record] = field(default_factory=list)  # those of XML


def message_kind(text: str) -> str | None:
    """OPM, OEM, another of the standard's messages, or None if the text is not CCSDS."""
    match = _KIND.search(text[:100_000])
    return match[1].upper() if match else None


def oem_entries(text: str) -> list[Entry]:
    check_count(text.count("<stateVector") or text.count(":") // 2 - 4, MAX_STATES, "states")
    segments = _segments(text)
    if not (is_xml(text) or text.endswith("\n")):
        _check_last_line_is_whole(segments[-1], text.count("\n") + 1)
    by_name: dict[tuple[str, str], list[_Segment]] = {}
    for segment in segments:
        name = segment.metadata.text("OBJECT_NAME")
        by_name.setdefault((name, "" if name else segment.metadata.text("OBJECT_ID")), []).append(
            segment
        )

    def read(name: str, own: list[_Segment]) -> Ephemeris:
        return Ephemeris(name, tuple(arc for segment in own for arc in _arcs(segment)))

    # The name tells objects apart, since some tools give them all one id.
    return [
        Entry(
            (name, name, own[0].metadata.text("OBJECT_ID")),
            own[0].metadata.text("REF_FRAME"),
            partial(read, name or other, own),
        )
        for (name, other), own in by_name.items()
    ]


def opm_entries(text: str) -> list[Entry]:
    messages: list[list[Record]] = []
    for item in _keyed(text):
        if item.key in ("CCSDS_OPM_VERS", "<OPM") or not messages:
            check_count(len(messages) + 1, MAX_MESSAGES, "messages or more")
            messages.append([Record()])
        records = messages[-1]
        is_burn = item.key.startswith("MAN_")
        if is_burn and (len(records) == 1 or item.key in records[-1]):
            check_count(len(records), MAX_MANOEUVRES, "manoeuvres or more")
            records.append(Record())
        if not item.key.startswith(("<", "USER_DEFINED")):
            records[-1 if is_burn else 0].add(item)
    return [
        Entry(
            (record.text("OBJECT_NAME"), record.text("OBJECT_NAME"), record.text("OBJECT_ID")),
            record.text("REF_FRAME"),
            partial(_opm_state, record, burns),
        )
        for record, *burns in [each for each in messages if "EPOCH" in each[0]] or messages[-1:]
    ]


def cdm_records(text: str) -> tuple[Record, list[Record]]:
    """The fields before the first object, and those of each object."""
    records = [Record()]
    for item in _keyed(text):
        if item.key == "OBJECT":
            if len(records) > 2:
                raise ValueError(
                    f"{item.place}: a third OBJECT, and the limit is two; keep one CDM in a file"
                )
            records.append(Record())
        if not item.key.startswith(("<", "USER_DEFINED")):
            records[-1].add(item)
    header, *objects = records
    if not objects:
        raise ValueError("OBJECT is missing; a CDM has OBJECT1 and OBJECT2")
    return header, objects


def cdm_scale(*records: Record) -> str:
    """The standard has UTC alone, but a message that names another scale means it."""
    return SCALE.stated(record.text("TIME_SYSTEM") for record in records) or "UTC"


def cdm_state(header: Record, record: Record, scale: str) -> SingleState:
    """One object at the time of closest approach."""
    CENTRE.stated(
        each.text(key) for each in (header, record) for key in ("ORBIT_CENTER", "CENTER_NAME")
    )
    FRAME.stated(each.text("REF_FRAME") for each in (header, record))
    frame_instant_ns = _optional_instant(Record(header | record), "REF_FRAME_EPOCH", scale)
    return _single(record, instants_of([header["TCA"]], scale), frame_instant_ns)


def cdm_entries(text: str) -> list[Entry]:
    """The first object is the default."""
    header, objects = cdm_records(text)
    return [
        Entry(
            (
                record.text("OBJECT_NAME"),
                catalogue_number(record.text("OBJECT_DESIGNATOR")),
                record.text("INTERNATIONAL_DESIGNATOR"),
                record.text("OBJECT"),
            ),
            record.text("REF_FRAME"),
            partial(cdm_state, header, record, cdm_scale(header, *objects)),
            is_default=record is objects[0],
        )
        for record in objects
    ]


def _keyed(text: str) -> Iterator[Field]:
    for item in read_fields(text):
        if item.key:
            yield item
        elif not _MARKER.fullmatch(item.text):
            raise ValueError(
                f"{item.place}: {excerpt(item.text)!r} is neither KEY = value nor a COMMENT"
            )


def _opm_state(record: Record, burns: list[Record]) -> SingleState:
    scale, frame_instant_ns = _conventions(record)
    for key in _RANGES.keys() & record.keys():
        record[key].number(*_RANGES[key])
    single = _single(record, instants_of([record["EPOCH"]], scale), frame_instant_ns)
    mass_kg = record["MASS"].number() if "MASS" in record else 0.0
    manoeuvres = []
    for burn in burns:
        start_ns = burn["MAN_EPOCH_IGNITION"].instant_ns(scale)
        used_kg = abs(burn["MAN_DELTA_MASS"].number()) if "MAN_DELTA_MASS" in burn else 0.0
        if burn["MAN_DURATION"].unit.strip().lower() not in ("", "s"):
            burn["MAN_DURATION"].refuse("is not in seconds; give it in s")
        manoeuvres.append(
            Manoeuvre(
                start_ns,
                to_ns(burn["MAN_DURATION"].number(0, _LONGEST_BURN_S)),
                burn["MAN_REF_FRAME"].text,
                [burn[f"MAN_DV_{axis}"].measure(SPEED_M_S) for axis in "123"],
                1 - used_kg / mass_kg if used_kg < mass_kg else 1.0,
            )
        )
        mass_kg -= used_kg if start_ns >= single.first_ns else 0.0
    return SingleState(single.first_ns, single.state, tuple(manoeuvres))


def _single(record: Record, instants_ns: IntArray, frame_instant_ns: int | None) -> SingleState:
    states = to_gcrf(record["REF_FRAME"].text, instants_ns, _vectors([record]), frame_instant_ns)
    check_sizes(instants_ns, states)
    return SingleState(int(instants_ns[0]), states[0])


def _vectors(records: list[Record]) -> Array:
    return np.array([[r[key].measure(units) for key, units in _AXES.items()] for r in records])


def _conventions(metadata: Record) -> tuple[str, int | None]:
    """The time scale, and the instant at which the frame is frozen, if it is."""
    check_centre(metadata["CENTER_NAME"].text)
    frame_named(metadata["REF_FRAME"].text)
    scale = time_scale(metadata["TIME_SYSTEM"].text)
    return scale, _optional_instant(metadata, "REF_FRAME_EPOCH", scale)


def _optional_instant(metadata: Record, key: str, scale: str) -> int | None:
    return metadata[key].instant_ns(scale) if key in metadata else None


def _segments(text: str) -> list[_Segment]:
    segments: list[_Segment] = []
    record: Record | None = None  # where the next fields go; None in the header and covariances
    for item in read_fields(text):
        word = item.key or item.text[:20].upper()
        if word in ("META_START", "<METADATA"):
            check_count(len(segments) + 1, MAX_ARCS, "segments or more")
            segments.append(_Segment())
            record = segments[-1].metadata
        elif word in ("COVARIANCE_START", "<COVARIANCEMATRIX", "CCSDS_OEM_VERS", "<OEM"):
            record = None
        elif word == "COVARIANCE_STOP":
            record = Record()
        elif word == "<STATEVECTOR" and segments:
            segments[-1].vectors.append(record := Record())
        elif record is not None and item.key:
            record.add(item)
        elif record is not None and segments and not _MARKER.fullmatch(word):
            segments[-1].lines.append(item)
    if not segments:
        raise ValueError("META_START is missing; an OEM has one before each block of states")
    return segments


def _arcs(segment: _Segment) -> tuple[Arc, ...]:
    metadata = segment.metadata
    scale, frame_instant_ns = _conventions(metadata)
    if segment.vectors:
        epochs = [vector["EPOCH"] for vector in segment.vectors]
        states = _vectors(segment.vectors)
    elif segment.lines:
        epochs, rows = map(list, zip(*map(_row, segment.lines), strict=True))
        states = numbers(zip((epoch.place for epoch in epochs), rows, strict=True)) * LENGTH_M["km"]
    else:
        raise ValueError(f"{metadata['REF_FRAME'].place}: this segment has no states; add some")
    instants_ns = instants_of(epochs, scale)
    states = to_gcrf(metadata["REF_FRAME"].text, instants_ns, states, frame_instant_ns)
    span_ns = (_optional_instant(metadata, f"USEABLE_{k}_TIME", scale) for k in ("START", "STOP"))
    return arcs_of(instants_ns, states, next(span_ns), next(span_ns))


def _row(line: Field) -> tuple[Field, list[str]]:
    if not (match := _ROW.match(line.text)):
        raise ValueError(
            f"{line.place}: {excerpt(line.text)!r} is no state; write a time such as"
            " 2026-01-31T12:00:00, then six numbers"
        )
    if len(cells := match[2].split()) not in (6, 9):
        raise ValueError(f"{line.place}: a state has 6 numbers, or 9, and this has {len(cells)}")
    return Field("the epoch", match[1], line.place), cells[:6]


def _check_last_line_is_whole(segment: _Segment, last_line: int) -> None:
    """A number that is cut short still parses, so look for both signs of a cut-off file."""
    metadata = segment.metadata
    if segment.lines and segment.lines[-1].place == f"line {last_line}":
        scale, _ = _conventions(metadata)
        match = _ROW.match(segment.lines[-1].text)
        last_ns = match and segment.lines[-1]._replace(text=match[1]).instant_ns(scale)
        if last_ns is None or last_ns < (_optional_instant(metadata, "STOP_TIME", scale) or 0):
            raise ValueError(
                f"it breaks off in line {last_line}, before STOP_TIME; fetch the file again,"
                " or end that line with a line break if it is whole"
            )
