"""Takes states to GCRF by IAU 2006/2000A and the Earth's measured orientation."""

import re

import erfa
import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.earth_orientation import from_itrf, slowly_turning, ut1
from interfaces.ephemeris.timescales import tt_julian
from interfaces.files.errors import excerpt

# About the Earth's centre, ICRF's axes are GCRF's. The realisations of ITRF, and the frames of the
# navigation and laser-ranging services, differ by centimetres.
_SPELLINGS = {
    "GCRF": r"GCR[FS]|ICRF[23]?",
    "EME2000": r"EME(2000|00|2K)|(EARTH)?M?J2000(EQ)?|J2K",
    "MOD": r"MOD(EARTH)?|MEAN(OF)?DATE",
    "TOD": r"TOD(EARTH)?|TRUE(OF)?DATE",
    "TEME": r"TEME(OFDATE)?",
    "ITRF": r"(ITR[FS]?|IG[SBC]|SLRF?|DPOD|GTRF)(\d\d|\d{4})?|EC[E]?F|ECR|(EARTH)?FIXED|WGS84"
    r"|PZ90|CGCS(2000)?|BDCS",
}
# The names that can be told in running text, with those that are not supported.
FRAME_WORDS = (
    r"(?i:(?:MOD|TOD|TEME) OF EPOCH)|"
    r"(?i:GCR[FS]|ICRF[23]?|EME[ _-]?(?:2000|2K)|(?:EARTH)?M?J2000(?:EQ|EC)?|J2K|TEME(?:OFDATE)?"
    r"|ITR[FS](?:\d\d|\d{4})?|IG[SB]\d\d|ECEF|WGS[ _-]?84|EARTH[ _-]?FIXED|FIXED(?= (?:POS|FRAME))"
    r"|(?:MEAN|TRUE)[ _-]?OF[ _-]?(?:DATE|EPOCH)|TEMEOFEPOCH|ECLIPTIC|ECLIPJ2000|B1950|[CT]IR[SF]"
    r"|GTOD|VEIS|PSEUDO[ _-]EARTH[ _-]FIXED)|MOD|TOD|ECF|ECR|PEF|EFG|TDR|M50|MEME(?! ?J2)"
)


def known_frame(name: str) -> str | None:
    """The frame's own spelling, if it is one of ours."""
    name = re.sub(r"[\s_-]+", "", name[:100].upper())
    return next((frame for frame, forms in _SPELLINGS.items() if re.fullmatch(forms, name)), None)


def frame_named(name: str) -> str:
    """Like `known_frame`, but raises ValueError."""
    if frame := known_frame(name):
        return frame
    raise ValueError(
        f"the frame {excerpt(name.strip().upper())} is not supported; use {', '.join(_SPELLINGS)}"
    )


def check_centre(name: str) -> str:
    if (centre := name.strip().upper()) != "EARTH":
        raise ValueError(f"the centre {excerpt(centre)} is not supported; use an Earth orbit")
    return centre


def to_gcrf(
    frame: str, instants_ns: IntArray, states: Array, frame_instant_ns: int | None = None
) -> Array:
    """A row for each instant. `frame_instant_ns` freezes the axes of a frame of date."""
    frame = frame_named(frame)
    if frame == "GCRF":
        return states
    with np.errstate(over="ignore", invalid="ignore"):  # Absurd sizes are refused later, by name.
        if frame == "ITRF":
            return from_itrf(tt_julian(instants_ns), states)
        if frame_instant_ns is not None:
            instants_ns = np.array([frame_instant_ns])
        vectors = states.reshape(len(states), -1, 3)
        return (vectors @ _from_gcrf(frame, instants_ns)).reshape(states.shape)


def _from_gcrf(frame: str, instants_ns: IntArray) -> Array:
    tt = tt_julian(instants_ns)
    if frame == "EME2000":
        return erfa.bp06(erfa.DJ00, 0.0)[0]
    if frame == "MOD":
        return erfa.pmat06(*tt)
    if frame == "TOD":
        return slowly_turning(erfa.pnm06a, tt)
    # The 1982 sidereal time turns TEME into the Earth-fixed frame.
    dates = ut1(tt)
    return erfa.rz(erfa.era00(*dates) - erfa.gmst82(*dates), slowly_turning(erfa.c2i06a, tt))
