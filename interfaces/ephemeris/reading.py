"""Tells a file's format from its content, and reads it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from os import PathLike

from interfaces.astro.arrays import State
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.placement import FileOrbit, TleOrbit
from interfaces.ephemeris import ccsds
from interfaces.ephemeris.arcs import Ephemeris
from interfaces.ephemeris.csv_states import csv_entries
from interfaces.ephemeris.earth_explorer import earth_explorer_entries, is_earth_explorer
from interfaces.ephemeris.entries import MAX_STATES, Entry, check_count, choose
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.frames import frame_named
from interfaces.ephemeris.omm import is_bare_omm, omm_entries
from interfaces.ephemeris.sp3 import is_sp3, sp3_entries
from interfaces.ephemeris.stk import is_stk, stk_entries
from interfaces.ephemeris.timescales import datetime_of, instant_of
from interfaces.ephemeris.tle import is_tle, tle_entries
from interfaces.files import InputError, read_text
from interfaces.files.text import MEGABYTE

MAX_BYTES = 100 * MEGABYTE
MAX_LINES = 4 * MAX_STATES

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f]")
_CCSDS = {
    "OEM": ccsds.oem_entries,
    "OPM": ccsds.opm_entries,
    "CDM": ccsds.cdm_entries,
    "OMM": omm_entries,
}


def read_orbit(
    orbit: FileOrbit | TleOrbit, epoch: datetime | None, propagate: Propagator, forces: Environment
) -> tuple[datetime, State]:
    """A GCRF state and its time: `epoch`, or with None the file's own. Raises InputError."""
    with blaming(orbit.file if isinstance(orbit, FileOrbit) else "tle"):
        if isinstance(orbit, FileOrbit):
            entries = read_entries(orbit.file, epoch or DEFAULT_EPOCH, orbit.frame)
            entries = choose(entries, None if orbit.object is None else str(orbit.object))
            _check_frame(entries, orbit.frame)
        else:
            text = orbit.tle if isinstance(orbit.tle, str) else "\n".join(orbit.tle)
            entries = tle_entries(tidy("\n".join(text.splitlines())))
        sources = [entry.read() for entry in entries]
        if isinstance(orbit, TleOrbit) and len(sources) > 1:
            raise ValueError("give exactly one element set here, or a list of them as a `file`")
        # Of a history, take the set that is nearest to the epoch, or else the newest.
        epoch = epoch or datetime_of(max(source.first_ns for source in sources))
        instant_ns = instant_of(epoch)
        source = min(reversed(sources), key=lambda source: abs(source.first_ns - instant_ns))
        return epoch, source.state_at(instant_ns, propagate, forces)


def read_entries(
    path: str | PathLike[str], epoch: datetime = DEFAULT_EPOCH, frame: str | None = None
) -> list[Entry]:
    """A table's `t_s` counts from `epoch`, and `frame` picks or names its frame."""
    text = read_text(path, MAX_BYTES)
    with blaming(path):
        check_count(text.count("\n"), MAX_LINES, "lines")
        if not (text := tidy(text)) or text.isspace():
            raise ValueError("the file is empty; check the path")
        if kind := ccsds.message_kind(text):
            if kind not in _CCSDS:
                raise ValueError(f"a CCSDS {kind} is not supported; use {', '.join(_CCSDS)}")
            return _CCSDS[kind](text)
        for is_format, entries in (
            (is_sp3, sp3_entries),
            (is_stk, stk_entries),
            (is_earth_explorer, earth_explorer_entries),
            (is_bare_omm, omm_entries),
            (is_tle, tle_entries),
        ):
            if is_format(text):
                return entries(text)
        return csv_entries(text, epoch, frame)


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
                    "a TLE, OMM, OPM or CDM is no series of states; fly it with `groundsim run`,"
                    " as an orbit's file"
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
