"""The reference trajectory."""

import numpy as np
import pytest

from fsw.guidance.spiral.trajectory import ReferenceTrajectory, grid_s


def test_a_trajectory_keeps_what_is_left_of_it_through_a_new_grid():
    times_s = grid_s(0, 1e3, 1e5)
    costs_m_s = np.diff(times_s) * 1e-4
    dv_m_s = costs_m_s[:, None, None] * np.tile([0, 1 / 16, 0], (16, 1))
    trajectory = ReferenceTrajectory(times_s, np.outer(times_s, np.ones(7)), dv_m_s, costs_m_s, 0.9)
    rest = trajectory.regridded(4e4, 2e3)
    assert (rest.cost_m_s, rest.dv_m_s.sum(), rest.utilisation) == pytest.approx((6, 6, 0.9))
    assert rest.states[:, 0] == pytest.approx(rest.times_s)
