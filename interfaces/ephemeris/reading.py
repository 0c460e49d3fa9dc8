"""Tells a file's format from its content, and reads it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from os import PathLike

from interfaces.astro.arrays import State
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.placement import FileOrbit, TleOrbit
from interfaces.ephemeris.arcs import Ephemeris
from interfaces.ephemeris.cdm import cdm_entries
from interfaces.ephemeris.csv_states import csv_entries
from interfaces.ephemeris.earth_explorer import earth_explorer_entries
from interfaces.ephemeris.entries import MAX_STATES, Entry, Source, choose
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.frames import frame_named
from interfaces.ephemeris.noise import without_noise
from interfaces.ephemeris.ocm import ocm_entries
from interfaces.ephemeris.oem import oem_entries
from interfaces.ephemeris.omm import omm_entries
from interfaces.ephemeris.opm import opm_entries
from interfaces.ephemeris.sp3 import sp3_entries
from interfaces.ephemeris.spacex import spacex_entries
from interfaces.ephemeris.starlink import starlink_entries
from interfaces.ephemeris.stk import stk_entries
from interfaces.ephemeris.timescales import datetime_of, instant_of
from interfaces.ephemeris.tle import tle_entries
from interfaces.ephemeris.ublox import ublox_entries
from interfaces.files import InputError
from interfaces.files.errors import check_count
from interfaces.files.text import MEGABYTE, decode_text, read_bytes

MAX_BYTES = 100 * MEGABYTE
MAX_LINES = 4 * MAX_STATES

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f]")
_UBX_FRAME = re.compile(rb"\xb5\x62(\x01[\x01-\x22]|\x02[\x10-\x15])")  # of navigation or raw data
_VERSION = re.compile(r"CCSDS_([A-Z]{3})_VERS", re.IGNORECASE)
# Each format's reader, and its sign near the top of a file. Listed CDMs and OMMs have no version.
_FORMATS = {
    "OEM": (oem_entries, "CCSDS_OEM_VERS"),
    "OCM": (ocm_entries, "CCSDS_OCM_VERS"),
    "OPM": (opm_entries, "CCSDS_OPM_VERS"),
    "SP3": (sp3_entries, r"\A\s*#[a-d ][PV ]\d{4} "),
    "STK": (stk_entries, r"^ *stk\.v\.\d"),
    "EOF": (earth_explorer_entries, r"<(\w+:)?Earth_(Explorer|Observation)_File"),
    "CDM": (cdm_entries, r"\b(SAT2.Z.DOT|MIN.RNG)\b"),
    "OMM": (omm_entries, r"(?s:\A(?=.*MEAN.MOTION)(?=.*RA.OF.ASC.NODE))"),
    "SpaceX": (spacex_entries, r"^\W{0,20}r_ecef_m\W?\s*:"),
    "Starlink": (starlink_entries, r"^[ \t]*20\d{11}\.\d*([ \t]+[-+.\de]+){6}"),
    "TLE": (tle_entries, r"^[^\S\n]*+[12] +\w{1,5}[A-Z]? .{30}"),
}


def read_orbit(
    orbit: FileOrbit | TleOrbit, epoch: datetime | None, propagate: Propagator, forces: Environment
) -> tuple[datetime, State]:
    """A GCRF state and its time: `epoch`, or with None the file's own. Raises InputError."""
    with blaming(orbit.file if isinstance(orbit, FileOrbit) else "tle"):
        sources = _sources(orbit, epoch)
        # Of a history, take the set that is nearest to the epoch, or else the newest.
        epoch = epoch or _newest(sources)
        instant_ns = instant_of(epoch)
        source = min(reversed(sources), key=lambda source: abs(source.first_ns - instant_ns))
        state = source.state_at(instant_ns, propagate, forces)
        if isinstance(source, Ephemeris):
            state = without_noise(source, instant_ns, state, propagate, forces)
        return epoch, state


def own_epoch(orbit: FileOrbit | TleOrbit) -> datetime:
    """That which `read_orbit` takes if it is given none. Raises InputError."""
    with blaming(orbit.file if isinstance(orbit, FileOrbit) else "tle"):
        return _newest(_sources(orbit, None))


def _newest(sources: Sequence[Source]) -> datetime:
    return datetime_of(max(source.first_ns for source in sources))


def _sources(orbit: FileOrbit | TleOrbit, epoch: datetime | None) -> list[Source]:
    if isinstance(orbit, FileOrbit):
        entries = read_entries(orbit.file, epoch or DEFAULT_EPOCH, orbit.frame)
        entries = choose(entries, None if orbit.object is None else str(orbit.object))
        _check_frame(entries, orbit.frame)
    else:
        text = orbit.tle if isinstance(orbit.tle, str) else "\n".join(orbit.tle)
        entries = tle_entries(tidy("\n".join(text.splitlines())))
    sources = [entry.read() for entry in entries]  # Swapped lines look like two sets until read.
    if isinstance(orbit, TleOrbit) and len(sources) > 1:
        raise ValueError("give exactly one element set here, or a list of them as a `file`")
    return sources


def read_entries(
    path: str | PathLike[str], epoch: datetime = DEFAULT_EPOCH, frame: str | None = None
) -> list[Entry]:
    """A table's `t_s` counts from `epoch`, and `frame` picks or names its frame."""
    content = read_bytes(path, MAX_BYTES)
    with blaming(path):
        if _UBX_FRAME.search(content[:100_000]):
            return ublox_entries(content)
        text = tidy(decode_text(content, str(path)))
        check_count(text.count("\n"), MAX_LINES, "lines")
        if not text or text.isspace():
            raise ValueError("the file is empty; check the path")
        if (kind := format_of(text)) and kind not in _FORMATS:
            raise ValueError(f"a CCSDS {kind} is not supported; use an OEM, OCM, OPM, OMM or CDM")
        if entries := _FORMATS[kind][0](text) if kind else csv_entries(text, epoch, frame):
            return entries
        raise ValueError(
            f"its format is none of {', '.join(_FORMATS)} and u-blox, nor a CSV table with the"
            " columns t_s or epoch, x_m, y_m, z_m, vx_m_s, vy_m_s, vz_m_s (or the same in km)"
        )


def format_of(text: str) -> str | None:
    """None for a CSV table of states, and for what is no orbit file."""
    if version := _VERSION.search(text[:100_000]):
        return version[1].upper()
    signs = ((kind, re.compile(sign, re.I | re.M)) for kind, (_, sign) in _FORMATS.items())
    return next((kind for kind, sign in signs if sign.search(text[:20_000])), None)


def read_tables(
    path: str | PathLike[str], entries: Sequence[Entry], frame: str | None = None
) -> list[Ephemeris]:
    """For those who need a series of states from each of a file's entries."""
    tables = []
    with blaming(path):
        _check_frame(entries, frame)
        for entry in entries:
            if not isinstance(table := entry.read(), Ephemeris):
                raise ValueError(
                    "a TLE, an OMM or a single state is no series of states; fly it with"
                    " `groundsim run`, as an orbit's file"
                )
            tables.append(table)
    return tables


@contextmanager
def blaming(source: str | PathLike[str]) -> Iterator[None]:
    """Turns a reader's ValueError into an InputError that names the file."""
    try:
        yield
    except ValueError as error:
        separator = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{source}{separator} {error}") from None


def tidy(text: str) -> str:
    if text.isascii():
        return text
    return _ODD_SPACE.sub(" ", text).replace("\u200b", "").replace("−", "-")


def _check_frame(entries: Sequence[Entry], frame: str | None) -> None:
    for entry in entries:
        if frame and entry.frame and frame_named(frame) != frame_named(entry.frame):
            raise ValueError(
                f"it names its own frame, {frame_named(entry.frame)}; leave `frame` out"
            )
