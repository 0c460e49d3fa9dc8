"""STK's ephemeris files (.e)."""

import re
from functools import partial

import numpy as np

from interfaces.astro.arrays import IntArray
from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import MAX_STATES, Entry, check_count
from interfaces.ephemeris.fields import Field, Record, instants_of, numbers
from interfaces.ephemeris.frames import check_centre, to_gcrf
from interfaces.ephemeris.notes import FRAME, SCALE, title_key
from interfaces.ephemeris.timescales import TimeError, elapsed_ns

_FIRST_LINE = re.compile(r"^ *stk\.v\.\d", re.IGNORECASE | re.MULTILINE)
_COLUMNS = {"EPHEMERISTIMEPOS": 3, "EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9}
_UNITS_M = {"METERS": 1.0, "KILOMETERS": 1e3, "FEET": 0.3048, "M": 1.0, "KM": 1e3}
_FRAMES = {"INERTIAL": "ICRF", "MEANOFEPOCH": "MOD", "TRUEOFEPOCH": "TOD", "TEMEOFEPOCH": "TEME"}
_WORDS_IN_A_TIME = {"EPSEC": 1, "ISO-YMD": 1, "UTCG": 4}
_KEYS = (
    "ScenarioEpoch",
    "CentralBody",
    "CoordinateSystem",
    "CoordinateSystemEpoch",
    "CoordinateAxes",
    "DistanceUnit",
    "TimeFormat",
    "TimeScale",
    "NumberOfEphemerisPoints",
)
_HEADER_LINES = 1000  # allowed for, when the rows are counted before they are read
_SPELLINGS = {key.upper(): key for key in _KEYS}


def is_stk(text: str) -> bool:
    return bool(_FIRST_LINE.search(text[:10_000]))


def stk_entries(text: str) -> list[Entry]:
    check_count(text.count("\n") - _HEADER_LINES, MAX_STATES, "rows or more")
    header, block, layout, has_end = Record(), "", "", False
    rows: dict[str, list[Field]] = {"states": [], "breaks": []}
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := line.partition("#")[0].split()):
            continue
        key, place = words[0].upper(), f"line {number}"
        if not key[0].isalpha():
            if block:
                rows[block].append(Field("the time", " ".join(words), place))
            continue
        said = " ".join(words).upper().removeprefix("BEGIN ")
        has_end |= said == "END EPHEMERIS"
        if block == "states" and not key.startswith(("END", "BEGIN", "COVARIANCE", "STATEERROR")):
            raise ValueError(f"{place}: this is no state; a row starts with its time")
        block = "breaks" if said == "SEGMENTBOUNDARYTIMES" else ""
        if said in _COLUMNS:
            block, layout = "states", said
        elif said.startswith("EPHEMERIS") and said != "EPHEMERIS":
            Field("the layout", words[-1], place).refuse("is not supported; use TimePosVel")
        elif key in _SPELLINGS:
            header.add(Field(_SPELLINGS[key], " ".join(words[1:]), place))
        elif any(t.title.fullmatch(title_key(" ".join(words[:-1]))) for t in (FRAME, SCALE)):
            unknown = Field(" ".join(words[:-1]), words[-1], place)
            unknown.refuse("is no keyword of STK; use CoordinateSystem or TimeFormat")
    check_count(len(rows["states"]), MAX_STATES, "states")
    if not rows["states"]:
        raise ValueError("it has no rows under EphemerisTimePosVel, so it is no ephemeris")
    if not has_end:
        raise ValueError("it breaks off before END Ephemeris; fetch the file again")
    frame = header.text("CoordinateSystem", "Fixed")
    frame = _FRAMES.get(frame.upper(), frame)
    return [Entry(("",), frame, partial(_read, header, frame, _COLUMNS[layout], **rows))]


def _read(
    header: Record, frame: str, columns: int, states: list[Field], breaks: list[Field]
) -> Ephemeris:
    check_centre(header.text("CentralBody", "Earth"))
    if (unit := header.text("DistanceUnit", "Meters").upper()) not in _UNITS_M:
        header["DistanceUnit"].refuse("is not supported; use Meters or Kilometers")
    if (form := header.text("TimeFormat", "EpSec").upper()) not in _WORDS_IN_A_TIME:
        header["TimeFormat"].refuse("is not supported; use EpSec, UTCG or ISO-YMD")
    if header.text("TimeScale", "TAI").upper() != "TAI":
        header["TimeScale"].refuse("is not supported; use TAI")
    if "CoordinateAxes" in header:
        header["CoordinateAxes"].refuse("is not supported; use CoordinateSystem")
    if "NumberOfEphemerisPoints" in header:  # STK reads no further than this.
        states = states[: int(header["NumberOfEphemerisPoints"].number(1))]
    frozen_ns = None
    if header.text("CoordinateSystem").upper().endswith("OFEPOCH"):
        frozen_ns = header["CoordinateSystemEpoch"].instant_ns("UTC")

    words, times, cells = _WORDS_IN_A_TIME[form], [], []
    for row in states:
        if len(parts := row.text.split()) != words + columns:
            raise ValueError(f"{row.place}: a row has a time and {columns} numbers; mend it")
        times.append(row._replace(text=" ".join(parts[:words])))
        cells.append((row.place, parts[words : words + 6]))
    instants_ns = _instants(times, form, header)
    gcrf = to_gcrf(frame, instants_ns, numbers(cells) * _UNITS_M[unit], frozen_ns)
    breaks_ns = _instants(breaks, form, header).tolist() if breaks else []
    return Ephemeris("", arcs_of(instants_ns, gcrf, breaks_ns=breaks_ns))


def _instants(times: list[Field], form: str, header: Record) -> IntArray:
    if form != "EPSEC":
        return instants_of(times, "UTC")
    try:
        since_ns = elapsed_ns([time.number() for time in times])
    except TimeError as error:
        raise ValueError(f"{times[error.index].place}: {error}") from None
    return np.add(since_ns, header["ScenarioEpoch"].instant_ns("UTC"))
