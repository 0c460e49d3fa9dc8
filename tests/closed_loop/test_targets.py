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
