"""The filter's algebra against plain matrix formulas and finite differences."""

import numpy as np
import pytest

from fsw.dynamics.forces import gravity, pack_field
from fsw.navigation.kalman import carry, observe, set_gravity_gradient
from tests.support.situations import J2_ONLY


def covariance(size):
    root = np.random.default_rng(1).normal(size=(size, size))
    return root @ root.T


def test_the_gravity_gradient_is_the_slope_of_gravity():
    field, position_m = pack_field(J2_ONLY), np.array([3e6, -4e6, 5e6])
    slopes = np.zeros((3, 11))
    set_gravity_gradient(slopes, tuple(position_m), J2_ONLY.j2)
    ahead, behind = ([gravity(field, *(position_m + s * d)) for d in np.eye(3)] for s in (10, -10))
    assert slopes[:, :3] == pytest.approx(np.subtract(ahead, behind).T / 20, abs=1e-14)


def test_carrying_is_a_drift_a_kick_and_a_drift():
    p, slopes, step_s = covariance(11), np.random.default_rng(2).normal(size=(3, 11)), 0.3
    slopes[:, 3:6] = 0
    drift, kick = np.eye(11), np.eye(11)
    drift[:3, 3:6] += step_s / 2 * np.eye(3)
    kick[3:6] += step_s * slopes
    transition = drift @ kick @ drift
    expected = transition @ p @ transition.T
    carry(p, 11, slopes, step_s)
    assert p == pytest.approx(expected)


def test_readings_one_by_one_equal_the_textbook_update():
    p, x, readings = covariance(7), np.zeros(7), np.arange(1.0, 7.0)
    total = p[:6, :6] + 0.5 * np.eye(6)
    gain = p[:, :6] @ np.linalg.inv(total)
    expected_x, expected_p = gain @ readings, p - gain @ p[:6]
    for i in range(6):
        observe(x, p, i, readings[i], 0.5)
    assert x == pytest.approx(expected_x)
    assert p == pytest.approx(expected_p)
