"""ESA's Earth Explorer orbit files (.EOF), as the Sentinels have."""

from functools import partial

import numpy as np

from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import MAX_STATES, Entry
from interfaces.ephemeris.fields import Record, instants_of, read_fields
from interfaces.ephemeris.timescales import time_scale
from interfaces.files.errors import check_count

_METRES, _METRES_A_SECOND = {"m": 1.0, "km": 1e3}, {"m/s": 1.0, "km/s": 1e3}
_AXES = dict.fromkeys("XYZ", _METRES) | dict.fromkeys(("VX", "VY", "VZ"), _METRES_A_SECOND)
_SCALES = "UTC", "TAI", "GPS"
_FRAMES = {"GEO_MEAN_2000": "EME2000"}


def earth_explorer_entries(text: str) -> list[Entry]:
    check_count(text.count("<OSV>"), MAX_STATES, "states")
    header, vectors = Record(), list[Record]()
    for field in read_fields(text):
        if field.key == "<OSV":
            vectors.append(Record())
        elif vectors and field.key in (*_AXES, *_SCALES):
            vectors[-1].add(field)
        elif field.key in ("MISSION", "REF_FRAME", "TIME_REFERENCE", "FILE_NAME"):
            header.add(field)
    if not vectors:
        raise ValueError("this Earth Explorer file has no OSV, so it is no orbit file")
    frame = _FRAMES.get(header["REF_FRAME"].text.upper(), header["REF_FRAME"].text)
    name, short_name = header.text("MISSION"), header.text("FILE_NAME")[:3]
    # Each state has its time in several scales, and the header says which of them rules. UT1 is
    # never given without UTC.
    scale = header.text("TIME_REFERENCE", "UTC").upper()
    scale = "UTC" if scale == "UT1" else time_scale(scale)
    return [Entry((name, short_name), frame, partial(_read, name, frame, scale, vectors))]


def _read(name: str, frame: str, scale: str, vectors: list[Record]) -> Ephemeris:
    epochs = [
        v[scale]._replace(text=v[scale].text.upper().removeprefix(f"{scale}=")) for v in vectors
    ]
    states = np.array([vector.vector(_AXES) for vector in vectors])
    return Ephemeris(name, arcs_of(instants_of(epochs, scale), states, frame=frame))
