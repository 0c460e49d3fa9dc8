"""Logs that are packed here as u-blox's interface description lays them out."""

import struct
import sys
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import erfa
import numpy as np
import pytest

from interfaces.astro.earth_orientation import to_itrf, tt_since
from interfaces.ephemeris.timescales import instant_of
from interfaces.files import InputError
from tests.support.orbit_files import circle, read_ephemerides

# GPS week 2305 began at 23:59:42 UTC, so the log crosses into it.
START, START_MS = datetime(2024, 3, 9, 23, 59, 12, tzinfo=UTC), 604_770_000
WEEK_MS, LATE_NS = 604_800_000, 400_000  # The receiver's clock is 3 m along the orbit.
TIMES_S = np.arange(0, 100, 10)
INERTIAL = np.array([circle(time_s + LATE_NS / 1e9) for time_s in TIMES_S])
FIXED = to_itrf(tt_since(START, TIMES_S + LATE_NS / 1e9), INERTIAL)


def frame(number, layout, *values):
    payload = struct.pack(f"<{layout}", *values)
    body = struct.pack("<BBH", 1, number, len(payload)) + payload
    return b"\xb5\x62" + body + bytes([sum(body) % 256, sum(accumulate(body)) % 256])


def messages(time_s, state, fix=3):
    weeks, tow_ms = divmod(START_MS + 1000 * int(time_s), WEEK_MS)
    centimetres = np.rint(100 * state).astype(int).tolist()
    position, velocity = centimetres[:3], centimetres[3:]
    lon, lat, height_m = erfa.gc2gd(erfa.WGS84, state[:3])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    ned_m_s = np.array([np.cross(up, east), east, -up]) @ state[3:]
    place = np.rint([*np.degrees([lon, lat]) * 1e7, 1e3 * height_m, 0, 0, 0, *1e3 * ned_m_s])
    clock = (START + timedelta(seconds=int(time_s))).timetuple()[:6]
    accuracy_cm, week = (300 if fix else 649_528_324), 2304 + weeks
    return {
        "POSECEF": frame(0x01, "I3iI", tow_ms, *position, accuracy_cm),
        "VELECEF": frame(0x11, "I3iI", tow_ms, *velocity, 5),
        "TIMEGPS": frame(0x20, "IihbBI", tow_ms, LATE_NS, week, 18, 7, 20),
        "TIMEUTC": frame(0x21, "IIiH6B", tow_ms, 20, LATE_NS, *clock, 7),
        "SOL": frame(
            0x06, "IihBB3iI3i12x", tow_ms, LATE_NS, week, fix, 13, *position, 300, *velocity
        ),
        "PVT": frame(
            0x07, "IH6BIi4B9i32x", tow_ms, *clock, 7, 20, LATE_NS, fix, 1, 0, 9, *map(int, place)
        ),
    }


def log(kinds, lost=()):
    epochs = (messages(t, s, 0 if t in lost else 3) for t, s in zip(TIMES_S, FIXED, strict=True))
    return b"".join(
        b"$GPTXT,01,01,02,ANTSTATUS=OK*3B\r\n" + b"".join(each[kind] for kind in kinds.split())
        for each in epochs
    )


def read(tmp_path, content):
    (path := tmp_path / "pass.ubx").write_bytes(content)
    (table,) = read_ephemerides(path)
    (arc,) = table.arcs
    return (arc.instants_ns - instant_of(START) - LATE_NS) / 1e9, arc.states


@pytest.mark.extra
@pytest.mark.parametrize(
    "kinds",
    ["SOL", "PVT", "POSECEF VELECEF TIMEGPS", "TIMEUTC VELECEF POSECEF", "PVT POSECEF VELECEF"],
)
def test_the_fixes_have_their_exact_times_and_lost_ones_are_left_out(tmp_path, kinds):
    times_s, states = read(tmp_path, log(kinds, lost=[0]))
    assert times_s == pytest.approx(TIMES_S[1:], abs=1e-8)
    assert states == pytest.approx(INERTIAL[1:], abs=0.015)


@pytest.mark.extra
def test_positions_alone_take_the_week_of_one_message(tmp_path):
    times_s, states = read(tmp_path, log("POSECEF") + messages(90, FIXED[-1])["TIMEGPS"])
    assert times_s == pytest.approx(TIMES_S, abs=1e-8)
    assert states == pytest.approx(INERTIAL[:, :3], abs=0.015)


@pytest.mark.extra
def test_damaged_and_cut_messages_are_passed_over_with_a_warning(tmp_path, caplog):
    content, second = log("SOL"), messages(10, FIXED[1])["SOL"]
    times_s, _ = read(tmp_path, content.replace(second, second[:-5] + b"wrong")[40:-3])
    assert times_s == pytest.approx(TIMES_S[2:-1], abs=1e-8)
    assert "Damaged" in caplog.text


@pytest.mark.extra
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (log("POSECEF VELECEF"), "no valid week or date"),
        (log("PVT", lost=TIMES_S), "no valid 3D fix"),
        (messages(0, np.array([6378137, 0, 0, 0, 0, 0.0]))["SOL"], "no valid 3D fix in orbit"),
    ],
    ids=range(3),
)
def test_a_log_that_gives_no_orbit_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"pass.ubx: .*{cause}"):
        read(tmp_path, content)


def test_without_the_library_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyubx2", None)
    with pytest.raises(InputError, match=r"u-blox log.*orbitkeeper\[ublox\]"):
        read(tmp_path, log("SOL"))
