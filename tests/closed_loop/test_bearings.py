"""The far approach on bearings alone, judged from the truth."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.bearings import relative_errors
from groundsim import fly
from tests.support.sightings import ELLIPSE, servicing, to_ellipse, told

pytestmark = pytest.mark.slow


def named(results, name):
    return [event for event in results.events if event.name == name]


def assert_is_honest_and_safe(results, since_s=0):
    times_s, gaps_m, errors_m, sigmas_m, _ = relative_errors(results)
    assert (np.abs(errors_m) < 3 * sigmas_m)[times_s >= since_s].mean() > 0.98
    assert np.linalg.norm(gaps_m, axis=1).min() > 50
    assert all(event.severity == "info" for event in named(results, "not-passively-safe"))


def test_it_probes_then_drifts_to_a_safe_ellipse_across_restarts_and_replays(tmp_path):
    restart = {"kind": "restart", "at_s": 15_000}
    near = {"servicer.orbit.offset_m": -3000, "servicer.camera.every_s": 120}
    results = fly(
        servicing(near, duration_s=70_000, goal=to_ellipse(69_000), fault=[restart]), tmp_path
    )
    assert results.passed
    assert_is_honest_and_safe(results)
    probe, drift = results.burns[:2]
    assert abs(probe.dv_n_m_s) > 0.999 * probe.dv_m_s
    assert probe.start_s < named(results, "range-known")[0].time_ns / 1e9 < drift.start_s
    # 100 m of the i vector and 100 m of the e vector, one after the other, by Gauss's equations.
    assert results.spacecraft["servicer"].dv_m_s < 1.3 * 1.102e-3 * (100 + 50)
    (recording,) = tmp_path.glob("*.mcap")
    subprocess.run([sys.executable, "-m", "fsw", "replay", recording], check=True)


@pytest.mark.parametrize(
    ("orbit", "days", "every_s"),
    [
        ({"longitude_deg": 20}, 6, 600),
        ({"a_km": 10_000, "e": 0.3, "i_deg": 40, "argp_deg": 50, "mean": True}, 2, 120),
    ],
)
def test_other_orbits(orbit, days, every_s):
    wider = ELLIPSE | {"eccentricity_m": [0, 150], "inclination_m": [0, 150]}
    keys = {"duration_s": days * 86400, "cycle_s": 120, "output_s": 1200}
    overrides = {"client.orbit": orbit, "servicer.camera.every_s": every_s}
    results = fly(servicing(overrides, goal=to_ellipse(days * 84000, target=wider), **keys))
    assert results.passed
    assert_is_honest_and_safe(results)


def test_a_prior_with_the_wrong_range_is_found_out_before_any_drift():
    near = {"servicer.orbit.offset_m": -4000}
    keys = {"duration_s": 25_000, "goal": to_ellipse(86400)}
    results = fly(told(near, [0, 16_000, 0], [200, 1000, 200], **keys))
    assert named(results, "prior-contradicted")
    assert all(abs(burn.dv_n_m_s) > 0.999 * burn.dv_m_s for burn in results.burns)
    assert np.linalg.norm(relative_errors(results)[1], axis=1).min() > 3800


def test_a_false_lock_is_outlived_and_a_dead_camera_is_safe():
    faults = [
        {"kind": "false-sighting", "at_s": 20_000, "duration_s": 2000, "value": 2},
        {"kind": "camera-outage", "at_s": 30_000},
    ]
    results = fly(servicing(duration_s=110_000, goal=to_ellipse(100_000), fault=faults))
    assert named(results, "sighting-rejected")
    assert named(results, "object-lost")
    assert not [burn for burn in results.burns if 20_200 < burn.start_s < 22_000]
    assert_is_honest_and_safe(results, since_s=27_000)


def test_a_body_searches_for_the_object_and_keeps_its_camera_on_it():
    body = {"servicer.body": {"faces_m2": [1, 1, 1]}, "servicer.drag_area_m2": None}
    ahead = body | {"servicer.orbit.offset_m": 400}  # Its camera looks the other way.
    keys = {"duration_s": 36_000, "goal": to_ellipse(25_000, keep=True)}
    results = fly(told(ahead, [50, 1500, 100], [100, 2000, 200], **keys))
    assert results.passed
    assert not named(results, "object-lost")
    assert_is_honest_and_safe(results, since_s=12_000)
