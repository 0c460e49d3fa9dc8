import csv
import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from groundsim.cli import main
from groundsim.hardware.sensors import stated_sigmas
from groundsim.open_loop import load_feed
from groundsim.open_loop.flight import fly_open_loop
from groundsim.open_loop.sampling import has_data
from groundsim.results.folder import process_files
from groundsim.run.process import FlightFiles, FlightProcess
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.config.environment import Environment
from interfaces.files import InputError
from tests.support.orbit_files import circle
from tests.support.samples import OPM, TLE, oem

RADIUS_M = 7e6
SPEED_M_S = math.sqrt(3.986004415e14 / RADIUS_M)
TITLES = "t_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"
TILT = """
[[spacecraft]]
name = "mine"
mass_kg = 100
thruster = { thrust_n = 10, isp_s = 220 }

[[goal]]
spacecraft = "mine"
law = "opm"
target = { kind = "change", di_deg = 0.01 }
"""


def table(path, times_s, sigmas=0.0):
    noise = np.random.default_rng(5).normal(size=(len(times_s), 6)) * sigmas
    rows = np.c_[times_s, np.array([circle(t) for t in times_s]) + noise]
    np.savetxt(path, rows, delimiter=",", header=TITLES)
    return path


def read_rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_an_oem_gives_mean_elements_and_the_burn_that_would_be_commanded(tmp_path, capsys):
    start = datetime(2024, 3, 5, tzinfo=UTC)
    states, scenario, out = tmp_path / "my.oem", tmp_path / "tilt.toml", tmp_path / "out"
    states.write_text(oem([(start + timedelta(seconds=t), circle(t)) for t in range(0, 3001, 120)]))
    scenario.write_text(TILT)
    with pytest.raises(SystemExit, match="0"):
        main(["open-loop", str(states), "--scenario", str(scenario), "--out", str(out)])
    assert "Burns commanded" in capsys.readouterr().out

    before = read_rows(out / "estimates.csv")[40]
    assert (float(before["t_s"]), before["spacecraft"]) == (2400, "mine")
    assert float(before["a_m"]) == pytest.approx(RADIUS_M, abs=0.1)
    assert float(before["i_deg"]) == pytest.approx(math.degrees(math.atan(4 / 3)), abs=1e-6)
    (burn,) = read_rows(out / "burns.csv")
    middle_s = float(burn["start_s"]) + float(burn["duration_s"]) / 2
    assert middle_s == pytest.approx(math.pi * RADIUS_M / SPEED_M_S, abs=1)  # the descending node
    assert float(burn["dv_n_m_s"]) == pytest.approx(-SPEED_M_S * math.radians(0.01), rel=1e-3)

    velocity_m_s = [float(before[f"v{axis}_m_s"]) for axis in "xyz"]
    assert velocity_m_s == pytest.approx(circle(2400)[3:], abs=1e-4)
    for command in "report", "export":
        with pytest.raises(SystemExit, match="0"):
            main([command, str(out)])
    assert "2024-03-05T00:48" in (out / "report.html").read_text()
    exported = load_feed([tmp_path / "out-ccsds" / "mine.oem"]).ephemerides[0].arcs[0]
    assert exported.states[40] == pytest.approx(circle(2400), abs=0.01)


def test_a_running_service_is_fed_from_its_own_epoch(tmp_path):
    config = tmp_path / "flight.toml"
    config.write_text(
        "epoch = 2024-03-05T00:00:00Z\ncycle_s = 20\n[onboard]\ngravity_degree = 0\n"
        '[[spacecraft]]\nname = "theirs"\nmass_kg = 50\n'
    )
    states, out = table(tmp_path / "mine.csv", np.arange(3600, 4800, 30.0)), tmp_path / "out"
    with FlightProcess() as process:
        process.begin(FlightFiles(config))
        command = ["open-loop", str(states), "--out", str(out)]
        command += ["--connect", process.await_endpoint()]
        with pytest.raises(SystemExit, match="0"):
            main(command)
        with pytest.raises(SystemExit, match="2"):  # It has flown past those states.
            main(command)
    last = read_rows(out / "estimates.csv")[-1]
    assert (last["spacecraft"], float(last["t_s"])) == ("theirs", 4740)
    assert float(last["x_m"]) == pytest.approx(circle(4740)[0], abs=0.01)


def test_the_cycle_the_forces_and_the_noise_are_found_from_the_states(tmp_path):
    path = table(tmp_path / "gnss.csv", np.arange(0, 6000, 10.0), np.repeat([3, 0.01], 3))
    (tmp_path / "s.toml").write_text("[environment]\ngravity_degree = 2\n" + TILT)
    scenario = load_feed([path], tmp_path / "s.toml", epoch="2024-03-05").scenario
    assert (scenario.epoch, scenario.cycle_s) == (datetime(2024, 3, 5, tzinfo=UTC), 10)
    assert scenario.environment.gravity_degree == 0
    assert scenario.navigation.relative_position_m == pytest.approx(3 * math.sqrt(2), rel=0.35)
    assert scenario.navigation.relative_velocity_m_s == pytest.approx(0.01 * math.sqrt(2), rel=0.35)


@pytest.mark.slow
def test_a_sigma_or_an_area_that_a_scenario_leaves_out_is_not_taken_as_zero(tmp_path):
    path = table(tmp_path / "gnss.csv", np.arange(0, 6000, 10.0), np.repeat([3, 0.01], 3))
    (tmp_path / "s.toml").write_text("[navigation]\nposition_m = 4\n" + TILT)
    feed = load_feed([path], tmp_path / "s.toml")
    sigmas = stated_sigmas(feed.scenario.navigation)
    assert sigmas["position_sigma_m"] == 4
    assert sigmas["velocity_sigma_m_s"] == pytest.approx(0.01, rel=0.35)
    fly_open_loop(feed, tmp_path / "out")
    assert "drag_area_m2" not in process_files(tmp_path / "out", 0)[0].read_text()


def test_seconds_count_from_an_epoch_that_only_the_orbit_gives(tmp_path):
    path = table(tmp_path / "truth.csv", np.arange(0, 600, 10.0))
    craft = f'[[spacecraft]]\nname = "s"\nmass_kg = 100\norbit = {{ tle = {list(TLE)} }}\n'
    (tmp_path / "s.toml").write_text(craft)
    assert load_feed([path], tmp_path / "s.toml").scenario.epoch == datetime(
        2024, 3, 5, 6, tzinfo=UTC
    )


def test_missing_rows_are_an_outage(tmp_path):
    feed = load_feed([table(tmp_path / "holed.csv", np.r_[0:300:30, 600:900:30])])
    assert feed.scenario.names == ("holed",)
    instants_ns = feed.origin_ns + np.array([0, 15, 270, 300, 599, 600, 870, 900]) * 10**9
    assert has_data(feed.ephemerides[0], instants_ns).tolist() == [1, 1, 1, 0, 0, 1, 1, 0]


def test_a_change_of_step_is_no_outage(tmp_path):
    feed = load_feed([table(tmp_path / "mixed.csv", np.r_[0:2400:240, 2400:2880:2, 2880:4801:240])])
    assert feed.scenario.cycle_s == 60
    assert has_data(feed.ephemerides[0], feed.origin_ns + np.arange(0, 4800, 60) * 10**9).all()


def test_objects_are_picked_by_name(tmp_path):
    paths = [tmp_path / f"{name}.oem" for name in "ab"]
    start = datetime(2024, 3, 5, tzinfo=UTC)
    for path in paths:
        path.write_text(
            oem([(start + timedelta(0, t), circle(t)) for t in (0, 60)], name=path.stem)
        )
    assert load_feed(paths, objects=["B"]).scenario.names == ("b",)
    with pytest.raises(InputError, match="no object 'c'"):
        load_feed(paths, objects=["c"])


@pytest.mark.slow
def test_positions_alone_show_their_noise(tmp_path):
    path = table(tmp_path / "fixes.csv", np.arange(0, 6000, 30.0), 2)
    path.write_text("\n".join(line.rsplit(",", 3)[0] for line in path.read_text().splitlines()))
    scenario = load_feed([path]).scenario
    assert scenario.environment.gravity_degree == 0
    assert scenario.navigation.relative_position_m == pytest.approx(2 * math.sqrt(2), rel=0.15)
    with pytest.raises(SystemExit, match="0"):
        main(["open-loop", str(path), "--out", str(tmp_path / "out")])
    assert float(read_rows(tmp_path / "out/estimates.csv")[-1]["a_m"]) == pytest.approx(
        RADIUS_M, abs=2
    )


def test_real_forces_are_told_from_a_simple_simulator(tmp_path, caplog):
    times_s, epoch = np.arange(30, 7200, 30.0), datetime(1998, 3, 5, tzinfo=UTC)
    forces = Environment(gravity_degree=30, gravity_order=30, third_bodies=("sun", "moon"))
    states = truth_propagator(forces, epoch, 0.0, circle(0), times_s)
    states += np.random.default_rng(2).normal(size=states.shape) * np.repeat([2, 0.01], 3)
    path = tmp_path / "real.csv"
    np.savetxt(path, np.c_[times_s, states], delimiter=",", header=TITLES)
    scenario = load_feed([path], epoch="1998-03-05").scenario
    assert scenario.environment.preset == "real"
    assert not scenario.spacecraft[0].is_drag_known  # So it is estimated.
    assert scenario.navigation.relative_position_m == pytest.approx(2 * math.sqrt(2), rel=0.35)
    assert not caplog.records


def test_states_that_do_not_fit_are_refused(tmp_path):
    one, other = (table(tmp_path / f"{name}.csv", [0, 60]) for name in ("mines", "other"))
    (tmp_path / "s.toml").write_text(TILT)
    (tmp_path / "a.opm").write_text(OPM)
    with pytest.raises(InputError, match="no states of 'mine'; did you mean 'mines'"):
        load_feed([one, other], tmp_path / "s.toml")
    with pytest.raises(InputError, match="no series of states"):
        load_feed([tmp_path / "a.opm"])
    with pytest.raises(InputError, match="'slip' has only one state"):
        load_feed([one, table(tmp_path / "slip.csv", [0])])
    with pytest.raises(InputError, match="frame RTN"):
        load_feed([one], frame="rtn")
    with pytest.raises(InputError, match="write the epoch as"):
        load_feed([one], epoch="03/04/2024")
