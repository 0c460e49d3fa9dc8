"""The N-impulse law, planned on the onboard model."""

import math

import numpy as np
import pytest

from fsw.guidance.plan import NoPlanError
from fsw.guidance.registry import find_law
from interfaces.astro.elements import Orbit
from tests.support.situations import ZONALS, error_m, orbit, planned, problem

GENERAL_ORBIT = orbit(42164, 0.2, 10)
GENERAL = {"da_km": 0.1, "de": 0.01, "di_deg": 0.1, "draan_deg": 0.1, "dargp_deg": 0.1}


def satellite(own, target, impulses, thruster=None, **terms):
    return problem(
        own,
        {"kind": "change"} | target,
        law="n-impulse",
        impulses=impulses,
        mass_kg=1000,
        thruster={"thrust_n": 400, "isp_s": 300} | (thruster or {}),
        tolerance_m=1,
        **terms,
    )


def cost_m_s(case):
    plan = planned(case)
    assert error_m(case, plan) < 0.1
    return case.propulsion.cost_m_s(plan.burns)


def test_an_inclination_change_is_one_burn_at_the_single_impulse_cost():
    case = satellite(orbit(42164, 1e-4, 10), {"di_deg": 0.001}, 36)
    assert len(planned(case).burns) == 1
    assert cost_m_s(case) == pytest.approx(0.053658, abs=1e-6)


def test_circularising_costs_the_best_known():
    case = satellite(orbit(42164, 0.01, 0.001), {"da_km": 0.1, "de": -0.01}, 12)
    assert cost_m_s(case) == pytest.approx(15.358, rel=1e-3)


def test_cost_never_rises_on_a_finer_grid_that_holds_the_coarser():
    costs = {n: cost_m_s(satellite(GENERAL_ORBIT, GENERAL, n)) for n in (4, 8, 12, 36, 72)}
    assert costs[4] >= costs[8] >= costs[72]
    assert costs[4] >= costs[12] >= costs[36] >= costs[72]
    assert costs[72] == pytest.approx(16.716, rel=2e-3)  # the best known


def test_the_burns_fall_on_the_grid():
    case = satellite(GENERAL_ORBIT, {"de": 1e-4, "draan_deg": 0.01}, 8)
    burns = planned(case).burns
    for state in case.path(burns, [burn.time_s for burn in burns]):
        longitude_deg = math.degrees(Orbit.from_state(state).true_longitude_rad)
        assert math.remainder(longitude_deg, 45) == pytest.approx(0, abs=0.05)


def test_a_tie_between_all_the_nodes_gives_two_burns():
    case = satellite(orbit(7000, 0, 180), {"da_km": 1}, 72)
    assert len(planned(case).burns) == 2
    assert cost_m_s(case) == pytest.approx(500 * case.mean.rate_rad_s, rel=1e-3)


def test_phasing_reaches_a_place_along_the_track():
    chief = orbit(42164, 0, 5)
    target = {"kind": "differences", "chief": "chief", "dmean_anomaly_deg": 0.1}
    drift_m_s = chief.a_m * math.radians(0.1) * chief.rate_rad_s / (3 * math.pi)
    for revolutions in (1, 3):
        case = satellite(chief, target, 36, chief=chief, passes=revolutions)
        assert cost_m_s(case) == pytest.approx(drift_m_s / revolutions, rel=0.06)


def test_a_short_longest_burn_takes_more_revolutions_and_hardly_more_fuel():
    thruster = {"thrust_n": 22, "max_burn_s": 300}
    case = satellite(orbit(42164, 0.01, 0.001), {"da_km": 0.1, "de": -0.01}, 12, thruster)
    assert cost_m_s(case) < 15.4


def test_it_keeps_to_every_limit_at_once():
    thruster = {"thrust_n": 10, "min_impulse_n_s": 20, "min_gap_s": 200, "layout": "three-axis"}
    limits = {"radial_thrust": False, "no_burn_s": [(1000, 2500)]}
    target = {"da_km": 0.4, "de": 1e-4, "di_deg": 0.003, "dargp_deg": 1}
    case = satellite(
        orbit(7000, 0.004, 98), target, 72, thruster, limits=limits, environment=ZONALS
    )
    plan = planned(case)
    assert error_m(case, plan) < 1
    assert plan.too_small == ()
    assert not np.array([burn.dv_rtn_m_s for burn in plan.burns])[:, 0].any()


def test_too_few_impulses_are_named():
    with pytest.raises(NoPlanError, match="raise impulses"):
        planned(satellite(orbit(7000, 0.01, 50, 0, 30), {"di_deg": 0.01}, 2))


def test_a_change_too_large_to_be_linear_is_refused():
    case = satellite(orbit(7000), {"da_km": 20_000}, 36)
    assert "use schaub-alfriend" in find_law("n-impulse").unfit(case)
