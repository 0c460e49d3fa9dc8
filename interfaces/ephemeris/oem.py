"""Orbit ephemeris messages, in KVN or XML."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from interfaces.ephemeris.arcs import MAX_ARCS, Arc, Ephemeris, arcs_of
from interfaces.ephemeris.entries import MAX_STATES, Entry
from interfaces.ephemeris.fields import (
    AXES,
    MARKER,
    Field,
    Record,
    instants_of,
    is_xml,
    read_fields,
    timed_rows,
)
from interfaces.ephemeris.opm import conventions
from interfaces.files.errors import check_count


@dataclass
class _Segment:
    metadata: Record = field(default_factory=Record)
    lines: list[Field] = field(default_factory=list)  # the states of KVN
    vectors: list[Record] = field(default_factory=list)  # those of XML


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
        elif record is not None and segments and not MARKER.fullmatch(word):
            segments[-1].lines.append(item)
    if not segments:
        raise ValueError("META_START is missing; an OEM has one before each block of states")
    return segments


def _arcs(segment: _Segment) -> tuple[Arc, ...]:
    metadata = segment.metadata
    scale, frozen_ns = conventions(metadata)
    if segment.vectors:
        epochs = [vector["EPOCH"] for vector in segment.vectors]
        states = np.array([vector.vector(AXES) for vector in segment.vectors])
    elif segment.lines:
        epochs, states_km = timed_rows(segment.lines, 6, 9)
        states = 1e3 * states_km
    else:
        raise ValueError(f"{metadata['REF_FRAME'].place}: this segment has no states; add some")
    instants_ns, frame = instants_of(epochs, scale), metadata["REF_FRAME"].text
    first_ns, last_ns = (metadata.instant_ns(f"USEABLE_{k}_TIME", scale) for k in ("START", "STOP"))
    return arcs_of(instants_ns, states, first_ns, last_ns, frame=frame, frozen_ns=frozen_ns)


def _check_last_line_is_whole(segment: _Segment, last_line: int) -> None:
    """A number that is cut short still parses, so look for both signs of a cut-off file."""
    if segment.lines and segment.lines[-1].place == f"line {last_line}":
        scale, _ = conventions(segment.metadata)
        (epoch,), _ = timed_rows(segment.lines[-1:], *range(10))
        if epoch.instant_ns(scale) < (segment.metadata.instant_ns("STOP_TIME", scale) or 0):
            raise ValueError(
                f"it breaks off in line {last_line}, before STOP_TIME; fetch the file again,"
                " or end that line with a line break if it is whole"
            )
