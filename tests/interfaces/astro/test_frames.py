import numpy as np
import pytest
from scipy.integrate import solve_ivp

from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import from_hill, rtn_basis, to_hill

CHIEF = np.array([5e6, -3e6, 4e6, 3500.0, 7000.0, 1500.0])
DEPUTY = CHIEF + np.array([800, -500, 300, 0.5, -0.2, 0.9])


def after(state, time_s, push_m_s2):
    def rates(_, s):
        return [*s[3:], *(-MU_M3_S2 * s[:3] / np.linalg.norm(s[:3]) ** 3 + push_m_s2)]

    return solve_ivp(rates, (0, time_s), state, method="DOP853", rtol=1e-13).y[:, -1]


def test_the_axes_are_radial_transverse_and_normal():
    state = np.array([0, 7e6, 0, 0, 500, 7500])
    assert rtn_basis(state).tolist() == [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert rtn_basis(np.array([CHIEF, state]))[0] == pytest.approx(rtn_basis(CHIEF))


@pytest.mark.parametrize("push_m_s2", [np.zeros(3), np.array([0.01, -0.02, 0.03])])
def test_hill_velocity_is_the_differenced_relative_position(push_m_s2):
    before, later = (
        to_hill(after(CHIEF, t, push_m_s2), after(DEPUTY, t, push_m_s2))[:3] for t in (-0.1, 0.1)
    )
    hill = to_hill(CHIEF, DEPUTY, rtn_basis(CHIEF)[2] @ push_m_s2)
    assert hill[3:] == pytest.approx((later - before) / 0.2, abs=1e-6)


def test_from_hill_undoes_to_hill():
    assert from_hill(CHIEF, to_hill(CHIEF, DEPUTY, 0.01), 0.01) == pytest.approx(DEPUTY, abs=1e-8)
