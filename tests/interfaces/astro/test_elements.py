import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Classical, Orbit, mean_anomaly, true_anomaly, wrap

QUARTERS_DEG = [0, 90, 180, 270]
INCLINATIONS_DEG = [0, 1e-7, 28.5, 63.43495, 90, 98, 180 - 1e-7, 180]


def textbook_state(a_m, e, i_rad, raan_rad, argp_rad, true_rad):
    """The perifocal formulas and three Euler turns, which share nothing with the code."""
    p_m, c, s = a_m * (1 - e * e), math.cos(true_rad), math.sin(true_rad)
    position = np.array([c, s, 0]) * p_m / (1 + e * c)
    velocity = np.array([-s, e + c, 0]) * math.sqrt(MU_M3_S2 / p_m)
    return (
        Rotation.from_euler("ZXZ", [raan_rad, i_rad, argp_rad]).apply([position, velocity]).ravel()
    )


def assert_same_state(state, expected):
    assert state[:3] == pytest.approx(expected[:3], abs=1e-5)
    assert state[3:] == pytest.approx(expected[3:], abs=1e-8)


@pytest.mark.parametrize("i_deg", INCLINATIONS_DEG)
@pytest.mark.parametrize("e", [0, 1e-9, 0.01, 0.73, 0.94])
def test_conversions_agree_with_the_textbook_and_round_trip(e, i_deg):
    angles_deg = [(0, 0, quarter) for quarter in QUARTERS_DEG]
    angles_deg += np.random.default_rng(1).uniform(-360, 360, (6, 3)).tolist()
    for raan_rad, argp_rad, true_rad in np.radians(angles_deg):
        shape = 2.5e7, e, math.radians(i_deg), raan_rad, argp_rad
        expected = textbook_state(*shape, true_rad)
        given = Orbit.from_classical(Classical(*shape, mean_anomaly(true_rad, e)))
        assert_same_state(given.to_state(), expected)

        found = Orbit.from_state(expected)
        assert_same_state(found.to_state(), expected)
        elements = found.to_classical()
        assert elements[:3] == pytest.approx(shape[:3], rel=1e-11, abs=1e-12)
        assert all(0 <= angle_rad < math.tau for angle_rad in elements[3:])
        true_found_rad = true_anomaly(elements.mean_anomaly_rad, elements.e)
        assert_same_state(textbook_state(*elements[:5], true_found_rad), expected)


@pytest.mark.parametrize("i_deg", [0, 180])
@pytest.mark.parametrize("longitude_deg", QUARTERS_DEG)
def test_a_circular_equatorial_orbit_puts_its_angle_in_the_anomaly(longitude_deg, i_deg):
    state = textbook_state(7e6, 0, math.radians(i_deg), 0, 0, math.radians(longitude_deg))
    elements = Orbit.from_state(state).to_classical()
    assert (elements.raan_rad, elements.argp_rad) == (0, 0)
    assert wrap(elements.mean_anomaly_rad - math.radians(longitude_deg)) == pytest.approx(0)


def test_keplers_equation_gives_vallados_example():
    # Example 2-1: M = 235.4° and e = 0.4 give E = 220.512074767522°.
    half_rad = math.radians(220.512074767522) / 2
    expected_rad = 2 * math.atan2(
        math.sqrt(1.4) * math.sin(half_rad), math.sqrt(0.6) * math.cos(half_rad)
    )
    for turns_rad in math.tau * np.array([-2, 0, 3]):
        mean_rad = math.radians(235.4) + turns_rad
        assert true_anomaly(mean_rad, 0.4) == pytest.approx(expected_rad + turns_rad, abs=1e-12)
        assert mean_anomaly(expected_rad + turns_rad, 0.4) == pytest.approx(mean_rad, abs=1e-12)


@pytest.mark.parametrize(
    "state",
    [[7e6, 0, 0, 0, 11e3, 0], [7e6, 0, 0, 100, 0, 0], [0] * 6, [math.nan] * 6],
    ids=["escape", "straight-up", "zero", "nan"],
)
def test_a_state_on_no_closed_orbit_is_refused(state):
    with pytest.raises(ValueError, match="closed orbit"):
        Orbit.from_state(np.array(state, dtype=float))
