"""The judge's reading of each target, against lengths worked out by hand and Hill's equations."""

import ast
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import TypeAdapter

import groundsim.scoring
from groundsim.scoring.targets import judge_of
from interfaces.astro.elements import Classical, Orbit
from interfaces.messages.targets import Target

A_M = 7e6
MILLIDEGREE_M = A_M * math.radians(0.001)


def orbit(a_m=A_M, e=0.01, i=30, raan=40, argp=50, anomaly=60):
    return Orbit.from_classical(Classical(a_m, e, *np.radians([i, raan, argp, anomaly])))


def judge(kind, keys, own, reference=None):
    """`reference` is the chief's orbit, or the one with no burn."""
    target = TypeAdapter(Target).validate_python({"kind": kind} | keys)
    truth = SimpleNamespace(
        mean_orbits=lambda name, _: [own if name == "own" else reference],
        coasting_orbits=lambda *_: [reference],
        scenario=SimpleNamespace(environment=SimpleNamespace(j2=0.0)),
    )
    return judge_of(target)(target, truth, "own", 0)


def error_m(*arguments):
    return judge(*arguments).errors_m([0])[0]


@pytest.mark.parametrize(
    ("keys", "own", "expected_m"),
    [
        ({"a_km": 7000.25}, orbit(), 250),
        ({"perigee_altitude_km": 551.7637, "apogee_altitude_km": 691.9637}, orbit(), 100),
        ({"i_deg": 0, "argp_deg": 90}, orbit(i=1e-9, raan=40, argp=50), 0),
        ({"e": 0.0101}, orbit(), 700),
        ({"e": 0}, orbit(e=1e-5), 70),
        ({"i_deg": 90.0005}, orbit(i=89.9995), MILLIDEGREE_M),
        ({"i_deg": 180}, orbit(i=179.999), MILLIDEGREE_M),
        ({"raan_deg": 0.0005}, orbit(raan=359.9995), MILLIDEGREE_M / 2),
        ({"argp_deg": 0.05}, orbit(argp=359.95), MILLIDEGREE_M),
        ({"i_deg": 30.003, "raan_deg": 40.008}, orbit(), 5 * MILLIDEGREE_M),
        ({"e": 0, "argp_deg": 123, "i_deg": 0, "raan_deg": 77}, orbit(e=0, i=0), 0),
    ],
)
def test_elements(keys, own, expected_m):
    assert error_m("elements", keys, own) == pytest.approx(expected_m, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "coasting", "arrived", "size_m"),
    [
        ({"da_km": 2}, orbit(), orbit(a_m=A_M + 2e3, anomaly=10), 2000),
        ({"de": 0.001}, orbit(e=0), orbit(e=0.001, argp=200), 7000),
        ({"di_deg": 0.001}, orbit(i=0), orbit(i=0.001, raan=250), MILLIDEGREE_M),
        ({"di_deg": -0.001}, orbit(i=180), orbit(i=179.999, raan=250), MILLIDEGREE_M),
        ({"draan_deg": 0.001}, orbit(raan=359.9995), orbit(raan=0.0005), MILLIDEGREE_M / 2),
        ({"dargp_deg": 0.1}, orbit(i=140), orbit(i=140, argp=50.1), MILLIDEGREE_M),
        ({"dmean_anomaly_deg": -0.001}, orbit(anomaly=0), orbit(anomaly=359.999), MILLIDEGREE_M),
    ],
)
def test_a_change_is_missed_by_its_size_until_it_is_made(keys, coasting, arrived, size_m):
    assert error_m("change", keys, coasting, coasting) == pytest.approx(size_m, rel=1e-3)
    assert error_m("change", keys, arrived, coasting) == pytest.approx(0, abs=1e-3)


def test_angles_that_are_only_noise_count_from_zero():
    keys = {"de": 1e-3, "di_deg": 0.1, "draan_deg": 20, "dargp_deg": 30}
    arrived = orbit(e=1e-3, i=0.1, raan=20, argp=30, anomaly=150)
    assert error_m("change", keys, arrived, orbit(e=1e-8, i=1e-6)) < 0.5
    arrived = orbit(e=1e-3, i=0.1, raan=20, argp=30, anomaly=150)
    assert error_m("differences", keys | {"chief": "c"}, arrived, orbit(e=1e-8, i=1e-7)) < 0.1


def test_differences_that_are_left_out_must_be_zero():
    keys, chief = {"chief": "c", "di_deg": 0.001}, orbit(anomaly=359.9995)
    ahead = orbit(i=30.001, anomaly=0.0005)
    assert error_m("differences", keys, ahead, chief) == pytest.approx(MILLIDEGREE_M, rel=1e-6)


@pytest.mark.parametrize("i_deg", [0, 63.4, 98, 180])
@pytest.mark.parametrize(("shape", "cross_track"), [("pco", 1), ("gco", math.sqrt(3) / 2)])
def test_a_slot_is_on_vaddis_circle(shape, cross_track, i_deg):
    keys = {"chief": "c", "shape": shape, "radius_m": 1000, "phase_deg": 70, "offset_m": 50}
    chief = orbit(e=0, i=i_deg, raan=0, argp=0, anomaly=25)
    own = judge("formation", keys, chief, chief)
    (slot,) = own.desired(own.mean("own", [0]), [0]).as_list()
    position, velocity = chief.to_state().reshape(2, 3)
    axes = np.array([position, velocity, np.cross(position, velocity)])
    hill_m = axes @ (slot.to_state()[:3] - position) / np.linalg.norm(axes, axis=1)
    sine, cosine = 1000 * math.sin(math.radians(95)), 1000 * math.cos(math.radians(95))
    assert hill_m == pytest.approx([sine / 2, cosine + 50, cross_track * sine], abs=0.3)


def test_the_judge_takes_no_target_or_error_from_the_flight_sides_code():
    allowed = {"arrays", "averaging", "compiled", "constants", "elements", "frames", "sky"}
    for path in Path(groundsim.scoring.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("interfaces.astro."):
                assert node.module.split(".")[2] in allowed, path
