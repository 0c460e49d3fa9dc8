import math

import numpy as np
import pytest

from fsw.guidance.targets import target_model
from interfaces.astro.constants import J2
from interfaces.astro.elements import Classical, Orbit
from interfaces.messages.targets import (
    ChangeTarget,
    DifferencesTarget,
    ElementsTarget,
    FormationTarget,
)
from interfaces.messages.telecommands import Goal

A_M = 7e6
MILLIDEGREE_M = A_M * math.radians(0.001)


def orbit(a_m=A_M, e=0.01, i=30, raan=40, argp=50, anomaly=60):
    return Orbit.from_classical(Classical(a_m, e, *np.radians([i, raan, argp, anomaly])))


def miss_m(target, own, reference=None):
    model = target_model(Goal(target=target))
    return model.error_m(own, model.desired(own, reference or own, 0.0))


@pytest.mark.parametrize(
    ("keys", "own", "expected_m"),
    [
        ({"a_km": 7000.25}, orbit(), 250),
        ({"perigee_altitude_km": 551.7637, "apogee_altitude_km": 691.9637}, orbit(), 100),
        ({"i_deg": 0, "argp_deg": 90}, orbit(i=1e-9, raan=40, argp=50), 0),
        ({"e": 0.0101}, orbit(), 700),
        ({"e": 0}, orbit(e=1e-5), 70),
        ({"i_deg": 30.001}, orbit(), MILLIDEGREE_M),
        ({"i_deg": 90.0005}, orbit(i=89.9995), MILLIDEGREE_M),
        ({"i_deg": 180}, orbit(i=179.999), MILLIDEGREE_M),
        ({"raan_deg": 40.001}, orbit(), MILLIDEGREE_M / 2),
        ({"raan_deg": 0.0005}, orbit(raan=359.9995), MILLIDEGREE_M / 2),
        ({"argp_deg": 0.05}, orbit(argp=359.95), MILLIDEGREE_M),
        ({"a_km": 7000.01, "i_deg": 30.001}, orbit(), MILLIDEGREE_M),
        ({"i_deg": 30.003, "raan_deg": 40.008}, orbit(), 5 * MILLIDEGREE_M),
        ({"e": 0, "argp_deg": 123, "i_deg": 0, "raan_deg": 77}, orbit(e=0, i=0), 0),
    ],
)
def test_an_elements_error_is_the_largest_length_among_those_set(keys, own, expected_m):
    assert miss_m(ElementsTarget(**keys), own) == pytest.approx(expected_m, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "coasting", "arrived", "size_m"),
    [
        ({"da_km": 2}, orbit(), orbit(a_m=A_M + 2e3, anomaly=10), 2000),
        ({"de": -0.001}, orbit(), orbit(e=0.009), 7000),
        ({"de": 0.001}, orbit(e=0), orbit(e=0.001, argp=200), 7000),
        ({"di_deg": 0.001}, orbit(i=0), orbit(i=0.001, raan=250), MILLIDEGREE_M),
        ({"di_deg": -0.001}, orbit(i=180), orbit(i=179.999, raan=250), MILLIDEGREE_M),
        ({"draan_deg": 0.001}, orbit(raan=359.9995), orbit(raan=0.0005), MILLIDEGREE_M / 2),
        ({"dargp_deg": 0.1}, orbit(), orbit(argp=50.1), MILLIDEGREE_M),
        ({"dmean_anomaly_deg": -0.001}, orbit(anomaly=0), orbit(anomaly=359.999), MILLIDEGREE_M),
    ],
)
def test_a_change_is_missed_by_its_size_until_it_is_made(keys, coasting, arrived, size_m):
    target = ChangeTarget(**keys)
    assert miss_m(target, coasting, coasting) == pytest.approx(size_m, rel=1e-3)
    assert miss_m(target, arrived, coasting) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (ChangeTarget(de=-0.02), "below zero"),
        (ChangeTarget(di_deg=-31), "out of 0° to 180°"),
        (ChangeTarget(da_km=-8000), "not a closed orbit"),
    ],
)
def test_an_impossible_change_is_refused(target, cause):
    with pytest.raises(ValueError, match=cause):
        miss_m(target, orbit())


def test_differences_left_out_must_be_zero():
    target, chief = DifferencesTarget(chief="c", di_deg=0.001), orbit(anomaly=359.9995)
    assert miss_m(target, orbit(i=30.001, anomaly=359.9995), chief) == pytest.approx(0, abs=1e-6)
    ahead = orbit(i=30.001, anomaly=0.0005)
    assert miss_m(target, ahead, chief) == pytest.approx(MILLIDEGREE_M, rel=1e-6)


def test_differences_from_a_circular_equatorial_chief_ignore_its_noise():
    target = DifferencesTarget(chief="c", de=1e-4, di_deg=0.01)
    deputy = orbit(e=1e-4, i=0.01, raan=0, argp=0, anomaly=150)
    assert miss_m(target, deputy, orbit(e=1e-8, i=1e-7)) < 0.1


def test_a_change_from_a_circular_equatorial_orbit_ignores_its_noise():
    target = ChangeTarget(de=1e-3, di_deg=0.1, draan_deg=20, dargp_deg=30)
    arrived = orbit(e=1e-3, i=0.1, raan=20, argp=30, anomaly=150)
    assert miss_m(target, arrived, orbit(e=1e-8, i=1e-6, raan=40, argp=50, anomaly=60)) < 0.5


def test_the_chiefs_own_place_misses_a_formation_by_its_radius():
    target = FormationTarget(chief="c", shape="pco", radius_m=1000, phase_deg=70)
    assert miss_m(target, orbit(e=0), orbit(e=0)) == pytest.approx(1000, abs=0.01)


def test_j2_invariant_differences_are_those_of_schaub_and_alfriend():
    """To first order, δη = −η tan i δi / 4 and δa = J2 R² (4 + 3η)(1 + 5 cos² i) δη / (2 a η⁵)."""
    chief = orbit(a_m=7153e3, e=0.05, i=48, raan=0, argp=30)
    target = DifferencesTarget(chief="c", di_deg=0.006, j2_invariant=True)
    deputy = target_model(Goal(target=target)).desired(chief, chief, J2)
    assert deputy.a_m - chief.a_m == pytest.approx(-2.038, rel=0.01)
    assert deputy.e - chief.e == pytest.approx(0.000577, rel=0.01)


def test_a_circular_chief_has_no_j2_invariant_deputy_of_lower_inclination():
    target = DifferencesTarget(chief="c", di_deg=-0.006, j2_invariant=True)
    with pytest.raises(ValueError, match="give de"):
        target_model(Goal(target=target)).desired(orbit(), orbit(e=0), J2)
