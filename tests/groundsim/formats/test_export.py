import json
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

from groundsim.cli import main
from groundsim.formats import read_ephemerides, read_orbit_file
from groundsim.formats.export import export
from groundsim.formats.timescales import instant_of
from interfaces.files import InputError
from tests.support.formation import DEPUTY, SCENARIO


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
    (arc,) = ephemeris.arcs
    assert ephemeris.name == '=../é, "b" (km) %{x}'
    assert ((arc.instants_ns - instant_of(flown.scenario.epoch)) / 1e9).tolist() == times_s.tolist()
    assert arc.states == pytest.approx(states, abs=1e-8)
    assert read_orbit_file(opm) == (flown.scenario.epoch, pytest.approx(states[0], abs=1e-8))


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
    assert [elapsed_s(row) for row in trajectory["states"]] == times_s.tolist()
    assert np.array([row["state"] for row in trajectory["states"]]) == pytest.approx(
        states, abs=1e-8
    )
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
