import math

import numpy as np
import pytest

from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.relative import RelativeElements, displaced, relative_elements

A_M = 7e6


def orbit(e, *angles_deg, a_m=A_M):
    return Orbit.from_classical(Classical(a_m, e, *np.radians(angles_deg)))


@pytest.mark.parametrize("i_deg", [20, 89.9995, 98, 160])
def test_nearby_orbits_give_damicos_elements(i_deg):
    chief = orbit(0, i_deg, 40, 0, 70)
    deputy = orbit(2e-5, i_deg + 0.001, 40.002, 30, 40.003, a_m=A_M + 25)
    step_m, i_rad = A_M * math.radians(0.001), math.radians(i_deg)
    expected = (
        25,
        step_m * (3 + 2 * math.cos(i_rad)),
        140 * complex(math.cos(math.pi / 6), 0.5),
        step_m * complex(1, 2 * math.sin(i_rad)),
    )
    assert relative_elements(deputy, chief, chief.node_rad) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("i_deg", [0, 50, 130, 180])
@pytest.mark.parametrize("angle", range(3), ids=["node", "perigee", "anomaly"])
def test_angles_on_either_side_of_zero_are_close(angle, i_deg):
    below, above = (orbit(0.01, i_deg, *np.eye(3)[angle] * deg) for deg in (359.9995, 0.0005))
    sizes_m = np.abs(relative_elements(above, below, 0.0))
    assert np.linalg.norm(sizes_m) == pytest.approx(A_M * math.radians(0.001), rel=1e-3)


@pytest.mark.parametrize("i_deg", [0, 63.43495, 90, 180])
@pytest.mark.parametrize("e", [0, 0.6])
def test_displacing_an_orbit_gives_those_relative_elements(e, i_deg):
    chief, wanted = (
        orbit(e, i_deg, 10, 200, 300),
        RelativeElements(-40, 9e3, 3e3 - 2e3j, -5e3 + 7e3j),
    )
    found = relative_elements(displaced(chief, wanted, 1.0), chief, 1.0)
    assert found == pytest.approx(wanted, abs=1e-5)
