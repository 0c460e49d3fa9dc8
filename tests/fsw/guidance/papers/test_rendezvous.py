"""Sengupta's costates and feedback law, planned on the onboard model."""

from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.constraints import check_plan
from fsw.guidance.papers.rendezvous.costates import extremal, relative_rotation, scaled
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from interfaces.astro.frames import from_hill, rtn_basis, to_hill
from tests.support.situations import ZONALS, error_m, orbit, planned, problem

CHIEF = orbit(8285.17, 0.2, 50, 36, 24, 4).to_state()
HILL = np.array([49492.9, 63956.0, 36688.4, 43.5607, -115.7496, 12.8013])
SCALED = np.array([7.46, 9.64, 5.53, 5.00, -13.81, 1.41]) * 1e-3  # equation 36
LAW = find_law("rendezvous")


def chaser(thruster=None, hill=HILL, end=(0,) * 6, by_s=4503.13, **terms):
    return problem(
        from_hill(CHIEF, hill),
        {"kind": "hill", "chief": "chief", "position_m": end[:3], "velocity_m_s": end[3:]},
        chief=CHIEF,
        law="rendezvous",
        by_s=by_s,
        thruster={"thrust_n": 100, "isp_s": 3000, "throttle": True} | (thruster or {}),
        tolerance_m=1,
        **{"weights": (1e6, 1, 1), "earliest_s": 0.0} | terms,
    )


def impulses_m_s(plan):
    return np.array([burn.dv_rtn_m_s for burn in plan.burns])


def test_scaling_gives_equation_36():
    assert scaled(HILL, CHIEF) == pytest.approx(SCALED, abs=1e-6)


def test_the_relative_rotation_is_exact_far_from_the_chief():
    hill = 20 * HILL
    expected = rtn_basis(CHIEF) @ rtn_basis(from_hill(CHIEF, hill)).T
    assert relative_rotation(scaled(hill, CHIEF)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("second_order", "printed"),
    [
        (False, [70.45, -14.86, 2.89, 36.91, 25.97, 0.00]),
        (True, [71.01, -14.83, 3.14, 37.33, 26.45, 0.23]),
    ],
)
def test_the_first_costates_are_those_of_equations_38_and_39(second_order, printed):
    ends, inverse_weights = (SCALED, np.zeros(6)), np.array([1e-6, 1, 1])
    path = extremal(0.2, (0.1068, 3.6257), ends, inverse_weights, second_order)
    assert 1e3 * path.costates[0] == pytest.approx(printed, abs=0.05)


def test_the_papers_case_costs_the_optimum_with_no_radial_thrust():
    case = chaser()
    plan = planned(case)
    assert case.propulsion.cost_m_s(plan.burns) == pytest.approx(188.6, abs=0.1)
    assert np.abs(impulses_m_s(plan)[:, 0]).sum() < 0.001


def test_pulses_reach_any_final_state_under_j2():
    end = (10.0, -200.0, 30.0, 0.1, 0.2, -0.05)
    thruster = {"thrust_n": 5, "throttle": False, "min_impulse_n_s": 1, "min_gap_s": 20}
    case = chaser(thruster, HILL / 100, end, weights=None, environment=ZONALS)
    plan = planned(case)
    chief = case.model.path(case.request.reference, [4503.13])[0]
    assert to_hill(chief, case.path(plan.burns, [4503.13])[0]) == pytest.approx(end, abs=2e-3)


def test_a_thruster_too_weak_for_the_peak_saturates_and_still_arrives():
    case = chaser({"thrust_n": 13})  # The free optimum peaks at 20 N.
    assert error_m(case, planned(case)) < 0.01


def test_a_thruster_too_weak_to_arrive_is_named():
    with pytest.raises(NoPlanError, match="thrust_n"):
        planned(chaser({"thrust_n": 3, "min_gap_s": 20}))


def test_it_keeps_to_windows_and_does_without_radial_thrust():
    limits = {"radial_thrust": False, "no_burn_s": [(1000, 1500)]}
    case = chaser({"min_gap_s": 20, "layout": "three-axis"}, weights=None, limits=limits)
    assert error_m(case, planned(case)) < 0.01


@pytest.mark.parametrize("left", [1, 2, 6, 12])
def test_a_late_error_is_not_met_with_unbounded_gain(left):
    case = chaser(hill=HILL / 100)
    plan = planned(case)
    flown, rest = (
        case.propulsion.firings(plan.burns[:-left]),
        replace(plan, burns=plan.burns[-left:]),
    )
    own = case.model.advanced(case.request.own, flown[-1].end_s, flown)
    own = replace(own, state=tuple(own.state + np.array([0.2, 0.2, 0.2, 0, 0, 0])))
    late = Problem(replace(case.request, own=own, earliest_s=own.time_s))
    revised = LAW.revise(late, rest)
    check_plan(late, revised)
    assert np.abs(impulses_m_s(revised) - impulses_m_s(rest)).sum() < 0.3
    assert error_m(late, revised) <= error_m(late, rest)


def test_goals_outside_the_law_are_refused_with_the_mend():
    assert "n-impulse or optimal" in LAW.unfit(chaser(hill=20 * HILL))
    assert "use optimal" in LAW.unfit(chaser(by_s=1e6))
    assert "needs a hill target" in LAW.unfit(problem(CHIEF, {"kind": "change", "da_km": 1}))
