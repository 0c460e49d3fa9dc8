"""Two-line element sets, propagated by SGP4."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from groundsim.formats.frames import to_gcrf
from groundsim.formats.timescales import instant_of
from interfaces.astro.arrays import State
from interfaces.files import InputError
from interfaces.timebase import to_s

MAX_AGE_DAYS = 30

_LINE_LENGTH = 69
_ELEMENT_LINE = re.compile(r"[12] +\w{1,5}[A-Z]? .{30,}")
_ANGLE = r" [ \d]{3}\.\d{4}"
_EXPONENTIAL = r" [ +-][ \d]{5}[ +-]\d"
_EPOCH = r" \d\d[ \d]{3}\.\d{8}"
_LAYOUTS = (
    rf"1 [ \w]{{5}}[ A-Z] .{{8}}{_EPOCH} [ +0-]\.\d{{8}}({_EXPONENTIAL}){{2}} .{{7}}",
    rf"2 [ \w]{{5}}({_ANGLE}){{2}} [ \d]{{7}}({_ANGLE}){{2}} [ \d]{{2}}\.\d{{8}}[ \d]{{6}}",
)


def is_tle(text: str) -> bool:
    return any(_ELEMENT_LINE.match(line) for line in _tidy_lines(text[:1000]))


def read_tle(
    lines: str | Sequence[str], epoch: datetime | None = None, source: str = "tle"
) -> tuple[datetime, State]:
    """The GCRF state at `epoch`, or at the set's own. A line with a name may come first."""
    try:
        text = lines if isinstance(lines, str) else "\n".join(lines)
        return _propagate(Satrec.twoline2rv(*_element_lines(text)), epoch)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _tidy_lines(text: str) -> list[str]:
    return [re.sub(r"\s", " ", line).strip() for line in text.splitlines() if line.strip()]


def _element_lines(text: str) -> list[str]:
    lines = [line.upper() for line in _tidy_lines(text) if not line.startswith("#")]
    if len(lines) == 3 and not _ELEMENT_LINE.match(lines[0]):
        del lines[0]
    if len(lines) != 2:
        raise ValueError(f"a TLE has two lines, not {len(lines)}; give exactly one element set")
    for number, (line, layout) in enumerate(zip(lines, _LAYOUTS, strict=True), start=1):
        if len(line) != _LINE_LENGTH:
            raise ValueError(
                f"line {number} of the TLE has {len(line)} characters, not {_LINE_LENGTH};"
                " copy it again with all its spaces"
            )
        if not (line.isascii() and re.fullmatch(layout, line)):
            raise ValueError(f"line {number} of the TLE has a field out of place; copy it again")
        checksum = sum(int(c) if c.isdigit() else c == "-" for c in line[:-1]) % 10
        if str(checksum) != line[-1]:
            raise ValueError(
                f"line {number} of the TLE ends in {line[-1]} but its checksum is {checksum};"
                " copy it again, or mend the last digit if you edited it"
            )
    if lines[0][2:7] != lines[1][2:7]:
        raise ValueError("the two lines of the TLE are for different satellites; copy it again")
    return lines


def _propagate(satellite: Satrec, epoch: datetime | None) -> tuple[datetime, State]:
    year = satellite.epochyr + (1900 if satellite.epochyr >= 57 else 2000)
    own_epoch = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=satellite.epochdays - 1)
    epoch = epoch or own_epoch
    if abs(epoch - own_epoch) > timedelta(days=MAX_AGE_DAYS):
        raise ValueError(
            f"the TLE is for {own_epoch:%Y-%m-%d}, more than {MAX_AGE_DAYS} days from the epoch"
            f" {epoch:%Y-%m-%d}; use a nearer TLE, or leave the epoch out"
        )
    instant_ns = instant_of(epoch)
    code, position_km, velocity_km_s = satellite.sgp4_tsince(
        to_s(instant_ns - instant_of(own_epoch)) / 60
    )
    teme = 1e3 * np.array([[*position_km, *velocity_km_s]])
    if code or not np.isfinite(teme).all():
        cause = SGP4_ERRORS.get(code, "its result is not finite")
        raise ValueError(f"SGP4 cannot use this TLE at the epoch: {cause}; use another")
    return epoch, to_gcrf("TEME", np.array([instant_ns]), teme)[0]
