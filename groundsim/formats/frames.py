"""Takes states to GCRF by IAU 2006/2000A, with UT1 = UTC and no polar motion."""

import math
import re
from collections.abc import Callable

import erfa
import numpy as np

from groundsim.formats.timescales import tt_julian, ut1_julian
from interfaces.astro.arrays import Array, IntArray
from interfaces.files.errors import excerpt
from interfaces.timebase import NS_PER_S

# About the Earth's centre, ICRF's axes are GCRF's. ITRF's realisations differ by centimetres.
_SPELLINGS = {
    "GCRF": r"GCRF|ICRF[23]?",
    "EME2000": r"EME2000|J2000",
    "TOD": r"TOD",
    "TEME": r"TEME",
    "ITRF": r"ITRF[-_ ]?(\d\d|\d{4})?",
}
_SPIN_RAD_S = np.array([0.0, 0.0, math.tau * 1.00273781191135448 / 86400])
_NUTATION_STEP_NS = 1800 * NS_PER_S


def frame_named(name: str) -> str:
    """The frame's own spelling. Raises ValueError if it is not one of ours."""
    name = name.strip().upper()
    for frame, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, name):
            return frame
    raise ValueError(f"the frame {excerpt(name)} is not supported; use {', '.join(_SPELLINGS)}")


def to_gcrf(
    frame: str, instants_ns: IntArray, states: Array, frame_instant_ns: int | None = None
) -> Array:
    """A row for each instant. `frame_instant_ns` freezes the axes of TOD or TEME at that date."""
    frame = frame_named(frame)
    if frame == "GCRF":
        return states
    if frame == "ITRF":
        states = np.hstack([states[:, :3], states[:, 3:] + np.cross(_SPIN_RAD_S, states[:, :3])])
    elif frame_instant_ns is not None:
        instants_ns = np.array([frame_instant_ns])
    return (states.reshape(-1, 2, 3) @ _from_gcrf(frame, instants_ns)).reshape(-1, 6)


def _from_gcrf(frame: str, instants_ns: IntArray) -> Array:
    if frame == "EME2000":
        return erfa.bp06(erfa.DJ00, 0.0)[0]
    if frame == "TOD":
        return _slowly_turning(erfa.pnm06a, instants_ns)
    ut1 = ut1_julian(instants_ns)
    angle_rad = erfa.era00(*ut1)
    if frame == "TEME":  # which the 1982 sidereal time turns into the Earth-fixed frame
        angle_rad = angle_rad - erfa.gmst82(*ut1)
    return erfa.rz(angle_rad, _slowly_turning(erfa.c2i06a, instants_ns))


def _slowly_turning(matrix_at: Callable[[Array, Array], Array], instants_ns: IntArray) -> Array:
    """The nutation series is slow to sum, so a dense table interpolates it, to under 1 mm."""
    first_ns, last_ns = instants_ns.min(), instants_ns.max()
    if (last_ns - first_ns) // _NUTATION_STEP_NS + 2 >= len(instants_ns):
        return matrix_at(*tt_julian(instants_ns))
    nodes_ns = np.arange(first_ns, last_ns + 2 * _NUTATION_STEP_NS, _NUTATION_STEP_NS)
    matrices = matrix_at(*tt_julian(nodes_ns))
    before, rest_ns = np.divmod(instants_ns - first_ns, _NUTATION_STEP_NS)
    share = (rest_ns / _NUTATION_STEP_NS)[:, None, None]
    return (1 - share) * matrices[before] + share * matrices[before + 1]
