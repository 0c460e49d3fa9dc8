"""Tells a file's format from its content, and reads it."""

from datetime import datetime
from os import PathLike

import numpy as np

from groundsim.formats.ccsds import message_kind, parse_ccsds
from groundsim.formats.csv_states import parse_csv
from groundsim.formats.ephemeris import Ephemeris
from groundsim.formats.timescales import datetime_of, instant_of
from groundsim.formats.tle import is_tle, read_tle
from interfaces.astro.arrays import State
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.files import InputError, read_text
from interfaces.files.errors import excerpt
from interfaces.files.text import MEGABYTE

MAX_EPHEMERIS_BYTES = 100 * MEGABYTE


def read_orbit_file(
    path: str | PathLike[str], epoch: datetime | None = None
) -> tuple[datetime, State]:
    """A GCRF state and its time: `epoch`, or with None the file's first.

    An OPM holds one instant, so it gives its own epoch whatever is asked for.
    """
    text = read_text(path, MAX_EPHEMERIS_BYTES)
    kind = message_kind(text)
    if not kind and is_tle(text):
        return read_tle(text, epoch, str(path))
    ephemeris, *others = _parse(text, str(path), epoch or DEFAULT_EPOCH, None)
    if others:
        names = excerpt(", ".join(each.name for each in (ephemeris, *others)))
        raise InputError(f"{path}: it holds several spacecraft ({names}); keep one")
    if epoch is None or kind == "OPM":
        epoch, instant_ns = datetime_of(ephemeris.first_ns), ephemeris.first_ns
    else:
        instant_ns = instant_of(epoch)
    try:
        return epoch, ephemeris.states_at(np.array([instant_ns]))[0]
    except ValueError as error:
        raise InputError(f"{path}: {error}; change the epoch, or leave it out") from None


def read_ephemerides(
    path: str | PathLike[str], epoch: datetime = DEFAULT_EPOCH, frame: str | None = None
) -> list[Ephemeris]:
    """One for each spacecraft in an OEM or a CSV table.

    A table's `t_s` counts from `epoch`, and its states are in `frame`, by default GCRF.
    """
    return _parse(read_text(path, MAX_EPHEMERIS_BYTES), str(path), epoch, frame)


def _parse(text: str, source: str, epoch: datetime, frame: str | None) -> list[Ephemeris]:
    try:
        if not text.strip():
            raise ValueError("the file is empty; check the path")
        if not message_kind(text):
            if is_tle(text):
                raise ValueError(
                    "a TLE is no series of states; fly it with `groundsim run`, as an orbit's file"
                )
            return parse_csv(text, epoch, frame or "GCRF")
        if frame:
            raise ValueError("a CCSDS file names its own frame; leave the frame option out")
        return parse_ccsds(text)
    except ValueError as error:
        separator = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{source}{separator} {error}") from None
