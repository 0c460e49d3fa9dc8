"""STK's ephemeris files (.e)."""

from functools import partial

from interfaces.astro.arrays import IntArray
from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import MAX_STATES, Entry
from interfaces.ephemeris.fields import Field, Record, instants_of, seconds_after, timed_rows
from interfaces.ephemeris.frames import check_centre
from interfaces.ephemeris.notes import FRAME, SCALE
from interfaces.files.errors import check_count

_COLUMNS = {"EPHEMERISTIMEPOS": 3, "EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9}
_UNITS_M = {"METERS": 1.0, "KILOMETERS": 1e3, "FEET": 0.3048, "M": 1.0, "KM": 1e3}
_FRAMES = {"INERTIAL": "ICRF", "MEANOFEPOCH": "MOD", "TRUEOFEPOCH": "TOD", "TEMEOFEPOCH": "TEME"}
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
        elif any(topic.is_titled(" ".join(words[:-1])) for topic in (FRAME, SCALE)):
            unknown = Field(" ".join(words[:-1]), words[-1], place)
            unknown.refuse("is no keyword of STK; use CoordinateSystem or TimeFormat")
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
    if (form := header.text("TimeFormat", "EpSec").upper()) not in ("EPSEC", "ISO-YMD", "UTCG"):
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

    times, values = timed_rows(states, columns)
    instants_ns, values = _instants(times, form, header), values * _UNITS_M[unit]
    breaks_ns = _instants(breaks, form, header).tolist() if breaks else []
    return Ephemeris("", arcs_of(instants_ns, values, None, None, breaks_ns, frame, frozen_ns))


def _instants(times: list[Field], form: str, header: Record) -> IntArray:
    if form != "EPSEC":
        return instants_of(times, "UTC")
    return seconds_after(header["ScenarioEpoch"].instant_ns("UTC"), times)
