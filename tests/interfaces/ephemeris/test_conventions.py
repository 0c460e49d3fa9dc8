"""A frame or time scale that a file states is heeded or refused, wherever it is stated."""

import re

import numpy as np
import pytest

from interfaces.ephemeris.timescales import utc_text
from interfaces.files import InputError
from tests.interfaces.ephemeris.test_other_tools import (
    EPOCH,
    FIXED,
    INERTIAL,
    TIMES_S,
    eof,
    sp3,
    stk,
    utc,
)
from tests.support.orbit_files import read_ephemerides, read_orbit_file

TITLES = "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"
GPS_S, TAI_S = 18, 37  # ahead of UTC in 2024
WEEK, TUESDAY_S = 2304, 2 * 86400  # GPS week 2304 began on 2024-03-03.


def table(notes="", time="epoch", ahead_s=0, states=INERTIAL, clock=utc, more=("", ""), end=""):
    rows = (
        f"{clock(time_s + ahead_s)},{','.join(map(str, state))}{more[1]}"
        for time_s, state in zip(TIMES_S, states, strict=True)
    )
    return "\n".join([notes, f"{time},{TITLES}{more[0]}", *rows, end])


def gregorian(time_s):
    return f"5 Mar 2024 {utc(time_s)[11:]}.000"


def weeks(time_s):
    return f"{WEEK},{TUESDAY_S + time_s}"


def inertial_sp3(frame):
    rows = (
        f"*  2024  3  5  0 {time_s // 60:2} 18.0\nPL01"
        + "".join(f"{value / 1e3:14.6f}" for value in state[:3])
        for time_s, state in zip(TIMES_S, INERTIAL, strict=True)
    )
    return "\n".join([sp3().partition("\n*")[0].replace("IGS20", frame), *rows])


def cdm(keys):
    names = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
    state = "".join(f"{key} = {v / 1e3}\n" for key, v in zip(names, INERTIAL[0], strict=True))
    return f"CCSDS_CDM_VERS = 1.0\n{keys}\nOBJECT = OBJECT1\nREF_FRAME = GCRF\n{state}"


def one_sp3():
    return re.sub(r"PL02.*\n", "", sp3())


IN_GPS = (
    "# Time reference: GPST",
    "# Time: GPS",
    "# Time: GPS without leap seconds",
    "# The time column is GPS",
    "# time_scale = gps (no leap seconds)",
    "Timestamps are in GPS time",
    "# all epochs given in GPS",
    "# Made 2024-03-06 12:00:00 UTC\n# Frame: GCRF, times: GPST",
    '"Clock: Galileo",,,',
)
IN_UTC = (
    "# GPS receiver log",
    "# GPS time series",
    "# Times of GPS positions",
    "# Time of GPS fix, converted from GPS time",
    "# TT&C pass 12, with the Moon's pull",
    "# Converted from ITRF to GCRF",
    "# Time zone: UTC",
)
HEEDED = {
    **{note: table(note, ahead_s=GPS_S) for note in IN_GPS},
    **{note: table(note) for note in IN_UTC},
    "note at the end": table(ahead_s=TAI_S, end="# Dates are TAI"),
    "BeiDou": table("# Time system: BDT", ahead_s=GPS_S - 14),
    "GPST title": table(time="Time (GPST)", ahead_s=GPS_S),
    "STK report": table(time='"Time (UTCG)"', clock=gregorian),
    "STK report in TAI": table(time="Time (TAIG)", clock=gregorian, ahead_s=TAI_S),
    "week": table(time="gps_week,gps_tow_s", clock=weeks, ahead_s=GPS_S),
    "week in words": table(time="Week,Time of week (s)", clock=weeks, ahead_s=GPS_S),
    "scale column": table(ahead_s=GPS_S, more=(",time_ref", ",GPS")),
    "any column": table(ahead_s=GPS_S, more=(",clock", ",GPS")),
    "source column": table(more=(",source", ",GPS")),
    "title over prose": table("# The receiver keeps GPS time", time="utc"),
    "frame in prose": table("# Positions are ECEF, in metres", states=FIXED),
    "frame with a gloss": table("# Reference system: ITRF2020 (Earth-fixed)", states=FIXED),
    "frame in any column": table(states=FIXED, more=(",datum", ",WGS84")),
    "SP3 in GCRF": inertial_sp3("GCRF "),
    "SP3 by a comment": inertial_sp3("UNDEF").replace("\n*", "\n/* Frame: GCRF\n*", 1),
    **{f"SP3 {name}": one_sp3().replace("IGS20", name) for name in ("SLR08", "ITRF14", "UNDEF")},
    "Earth Explorer in TAI": re.sub(
        r"<UTC>UTC=(.{17})00</UTC>", r"<TAI>TAI=\g<1>37</TAI>", eof()
    ).replace("<Ref_Frame>", "<Time_Reference>TAI</Time_Reference><Ref_Frame>"),
    "CDM in TAI": cdm(f"TIME_SYSTEM = TAI\nTCA = {utc(TAI_S)}"),
}


@pytest.mark.parametrize("text", HEEDED.values(), ids=HEEDED)
def test_it_is_heeded(saved, text):
    epoch, state = read_orbit_file(saved(text))
    assert (epoch, state[:3]) == (EPOCH, pytest.approx(INERTIAL[0, :3], abs=2e-3))


def test_an_sp3_in_eme2k_is_inertial(saved):
    """The frame bias is 23 mas, or under a metre."""
    _, state = read_orbit_file(saved(inertial_sp3("EME2K")))
    assert 0.01 < np.linalg.norm(state[:3] - INERTIAL[0, :3]) < 1


@pytest.mark.parametrize(
    ("written", "last"),
    [
        (("3  4 16 59 0", "3  4 16 60 0"), "03-04T17:00"),
        (("3  4 16 59 0", "3  4 16 59 60.0"), "03-04T17:00"),
        (("3  4 23 59 0", "3  4 24  0 0"), "03-05T00:00"),
        (("3  4 23 59 0", "3  5 24  0 0"), "03-05T00:00"),
        (("3  5 24  0 0", "3  5  0  1 0"), "03-05T00:01"),
        (("3 30 23 59 0", "4  0  0  0 0"), "03-31T00:00"),
    ],
)
def test_an_sp3_epoch_may_overflow_as_laser_ranging_centres_write_it(saved, written, last):
    head, *blocks = one_sp3().replace("GPS", "UTC").split("\n*")
    for epoch, block in zip(written, blocks, strict=False):
        head += f"\n*  2024  {epoch}" + block[block.index("\n") :]
    (table,) = read_ephemerides(saved(head))
    assert (utc_text(table.last_ns), table.last_ns - table.first_ns) == (f"2024-{last}:00Z", 60e9)


REFUSED = [
    ("time system TDB", table("# Epochs are TDB"), {}),
    ("time system UTC\\+2", table("# Times in UTC+2"), {}),
    ("time system CET", table("# All times CET"), {}),
    ("time system MET", table("# Time: MET"), {}),
    ("both GPS and UTC.*state the right one", table("# Date: 5 March, source: GPS"), {}),
    ("time system LOCAL", table("# local time"), {}),
    ("time system EUROPE/BERLIN", table(more=(",timezone", ",Europe/Berlin")), {}),
    ("both GPS and UTC", table("# Time system: GPS", time="utc"), {}),
    ("both GPS and UTC", table("# in GPS time", clock=lambda t: utc(t) + "Z"), {}),
    ("both GPS and UTC", table("# Time scale: UTC", time="week,tow", clock=weeks), {}),
    ("in UTC, but the file says TAI", table(time="tai", clock=lambda t: utc(t) + " UTC"), {}),
    ("256 is no full GPS week", table(time="week,tow", clock=lambda t: f"256,{t}"), {}),
    ("frame PEF", table("# States in PEF"), {}),
    ("both ITRF and TEME", table("# Frame: TEME").replace("_m", "_ecef_m"), {}),
    ("it is in TEME, not GCRF", table("# TEME states"), {"frame": "GCRF"}),
    ("it is in ITRF, not GCRF", table().replace("_m", "_nav_ecef_m"), {"frame": "GCRF"}),
    ("titles say ECI", table().replace("_m", "_eci_m"), {"frame": "ITRF"}),
    ("names ITRF, but its states move as inertial", table("# Heights are over WGS84"), {}),
    ("frame B1950", inertial_sp3("B1950"), {}),
    ("not on the calendar", one_sp3().replace("5  0  1 18", "5  0 61 18"), {}),
    ("CoordinateAxes", stk(keys="CoordinateAxes TEMEOfDate"), {}),
    ("TimeSystem = GPS is no keyword", stk(keys="TimeSystem GPS"), {}),
    ("Coordinate System = J2000 is no keyword", stk(keys="Coordinate System J2000"), {}),
    ("time system UT2", table("# Time scale UT2"), {}),
    ("frame VEIS", table("# In the Veis frame"), {}),
    ("FRAME = GCRF does not", "EPOCH,MEAN_MOTION,RA_OF_ASC_NODE,frame\n2024-03-05,15,0,GCRF", {}),
    ("time system TDB", cdm(f"TIME_SYSTEM = TDB\nTCA = {utc(0)}"), {}),
    ("centre MOON", cdm(f"CENTER_NAME = MOON\nTCA = {utc(0)}"), {}),
    ("does not fit SGP4", "# Frame: GCRF\nEPOCH,MEAN_MOTION,RA_OF_ASC_NODE\n2024-03-05,15,0", {}),
]


@pytest.mark.parametrize(("cause", "text", "keys"), REFUSED, ids=[each[0] for each in REFUSED])
def test_it_is_refused(saved, cause, text, keys):
    with pytest.raises(InputError, match=cause):
        read_orbit_file(saved(text), **keys)
