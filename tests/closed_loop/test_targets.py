"""Ground tracks, constellations and held points in closed loop, and how the report shows them."""

import numpy as np
import pytest

from groundsim.report import write_report

DAY_S = 86400


def report_of(results):
    return write_report(results.folder).read_text(encoding="utf-8")


def test_points_below_a_station_are_held_for_what_the_tide_costs(fly):
    results = fly("r-bar")
    assert results.passed, results
    station, ship = (results.states(name, range(4000, 5800, 20)) for name in ("station", "ship"))
    below_m = np.linalg.norm(station[:, :3], axis=1) - np.linalg.norm(ship[:, :3], axis=1)
    assert below_m == pytest.approx(350, abs=10)
    assert results.goals[0].needed_dv_m_s == pytest.approx(3 * 1.127e-3**2 * 350 * 1800, rel=0.01)
    assert all(words in report_of(results) for words in ("Above the point", "Goal 2, keeping"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "thruster",
    [
        {"thrust_n": 29},  # The pull is 0.55 of this.
        {"directions": [[1, 0, 0], [-1, 1, 0], [-1, -1, 0], [0, 0, 1], [0, 0, -1]]},
    ],
)
def test_a_limited_thruster_holds_a_point_with_no_deadline(fly, thruster):
    point = {"kind": "hill", "chief": "station", "position_m": [-350, 0, 0]}
    keys = {
        "duration_s": 3000,
        "spacecraft.ship.orbit": {"chief": "station", "hill_position_m": [-350, 0, 0]},
        "goal": [{"spacecraft": "ship", "target": point, "keep": True, "tolerance_m": 10}],
    }
    keys |= {f"spacecraft.ship.thruster.{key}": value for key, value in thruster.items()}
    results = fly("r-bar", keys)
    assert results.passed, results


@pytest.mark.slow
def test_a_ground_track_is_kept_against_drag(fly):
    """Left alone for these 8 days, the track would move 3 km east."""
    results = fly("ground-track", {"duration_s": 8 * DAY_S, "expect": []})
    assert results.passed, results
    assert results.goals[0].target.local_time_h is not None
    assert "East of the track at the equator" in report_of(results)


def test_a_track_that_cannot_exist_is_refused(fly):
    (goal,) = fly("ground-track", {"duration_s": 600, "goal.0.target.orbits": 200}).goals
    assert goal.outcome == "refused"
    assert "the nearest that can be flown is 180 orbits in 11 days" in goal.reason


@pytest.mark.slow
def test_a_constellation_keeps_its_spacing(fly):
    results = fly("constellation", {"duration_s": 5 * DAY_S, "expect": []})
    assert results.passed, results
    a, b = (results.mean_orbits(name, [5 * DAY_S])[0] for name in "ab")
    apart_rad = (b.mean_longitude_rad - a.mean_longitude_rad) % (2 * np.pi)
    assert a.a_m * apart_rad == pytest.approx(a.a_m * 2 * np.pi / 3, abs=4000)
    assert "Ahead of the target" in report_of(results)


@pytest.mark.slow
def test_a_molniya_track_is_kept_against_the_resonance(fly):
    """Left alone, the track would leave a band this narrow within the first ten days."""
    keys = {"duration_s": 14 * DAY_S, "goal.0.target.half_width_m": 30_000}
    results = fly("molniya", keys)
    (goal,) = results.goals
    assert results.passed, results
    assert goal.time_in_tolerance == 1
    assert 0 < goal.dv_m_s < goal.needed_dv_m_s
    assert "e 0.72" in report_of(results)


def test_a_sun_synchronous_orbit_is_raised_and_stays_round(fly):
    keys = {
        "duration_s": 40_000,
        "goal.0.by_s": 30_000,
        "spacecraft.satellite.thruster.thrust_n": 5,
    }
    results = fly("sun-synchronous", keys | {"spacecraft.satellite.orbit.local_time_h": 10.5})
    assert results.passed, results
    # 20 km higher takes 10.8 m/s, and the 0.076° of inclination that go with it 10.0 m/s.
    assert results.goals[0].dv_m_s == pytest.approx(np.hypot(10.8, 10.0), rel=0.12)
    assert results.mean_orbits("satellite", [40_000])[0].e < 0.0022
    assert "Local time of the node, late by" in report_of(results)


def test_a_local_time_that_is_out_of_reach_is_refused_in_hours(fly):
    keys = {"duration_s": 3000, "goal.0.target.local_time_h": 22.5, "goal.0.by_s": DAY_S}
    (goal,) = fly("sun-synchronous", keys).goals
    assert goal.outcome == "refused"
    assert "the node is at 10:25, and the goal asks for 22:30" in goal.reason


def test_one_goal_fills_a_walker_pattern(fly):
    slots_deg = {"a": (160, 120), "b": (280, 240), "c": (40, 0)}  # Walker's 3/3/1
    keys = {"duration_s": 20_000, "expect": [], "goal.0.tolerance_m": 5000}
    plane = {"a_km": 6928, "i_deg": 53}
    keys["goal.0.target"] = plane | {
        "kind": "constellation",
        "raan_deg": 40,
        "planes": 3,
        "phasing": 1,
    }
    for name, (node_deg, at_deg) in slots_deg.items():
        start = {"raan_deg": node_deg, "mean_anomaly_deg": at_deg + 0.1, "mean": True}
        keys[f"spacecraft.{name}.orbit"] = plane | start
    results = fly("constellation", keys)
    assert results.passed, results
    taken = {m.spacecraft: m.target for m in results.goals[0].members}
    assert {k: (t.raan_deg, t.mean_anomaly_deg) for k, t in taken.items()} == slots_deg


def least_apart_across_the_track_m(results, first_s):
    """In height and latitude alone, over a day: what no drift along the track can take away."""
    a, b = (results.states(name, np.arange(first_s, first_s + DAY_S, 600))[:, :3] for name in "ab")
    above_m = np.linalg.norm(a, axis=1) - np.linalg.norm(b, axis=1)
    return np.hypot(above_m, (a - b)[:, 2]).min()


@pytest.mark.slow
def test_two_in_one_box_part_their_vectors_with_no_keep_out(fly):
    limits = {f"spacecraft.{name}.limits.keep_out_m": 0 for name in "ab"}
    results = fly("geo-collocation", limits | {"duration_s": 7 * DAY_S})
    assert results.passed, results
    assert results.goals[0].time_in_tolerance == 1
    assert least_apart_across_the_track_m(results, 6 * DAY_S) > 6000


@pytest.mark.slow
def test_a_newcomer_in_another_process_is_made_room_for(fly):
    box = {"target": {"kind": "geo-slot", "longitude_deg": 19.2}, "keep": True}
    goals = [box | {"spacecraft": "a"}, box | {"spacecraft": "b", "at_s": DAY_S, "by_s": 6 * DAY_S}]
    keys = {"duration_s": 11 * DAY_S, "goal": goals, "spacecraft.b.orbit": {"longitude_deg": 19.5}}
    results = fly("geo-collocation", keys | {"flight.processes": "each"})
    assert results.passed, results
    assert not results.warnings
    assert least_apart_across_the_track_m(results, 10 * DAY_S) > 6000


@pytest.mark.slow
def test_two_that_come_to_one_box_together_each_take_their_own_place(fly):
    keys = {"duration_s": 8 * DAY_S, "goal.0.by_s": 7 * DAY_S, "goal.0.target.longitude_deg": 19.5}
    results = fly("geo-collocation", keys)
    assert results.passed, results
    assert least_apart_across_the_track_m(results, 7 * DAY_S) > 6000
