import json
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

from groundsim.cli import main
from groundsim.formats.export import export
from groundsim.formats.segments import split_at_burns
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.config.environment import Environment
from interfaces.ephemeris.single_state import Manoeuvre
from interfaces.ephemeris.timescales import elapsed_ns, instant_of
from interfaces.files import InputError
from interfaces.timebase import to_ns
from tests.support.formation import DEPUTY, SCENARIO
from tests.support.orbit_files import circle, read_ephemerides, read_orbit_file, two_body


@pytest.fixture(scope="module")
def flown(fly):
    return fly(SCENARIO)


def true_states(results):
    truth = results.truth(DEPUTY)
    keys = "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"
    return truth["t_s"], np.array([truth[key] for key in keys]).T


@pytest.mark.parametrize("xml", [False, True])
def test_an_export_reads_back(flown, tmp_path, xml):
    *_, oem, opm = paths = export(flown, tmp_path, xml=xml)
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    times_s, states = true_states(flown)
    (ephemeris,) = read_ephemerides(oem)
    assert len(ephemeris.arcs) > len(flown.burns)
    assert ephemeris.name == '=../é, "b" (km) %{x}'
    epoch_ns = instant_of(flown.scenario.epoch)
    read = ephemeris.states_at(epoch_ns + elapsed_ns(times_s), truth_propagator)
    assert read == pytest.approx(states, abs=1e-8)
    assert read_orbit_file(opm) == (flown.scenario.epoch, pytest.approx(states[0], abs=1e-8))


@pytest.mark.parametrize("duration_s", [0.5, 150])
def test_each_burn_starts_a_segment_whose_polynomial_is_true(duration_s):
    """Two burns with a row or none between them, against scipy's flight."""
    starts_s, dv_m_s = (610, 612 + duration_s), np.array([0.3, 1.0, -0.5])

    def flight(time_s):
        state, now_s = circle(0), 0
        for start_s in (start_s for start_s in starts_s if start_s < time_s):
            state, now_s = two_body(state, start_s - now_s), min(start_s + duration_s, time_s)
            state = two_body(state, now_s - start_s, lambda *_: dv_m_s / duration_s)
        return two_body(state, time_s - now_s)

    times_s = np.arange(0, 1500, 60)
    burns = [Manoeuvre(to_ns(s), to_ns(duration_s), "GCRF", dv_m_s) for s in starts_s]
    rows = times_s * 10**9, np.array([flight(time_s) for time_s in times_s])
    segments = list(split_at_burns(*rows, burns, truth_propagator, Environment()))
    assert len(segments) == (3 if duration_s < 1 else 5)
    for instants_ns, states in segments:
        for row in 0, len(states) - 8:
            own_s = instants_ns[row : row + 8] / 1e9
            middle_s = (own_s[3] + own_s[4]) / 2
            state = BarycentricInterpolator(own_s, states[row : row + 8])(middle_s)
            assert state == pytest.approx(flight(middle_s), abs=0.005)


def test_an_export_replaces_only_an_export(flown, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(flown.folder), "--out", str(tmp_path), "--burns", "PLANNED"])
    *_, opm = export(flown, tmp_path)
    opm.write_text("my notes")
    with pytest.raises(InputError, match="not from an earlier export"):
        export(flown, tmp_path)
    assert opm.read_text() == "my notes"


@pytest.mark.extra
@pytest.mark.parametrize("xml", [False, True])
def test_orekit_reads_the_trajectory_and_the_burns(flown, tmp_path, xml):
    *_, oem, opm = export(flown, tmp_path / "flown", xml=xml)
    *_, plan = export(flown, tmp_path / "planned", xml=xml, planned=True)
    command = [sys.executable, "-m", "tests.support.orekit_peer", oem, opm, plan]
    answer = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=300)
    trajectory, as_flown, as_planned = json.loads(answer.stdout)

    def elapsed_s(row):
        return (datetime.fromisoformat(row["utc"]) - flown.scenario.epoch).total_seconds()

    times_s, states = true_states(flown)
    assert trajectory["name"].lower() == '=../é, "b" (km) %{x}'  # Orekit gives capitals.
    by_time = {elapsed_s(row): row["state"] for row in trajectory["states"]}
    assert np.array([by_time[time_s] for time_s in times_s]) == pytest.approx(states, abs=1e-8)
    assert len(flown.burns) == 2
    for burn, read, planned in zip(
        flown.burns, as_flown["burns"], as_planned["burns"], strict=True
    ):
        dv_m_s = burn.dv_r_m_s, burn.dv_t_m_s, burn.dv_n_m_s
        assert (read["frame"], read["duration_s"]) == ("RTN", burn.duration_s)
        assert elapsed_s(read) == pytest.approx(burn.start_s, abs=1e-6)
        assert read["dv_m_s"] == pytest.approx(dv_m_s, rel=1e-12)
        assert read["mass_change_kg"] == pytest.approx(-burn.propellant_kg, rel=1e-12)
        assert planned["dv_m_s"] == pytest.approx(dv_m_s, abs=0.02)
        assert planned["mass_change_kg"] == pytest.approx(-burn.propellant_kg, rel=0.03)
