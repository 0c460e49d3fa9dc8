"""The keeping law's linear model, against differences of the full one."""

import numpy as np
import pytest

from fsw.dynamics.gauss import gauss_effects
from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.plan import Burn, as_rows
from tests.support.situations import J2_ONLY, orbit, problem, state_of_mean

CHIEFS = [orbit(7100), orbit(11000, 0.4, 60, 90, 60, 40), orbit(7000, 0.01, 130, 200, 10, 300)]
BESIDE = {"kind": "differences", "chief": "chief"}


@pytest.mark.parametrize("chief", CHIEFS)
def test_gausss_equations_agree_with_finite_differences(chief):
    task = problem(chief, BESIDE, chief=chief)
    times_s, sample_s = np.linspace(100, 9000, 7), 15000.0
    linear = task.linearise((), times_s, sample_s)
    effects = gauss_effects(times_s, linear.states, np.array([sample_s]), [linear.error.desired])
    assert effects[:, 0] == pytest.approx(linear.effects, abs=1e-3 / chief.rate_rad_s)


@pytest.mark.parametrize("chief", [*CHIEFS, orbit(7200, 0.001, 98, 20, 90), orbit(7100, 0, 180)])
@pytest.mark.parametrize("dv_m_s", 0.01 * np.eye(3), ids=["radial", "along", "normal"])
def test_a_burn_is_carried_over_five_days_as_j2_carries_it(chief, dv_m_s):
    state = state_of_mean(chief, J2_ONLY)
    task = problem(state, BESIDE, chief=state, environment=J2_ONLY, keep=True)
    burns, end_s = [Burn(1500.0, tuple(dv_m_s))], 5 * 86400.0

    def miss_m(burns):
        error = task.element_aim(burns, end_s)
        return task.target_model.residual_m(error.own, error.desired)

    true_m = miss_m(burns) - miss_m(())
    linear_m = Prediction(task).moved_m(as_rows(burns), np.array([end_s]))[0]
    assert linear_m[1] == pytest.approx(true_m[1], rel=0.01, abs=25)  # 13 km, for a burn along
    assert np.delete(linear_m, 1) == pytest.approx(np.delete(true_m, 1), rel=0.02, abs=0.5)
