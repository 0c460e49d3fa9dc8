"""Standard files: CCSDS OPM and OEM, two-line element sets, and CSV tables of states."""

from groundsim.formats.reading import read_ephemerides, read_orbit_file
from groundsim.formats.tle import read_tle

__all__ = ["read_ephemerides", "read_orbit_file", "read_tle"]
