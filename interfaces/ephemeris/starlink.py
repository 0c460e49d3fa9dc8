"""Starlink's ephemerides, in the catalogue's modified ITC format: EME2000, in km, at UTC times."""

import re

from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import Entry
from interfaces.ephemeris.fields import Field, instants_of, timed_rows
from interfaces.ephemeris.notes import FRAME, SCALE

# The year, day of the year, hour, minute and second. A covariance follows each state.
_TIME = re.compile(r"^\s*(\d{4})(\d{3})(\d\d)(\d\d)(\d\d\.\d*)")


def starlink_entries(text: str) -> list[Entry]:
    lines = text.split("\n")
    indices = [index for index, line in enumerate(lines) if _TIME.match(line)]
    if indices[-1] == len(lines) - 1:
        raise ValueError(f"it breaks off in the state of line {len(lines)}; fetch the file again")
    rows = [Field("", _TIME.sub(r"\1-\2T\3:\4:\5", lines[k]), f"line {k + 1}") for k in indices]
    (times, states_km), notes = timed_rows(rows, 6), lines[: indices[0]]
    frame, scale = FRAME.stated(notes=notes) or "EME2000", SCALE.stated(notes=notes) or "UTC"
    table = Ephemeris("", arcs_of(instants_of(times, scale), 1e3 * states_km, frame=frame))
    return [Entry(("",), frame, lambda: table)]
