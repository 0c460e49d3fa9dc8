"""Burns and leap seconds between a file's states and the epoch."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from interfaces.files import InputError
from tests.support.orbit_files import circle, read_orbit_file, two_body
from tests.support.samples import OPM, OPM_STATE, oem

EPOCH = datetime(2024, 3, 5, 6, 7, 8, 250000, tzinfo=UTC)
DV_M_S = np.array([1.0, 5.0, -2.0])


def at(time_s):
    return EPOCH + timedelta(seconds=time_s)


def with_burn(start_s, duration_s, frame):
    lines = [f"MAN_EPOCH_IGNITION = {at(start_s):%Y-%m-%dT%H:%M:%S.%f}"]
    lines += [f"MAN_DURATION = {duration_s}", "MAN_DELTA_MASS = -20", f"MAN_REF_FRAME = {frame}"]
    lines += [f"MAN_DV_{axis} = {dv / 1e3}" for axis, dv in enumerate(DV_M_S, start=1)]
    return OPM + "MASS = 100\n" + "\n".join(lines)


def axes(frame, state):
    normal = np.cross(state[:3], state[3:])
    first = state[:3] if frame == "RTN" else state[3:]
    rows = np.eye(3) if frame == "GCRF" else np.array([first, np.cross(normal, first), normal])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize("frame", ["GCRF", "RTN", "TNW"])
def test_an_impulse_before_the_epoch_is_applied(saved, frame):
    state = two_body(OPM_STATE, 600)
    state[3:] += DV_M_S @ axes(frame, state)
    _, read = read_orbit_file(saved(with_burn(600, 0, frame)), at(3000))
    assert read == pytest.approx(two_body(state, 2400), abs=1e-3)


@pytest.mark.parametrize("until_s", [700, 3000])
def test_a_finite_burn_is_flown_as_far_as_the_epoch(saved, until_s):
    def thrust(time_s, state):  # Constant force, while 100 kg fall to 80.
        return DV_M_S @ axes("RTN", state) * 0.1 / (100 - 0.1 * time_s) / np.log(100 / 80)

    burning_s = min(until_s - 600, 200)
    state = two_body(two_body(OPM_STATE, 600), burning_s, thrust)
    _, read = read_orbit_file(saved(with_burn(600, 200, "RTN")), at(until_s))
    assert read == pytest.approx(two_body(state, until_s - 600 - burning_s), abs=0.02)


def test_going_back_undoes_an_impulse(saved):
    _, read = read_orbit_file(saved(with_burn(-600, 0, "RTN")), at(-1000))
    state = two_body(read, 400)
    state[3:] += DV_M_S @ axes("RTN", state)
    assert two_body(state, 600) == pytest.approx(OPM_STATE, abs=1e-3)


def test_a_later_manoeuvre_is_named_and_not_flown(saved, caplog):
    assert read_orbit_file(saved(with_burn(600, 0, "SC_BODY")))[1].tolist() == OPM_STATE
    assert "not flown. The first is at 2024-03-05T06:17:08" in caplog.text
    with pytest.raises(InputError, match="MAN_REF_FRAME = SC_BODY is not supported"):
        read_orbit_file(saved(with_burn(600, 0, "SC_BODY")), at(700))


def test_a_coast_counts_a_leap_second(saved):
    path = saved(OPM.replace("2024-03-05T06:07:08.250", "2016-12-31T23:50:00"))
    _, read = read_orbit_file(path, datetime(2017, 1, 1, 0, 0, 30, tzinfo=UTC))
    assert read == pytest.approx(two_body(OPM_STATE, 631), abs=1e-3)


def kicked(time_s, burn_s):
    if time_s <= burn_s:
        return circle(time_s)
    return two_body(circle(burn_s) + np.r_[0, 0, 0, DV_M_S], time_s - burn_s)


@pytest.mark.parametrize("burn_s", [600, 620])
@pytest.mark.parametrize("time_s", [500, 590, 610, 650, 690, 790])
def test_no_polynomial_reaches_across_a_burn(saved, caplog, burn_s, time_s):
    path = saved(oem([(at(t), kicked(t, burn_s)) for t in range(0, 1201, 60)]))
    assert read_orbit_file(path, at(time_s))[1] == pytest.approx(kicked(time_s, burn_s), abs=0.02)
    assert ("through a burn" in caplog.text) == (burn_s == 620 and 600 < time_s < 660)


def test_two_states_at_one_place_are_the_sides_of_a_burn(saved):
    rows = [(at(t), kicked(t, 600)) for t in range(0, 1201, 60)]
    rows.insert(11, (at(600), circle(600) + np.r_[0, 0, 0, DV_M_S]))
    for time_s in 590, 600.001, 610:
        _, read = read_orbit_file(saved(oem(rows)), at(time_s))
        assert read == pytest.approx(kicked(time_s, 600), abs=0.01)
