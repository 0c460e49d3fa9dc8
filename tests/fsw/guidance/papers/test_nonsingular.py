"""Anderson and Schaub's equations, against finite differences and exact relative motion."""

import math

import numpy as np
import pytest

from benchmarks.papers import hill_map_errors_m
from fsw.dynamics.gauss import Nonsingular, gauss_matrices, phasing_rows
from fsw.guidance.papers.n_impulse.hill_map import differences_from_hill, hill_matrix
from interfaces.astro.elements import Orbit, true_anomaly
from interfaces.astro.frames import from_hill, rtn_basis
from interfaces.astro.relative import relative_elements
from tests.support.situations import orbit

ORBITS = [orbit(42164), orbit(42164, 0.2, 10, 30, 50, 70), orbit(9000, 0.25, 120, 200, 300, 250)]


def coasted(start, time_s):
    return start._replace(mean_longitude_rad=start.mean_longitude_rad + start.rate_rad_s * time_s)


def kicked(state, axis, dv_m_s):
    return state + np.concatenate([np.zeros(3), dv_m_s * rtn_basis(state)[axis]])


def difference(deputy, chief):
    change = np.subtract(Nonsingular.from_state(deputy), Nonsingular.from_state(chief))
    change[5] = math.remainder(change[5], math.tau)
    return change


def test_the_elements_are_those_of_equation_1():
    elements = Nonsingular.from_state(orbit(42164, 0.2, 10, 30, 50, 70).to_state())
    apse, half_i, node = math.radians(80), math.radians(5), math.radians(30)
    assert elements == pytest.approx(
        (
            42164e3,
            0.2 * math.sin(apse),
            0.2 * math.cos(apse),
            math.sin(half_i) * math.sin(node),
            math.sin(half_i) * math.cos(node),
            apse + true_anomaly(math.radians(70), 0.2),
        )
    )


@pytest.mark.parametrize("start", ORBITS)
def test_the_gauss_equations_match_finite_differences(start):
    state = start.to_state()
    elements, lengths = Nonsingular.from_state(state), np.array([1] + [start.a_m] * 5)
    matrix = gauss_matrices(elements, np.array([elements.longitude_rad]))[0]
    for axis in range(3):
        expected = difference(kicked(state, axis, 0.005), kicked(state, axis, -0.005)) / 0.01
        assert lengths * matrix[:, axis] == pytest.approx(lengths * expected, abs=0.01)


@pytest.mark.parametrize("start", ORBITS)
def test_the_phasing_row_matches_finite_differences(start):
    state, coast_s = start.to_state(), 5000.0
    elements = Nonsingular.from_state(state, start.sense)
    row = phasing_rows(elements, np.array([elements.longitude_rad]), np.array([coast_s]))[0]
    for axis in range(3):
        ahead, behind = (Orbit.from_state(kicked(state, axis, dv)) for dv in (5e-4, -5e-4))
        moved = relative_elements(coasted(ahead, coast_s), coasted(behind, coast_s), 0.0)
        assert row[axis] == pytest.approx(moved.along_track_m / 1e-3, rel=1e-4, abs=0.01)


@pytest.mark.parametrize("start", ORBITS)
def test_the_hill_map_and_its_inverse_match_exact_relative_motion(start):
    chief, hill = start.to_state(), np.array([3.0, -5.0, 4.0, 1e-3, 2e-3, -1e-3])
    elements, exact = Nonsingular.from_state(chief), difference(from_hill(chief, hill), chief)
    assert hill_matrix(elements) @ exact == pytest.approx(hill, rel=1e-4)
    lengths = np.array([1] + [start.a_m] * 5)
    inverse = differences_from_hill(elements, hill)
    assert lengths * inverse == pytest.approx(lengths * exact, abs=1e-3)


def test_on_table_1_the_map_errs_far_less_than_hcw():
    mapped_m, hcw_m = hill_map_errors_m()
    assert mapped_m < 0.02
    assert hcw_m > 50 * mapped_m  # The paper reports two orders of magnitude between them.
