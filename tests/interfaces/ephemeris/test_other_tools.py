"""SP3, Earth Explorer, STK and CDM files, and Earth-fixed tables."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from interfaces.astro.earth_orientation import to_itrf, tt_since
from interfaces.files import InputError
from tests.support.orbit_files import circle, read_ephemerides, read_orbit_file
from tests.support.samples import TLE

EPOCH = datetime(2024, 3, 5, tzinfo=UTC)
TIMES_S = np.arange(0, 1200, 60)
INERTIAL = np.array([circle(time_s) for time_s in TIMES_S])
FIXED = to_itrf(tt_since(EPOCH, TIMES_S), INERTIAL)
AXES = "x", "y", "z", "vx", "vy", "vz"


def utc(time_s):
    return f"{EPOCH + timedelta(seconds=int(time_s)):%Y-%m-%dT%H:%M:%S}"


def sp3(velocities=True, every=1):
    lines = ["#cV2024  3  5  0  0 18.00000000      20 ORBIT IGS20 FIT  TST", "%c L  cc GPS ccc"]
    for time_s, state in zip(TIMES_S[::every], FIXED[::every], strict=True):
        lines += [f"*  2024  3  5  0 {time_s // 60:2} 18.00000000", "PL02" + "      0.000000" * 3]
        lines.append("PL01" + "".join(f"{value / 1e3:14.6f}" for value in state[:3]))
        lines += ["VL01" + "".join(f"{value * 10:14.6f}" for value in state[3:])] * velocities
    return "\n".join([*lines, "EOF"])


def eof():
    def vector(time_s, state):
        tags = (f"<{a}>{v}</{a}>" for a, v in zip(map(str.upper, AXES), state, strict=True))
        return f"<OSV><UTC>UTC={utc(time_s)}</UTC>{''.join(tags)}</OSV>\n"

    header = "<Mission>L01</Mission><Ref_Frame>EARTH_FIXED</Ref_Frame>"
    rows = "".join(map(vector, TIMES_S, FIXED))
    return f"<Earth_Explorer_File>{header}{rows}</Earth_Explorer_File>"


def stk(states=FIXED, keys=""):
    rows = "\n".join(" ".join(map(str, row)) for row in np.c_[TIMES_S, states])
    header = f"stk.v.11.0\nBEGIN Ephemeris\nScenarioEpoch 5 Mar 2024 00:00:00.000\n{keys}"
    return f"{header}\nEphemerisTimePosVel\n{rows}\nEND Ephemeris\n"


def table(form, *columns, more=("", "")):
    titles = [
        each.format(axis=axis, unit="mps" if "v" in axis else "m")
        for each, states in zip(form.split(), columns, strict=True)
        for axis in AXES[: states.shape[1]]
    ]
    rows = zip(TIMES_S, np.hstack(columns), strict=True)
    lines = (f"{utc(time_s)},{','.join(map(str, row))}{more[1]}" for time_s, row in rows)
    return "\n".join([f"utc,{','.join(titles)}{more[0]}", *lines])


PLAIN = "{axis}_{unit}"
TWO_FRAMES = table("itrf_{axis}_{unit} gcrf_{axis}_{unit}", FIXED, 1.01 * INERTIAL)
SAMPLES = {
    "sp3": (sp3(), {"object": "l01"}),
    "sp3 of positions": (sp3(velocities=False), {"object": "L01"}),
    "sparse sp3 of positions": (sp3(velocities=False, every=4), {"object": "L01"}),
    "eof": (eof(), {}),
    "stk by default": (stk(), {}),
    "stk in km": (stk(INERTIAL / 1e3, "CoordinateSystem ICRF\nDistanceUnit Kilometers"), {}),
    "frame before": (table("itrf_{axis}_{unit}", FIXED), {}),
    "frame after": (table("{axis}_ECEF({unit})", FIXED), {}),
    "frame column": (table(PLAIN, FIXED, more=(",frame", ",ITRF2020")), {}),
    "frame above": ("# Frame: ITRF\n" + table(PLAIN, FIXED), {}),
    "frame given": (table(PLAIN, FIXED), {"frame": "itrf"}),
    "frame of other titles": (table("onboard_{axis}_{unit}", FIXED), {"frame": "ITRF"}),
    "frame picked": (TWO_FRAMES, {"frame": "ITRF"}),
    "positions": (table("itrf_{axis}_{unit}", FIXED[:, :3]), {}),
    "sigmas beside": (table(PLAIN + " sigma_{axis}_{unit}", INERTIAL, FIXED), {}),
}


@pytest.mark.parametrize(("text", "keys"), SAMPLES.values(), ids=SAMPLES)
@pytest.mark.parametrize("time_s", [0, 330])
def test_each_format_gives_the_orbit_that_was_written(saved, text, keys, time_s):
    epoch, state = read_orbit_file(
        saved(text), EPOCH + timedelta(0, time_s) if time_s else None, **keys
    )
    assert epoch == EPOCH + timedelta(seconds=time_s)
    assert state[:3] == pytest.approx(circle(time_s)[:3], abs=2e-3)
    assert state[3:] == pytest.approx(circle(time_s)[3:], abs=3e-4)


def test_noisy_positions_still_give_a_good_velocity(saved):
    noisy = INERTIAL[:, :3] + np.random.default_rng(1).normal(0, 2, (len(TIMES_S), 3))
    _, state = read_orbit_file(saved(table(PLAIN, noisy)), EPOCH + timedelta(seconds=600))
    assert state[3:] == pytest.approx(circle(600)[3:], abs=0.02)


def test_of_two_frames_gcrf_is_the_default(saved):
    assert read_orbit_file(saved(TWO_FRAMES))[1] == pytest.approx(1.01 * INERTIAL[0])


def test_a_cdm_gives_its_first_object_unless_told_otherwise(saved):
    text = f"CCSDS_CDM_VERS = 1.0\nTCA = {utc(0)}\nRELATIVE_VELOCITY_R = NaN [m]\n"
    for number, frame, state in (1, "ITRF", FIXED[0]), (2, "GCRF", INERTIAL[1]):
        text += f"OBJECT = OBJECT{number}\nOBJECT_DESIGNATOR = 0000{number}\nREF_FRAME = {frame}\n"
        keys = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
        text += "".join(f"{key} = {v / 1e3}\n" for key, v in zip(keys, state, strict=True))
    assert read_orbit_file(saved(text)) == (EPOCH, pytest.approx(INERTIAL[0], abs=1e-4))
    assert read_orbit_file(saved(text), object=2)[1] == pytest.approx(INERTIAL[1], abs=1e-4)


REFUSALS = {
    "move as Earth-fixed ones do": (table(PLAIN, FIXED), {}),
    "onboard_x_m is not clear.*set `frame`": (table("onboard_{axis}_{unit}", FIXED), {}),
    "in ITRF and GCRF, not TEME": (TWO_FRAMES, {"frame": "TEME"}),
    "choose one with `frame`": (TWO_FRAMES.replace("gcrf", "teme"), {}),
    "it is in ITRF, not GCRF": (SAMPLES["frame column"][0], {"frame": "GCRF"}),
    "frame LVLH": (table(PLAIN, FIXED, more=(",frame", ",LVLH")), {}),
    "centre MOON": (table(PLAIN, INERTIAL, more=(",center", ",Moon")), {}),
    "names its own frame, ITRF": (eof(), {"frame": "GCRF"}),
    "XML is broken or cut off": (eof()[:-200], {}),
    "XML entities": ('<!DOCTYPE a [<!ENTITY b "c">]>' + eof(), {}),
    "several spacecraft": (sp3(), {}),
    "L02 are marked as missing": (sp3(), {"object": "L02"}),
    "is cut short": (sp3()[:-10], {"object": "L01"}),
    "time system GLO": (sp3().replace("GPS", "GLO"), {"object": "L01"}),
    "check the units of time and velocity": (stk(FIXED * [1, 1, 1, 0.1, 0.1, 0.1]), {}),
    "centre MARS": (stk(keys="CentralBody Mars"), {}),
    "EphemerisLLATimePos is not supported": (stk().replace("TimePosVel", "LLATimePos"), {}),
    "breaks off": (stk()[:-20], {}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_what_cannot_be_read_right_is_refused_with_its_cause(saved, cause):
    text, keys = REFUSALS[cause]
    with pytest.raises(InputError, match=f"orbit.txt.*{cause}"):
        read_orbit_file(saved(text), **keys)


@pytest.mark.parametrize(
    ("start", "row", "count"),
    [
        (sp3(), "\nP", 1_000_001),
        (eof(), "<OSV>", 1_000_001),
        ("stk.v.11.0\nEphemerisTimePos", "\n0", 1_002_000),
        ("CCSDS_OEM_VERS = 2.0", "\n0:0:0", 1_000_010),
        (table(PLAIN, INERTIAL), "\n0", 1_000_001),
        ('[{"MEAN_MOTION": 1, "RA_OF_ASC_NODE": 1}', ",{}", 200_001),
        ("", "CCSDS_OMM_VERS = 2.0\n", 200_001),
        ("", "CCSDS_OPM_VERS = 2.0\n", 10_001),
        ("CCSDS_CDM_VERS = 1.0", "\nOBJECT = OBJECT1", 3),
        (TLE[0], "\n2 ", 200_001),
        ("", "\n", 4_000_001),
    ],
    ids=["sp3", "eof", "stk", "oem", "csv", "omm", "omm kvn", "opm", "cdm", "tle", "lines"],
)
def test_a_file_past_its_limit_is_refused_before_it_is_parsed(saved, start, row, count):
    with pytest.raises(InputError, match="the limit is"):
        read_ephemerides(saved(start + row * count))
