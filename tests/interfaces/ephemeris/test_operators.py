"""OCMs, Starlink's ephemerides and SpaceX's states at separation."""

import gzip
from datetime import timedelta

import pytest

from interfaces.files import InputError
from tests.interfaces.ephemeris.test_other_tools import EPOCH, FIXED, INERTIAL, TIMES_S, sp3, utc
from tests.support.orbit_files import circle, read_ephemerides, read_orbit_file


def words(values):
    return " ".join(map(str, values))


def trajectory(keys="", states=INERTIAL / 1e3, clock=utc, rows=slice(None)):
    lines = (f"{clock(t)} {words(s)}\n" for t, s in zip(TIMES_S[rows], states[rows], strict=True))
    return f"TRAJ_START\nCOMMENT a = b\n{keys}\n{''.join(lines)}TRAJ_STOP\n"


def ocm(*blocks, keys="EPOCH_TZERO = 2024-03-05T00:00:00"):
    meta = f"META_START\nOBJECT_NAME = LARK\nOBJECT_DESIGNATOR = 99901\n{keys}\nMETA_STOP\n"
    return f"CCSDS_OCM_VERS = 3.0\n{meta}{''.join(blocks or [trajectory()])}"


def ocm_xml():
    pairs = zip(TIMES_S, FIXED / 1e3, strict=True)
    lines = "".join(f"<trajLine>{time_s} {words(state)}</trajLine>" for time_s, state in pairs)
    return (
        f'<ocm id="CCSDS_OCM_VERS"><body><segment><metadata><EPOCH_TZERO>{utc(0)}</EPOCH_TZERO>'
        f"</metadata><data><traj><TRAJ_REF_FRAME>ITRF2000</TRAJ_REF_FRAME>{lines}</traj>"
        "<cov><COV_TYPE>CARTP</COV_TYPE><covLine>0 1 0 1 0 0 1</covLine></cov>"
        "</data></segment></body></ocm>"
    )


def starlink():
    covariance = (words([1.5e-7] * 7) + "\n") * 3
    states = (
        f"202406500{time_s // 60:02}00.000 {words(state / 1e3)}\n{covariance}"
        for time_s, state in zip(TIMES_S, INERTIAL, strict=True)
    )
    return (
        "created:2024-03-05 00:10:00 UTC\nephemeris_start:2024-03-05 00:00:00 UTC"
        " ephemeris_stop:2024-03-05 00:19:00 UTC step_size:60\nephemeris_source:blend\nUVW\n"
    ) + "".join(states)


def spacex():
    payloads = (
        f"- name: {name}\n  date: {utc(TIMES_S[row])}.000Z\n  r_ecef_m: {FIXED[row, :3].tolist()}\n"
        f"  v_ecef_m_per_s: {FIXED[row, 3:].tolist()}\n  mean_inclination_deg: 53.1\n"
        for row, name in ((3, "wren"), (0, "lark"))
    )
    return "# Made up\nheader:\n  launch_date: 2024-03-04T23:00:00Z\ndeployments:\n" + "".join(
        payloads
    )


COVARIANCE = "COV_START\nCOV_TYPE = CARTP\n0.0 1 0 1 0 0 1\nCOV_STOP\n"
BURN = "MAN_START\nMAN_COMPOSITION = TIME_RELATIVE, DV_X\n100.0 0.001\nMAN_STOP\n"
LONE = trajectory(rows=slice(1))
SAMPLES = {
    "ocm": (ocm(trajectory(), COVARIANCE, BURN), {"object": 99901}),
    "ocm in seconds of TAI": (
        ocm(trajectory(clock=float), keys=f"TIME_SYSTEM = TAI\nEPOCH_TZERO = {utc(37)}"),
        {},
    ),
    "ocm in metres": (
        ocm(trajectory("TRAJ_UNITS = [m, m, m, m/s, m/s, m/s]\nTRAJ_REF_FRAME = ITRF", FIXED)),
        {},
    ),
    "ocm of positions": (ocm(trajectory("TRAJ_TYPE = CARTP", INERTIAL[:, :3] / 1e3)), {}),
    "ocm in two parts": (ocm(trajectory(rows=slice(3)), trajectory(rows=slice(2, None))), {}),
    "ocm of one state": (ocm(LONE), {}),
    "ocm as typed": (ocm().lower().replace("\n", " \r\n"), {"object": "Lark"}),
    "ocm in xml": (ocm_xml(), {}),
    "spacex": (spacex(), {"object": "lark"}),
    "spacex with tabs": (spacex().replace("\n  ", "\n\t"), {"object": "lark"}),
}


@pytest.mark.parametrize(("text", "keys"), SAMPLES.values(), ids=SAMPLES)
@pytest.mark.parametrize("time_s", [0, 330])
def test_each_gives_the_orbit_that_was_written(saved, text, keys, time_s):
    wanted = EPOCH + timedelta(seconds=time_s)
    epoch, state = read_orbit_file(saved(text), wanted if time_s else None, **keys)
    assert epoch == wanted
    assert state[:3] == pytest.approx(circle(time_s)[:3], abs=2e-3)
    assert state[3:] == pytest.approx(circle(time_s)[3:], abs=3e-4)


def test_starlinks_ephemeris_is_in_eme2000(saved):
    """The frame bias of the IERS conventions turns x by -14.6 mas in y and -16.617 mas in z."""
    (table,) = read_ephemerides(saved(starlink()))
    mas_m = 7e6 * 4.848137e-9
    assert table.arcs[0].states[0, :3] == pytest.approx(
        [7e6, -14.6 * mas_m, 16.617 * mas_m], abs=1e-3
    )
    assert table.arcs[0].states == pytest.approx(INERTIAL, abs=1)
    assert read_orbit_file(saved(starlink()))[0] == EPOCH


def test_a_gzipped_orbit_is_read(tmp_path):
    (path := tmp_path / "orbit.sp3.gz").write_bytes(gzip.compress(sp3().encode()))
    assert read_orbit_file(path, object="L01")[1] == pytest.approx(INERTIAL[0], abs=2e-3)


REFUSALS = {
    "TRAJ_TYPE = KEPLERIAN is not supported": ocm(trajectory("TRAJ_TYPE = KEPLERIAN")),
    "ORB_AVERAGING = BROUWER": ocm(trajectory("ORB_AVERAGING = BROUWER")),
    "centre MOON": ocm(trajectory("CENTER_NAME = MOON")),
    "frame EFG": ocm(trajectory("TRAJ_REF_FRAME = EFG")),
    "time system UT1": ocm(keys="TIME_SYSTEM = UT1"),
    "TRAJ_UNITS = .* is not in km or m": ocm(trajectory("TRAJ_UNITS = [ft, ft, ft]")),
    "EPOCH_TZERO is missing": ocm(trajectory(clock=float), keys=""),
    "a time and 9 numbers": ocm(trajectory("TRAJ_TYPE = CARTPVA")),
    "lacks its TRAJ_STOP": ocm()[:-15],
    "and a TRAJ block": ocm(COVARIANCE),
    "only some of its trajectories have velocities": ocm(
        LONE, trajectory("TRAJ_TYPE = CARTP", INERTIAL[:, :3] / 1e3)
    ),
    "it covers 2024-03-05T00:00:00Z to 2024-03-05T00:00:00Z": ocm(LONE, BURN),
    "breaks off in the state of line 81": starlink().rsplit("\n", 4)[0][:-3],
    "line 9: .* is no state": starlink().replace("000100.000 ", "000100.000 1 "),
    r"several spacecraft.*\(wren, lark\)": spacex(),
    "line 7: the YAML is broken": spacex().partition("]")[0],
    "v_ecef_m_per_s is missing": spacex().partition("  v_ecef")[0],
    "`deployments` is no list": spacex().replace("deployments", "payloads"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_what_cannot_be_read_right_is_refused_with_its_cause(saved, cause):
    with pytest.raises(InputError, match=f"orbit.txt.*{cause}"):
        read_orbit_file(saved(REFUSALS[cause]), EPOCH + timedelta(seconds=330))
