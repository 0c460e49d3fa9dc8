"""Anderson and Schaub's linear map from differences of their elements to the Hill frame.

Equation numbers are those of the 2012 paper.
"""

import math

import numpy as np

from fsw.dynamics.gauss import Nonsingular
from fsw.guidance.papers.required_change import change_between
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import RelativeElements


def hill_matrix(chief: Nonsingular) -> Array:
    """The linear map from differences of the elements to a Hill-frame state (35)."""
    a, xi, eta, zeta, psi, longitude_rad = chief
    p, h = chief.latus_m, chief.momentum_m2_s
    sin, cos = math.sin(longitude_rad), math.cos(longitude_rad)
    r = p / (1 + eta * cos + xi * sin)
    v_r, v_t = h / p * (eta * sin - xi * cos), h / r
    secant = 1 / math.sqrt(1 - zeta**2 - psi**2)

    matrix = np.zeros((6, 6))
    matrix[0, :3] = r / a, -r / p * (2 * a * xi + r * sin), -r / p * (2 * a * eta + r * cos)
    matrix[0, 5] = r * v_r / v_t
    matrix[1, 3:] = -2 * r * psi, 2 * r * zeta, r
    matrix[2, 3] = 2 * r * secant * ((psi**2 - 1) * cos + zeta * psi * sin)
    matrix[2, 4] = -2 * r * secant * ((zeta**2 - 1) * sin + zeta * psi * cos)
    matrix[3, :3] = -v_r / (2 * a), (v_r * a * xi - h * cos) / p, (v_r * a * eta + h * sin) / p
    matrix[3, 5] = (1 / r - 1 / p) * h
    matrix[4, 0] = -3 * v_t / (2 * a)
    matrix[4, 1:3] = (3 * v_t * a * xi + 2 * h * sin) / p, (3 * v_t * a * eta + 2 * h * cos) / p
    matrix[4, 3:] = -2 * v_r * psi, 2 * v_r * zeta, -v_r
    matrix[5, 3] = 2 * h / p * secant * ((1 - psi**2) * (xi + sin) + zeta * psi * (eta + cos))
    matrix[5, 4] = 2 * h / p * secant * ((1 - zeta**2) * (eta + cos) + zeta * psi * (xi + sin))
    return matrix


def differences_from_hill(chief: Nonsingular, hill: State) -> Array:
    """The differences of the elements that give this Hill-frame state: the map's inverse."""
    return np.asarray(np.linalg.solve(hill_matrix(chief), hill), dtype=np.float64)


def change_to_hill_state(problem: Problem, wanted: State) -> RelativeElements:
    """The change of elements that gives this state about the chief at the deadline."""
    assert problem.request.reference
    time_s = problem.deadline_s
    chief = problem.model.path(problem.request.reference, [time_s])[0]
    sense = Orbit.from_state(chief).sense
    elements = Nonsingular.from_state(chief, sense)
    try:
        desired = Nonsingular(*(elements + differences_from_hill(elements, wanted))).to_orbit(sense)
    except ValueError as error:
        raise NoPlanError("the target is too far from the chief for the Hill map") from error
    coasting = Orbit.from_state(problem.path((), [time_s])[0])
    return change_between(problem, coasting, desired, time_s)
