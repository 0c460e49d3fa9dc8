from dataclasses import replace

import pytest

from fsw.guidance.constraints import check_plan
from fsw.guidance.impulsive.duration import best_transfer
from fsw.guidance.impulsive.handover import as_plan
from fsw.guidance.optimal import Optimal
from tests.support.situations import ZONALS, after, error_m, orbit, planned, problem, state_of_mean

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
RING = {"kind": "formation", "chief": "chief", "shape": "pco", "radius_m": 1000, "phase_deg": 60}
POINT = {"kind": "hill", "chief": "chief", "position_m": (200, 900, -300)}


def after_first_burn(task, plan, delivered, until_s):
    """The problem at `until_s`, once the first burn gave this share of its Δv, and the rest."""
    first = plan.burns[0]
    flown = first.with_dv([delivered * dv for dv in first.dv_rtn_m_s])
    later = after(task, replace(plan, burns=(flown,), arrival_s=until_s))
    return later, replace(plan, burns=plan.burns[1:])


def test_a_plan_on_course_is_left_as_it_is():
    task = problem(CHIEF, RING, chief=CHIEF)
    plan = planned(task)
    later, rest = after_first_burn(task, plan, 1.0, plan.burns[1].time_s - 500)
    assert Optimal().revise(later, rest).burns == rest.burns


@pytest.mark.parametrize(("delivered", "extra"), [(1.01, 0.03), (0.8, 0.25)])
@pytest.mark.parametrize(("target", "by_s"), [(RING, None), (POINT, 9000)])
def test_an_error_of_thrust_is_made_good(target, by_s, delivered, extra):
    task = problem(CHIEF, target, chief=CHIEF, by_s=by_s, tolerance_m=1)
    plan = planned(task)
    later, rest = after_first_burn(task, plan, delivered, plan.burns[0].time_s + 300)
    assert error_m(later, rest) > 1
    revised = Optimal().revise(later, rest)
    check_plan(later, revised)
    assert error_m(later, revised) < 0.3
    total_m_s = later.request.spent_m_s + later.propulsion.cost_m_s(revised.burns)
    assert total_m_s < (1 + extra) * task.propulsion.cost_m_s(plan.burns)


def test_a_target_that_can_no_longer_be_reached_is_not_chased_at_any_cost():
    task = problem(CHIEF, POINT, chief=CHIEF, by_s=4000)
    plan = planned(task)
    later, rest = after_first_burn(task, plan, 0.5, 3800)
    rest = replace(rest, burns=rest.burns[-1:])
    assert later.propulsion.cost_m_s(Optimal().revise(later, rest).burns) < 1.0


def test_with_errors_of_thrust_a_large_last_burn_leaves_time_to_clean_up():
    target = POINT | {"position_m": (0, 200e3, 0)}
    noisy = problem(CHIEF, target, chief=CHIEF, by_s=6000, mass_kg=10, tolerance_m=2)
    ideal = noisy.without(thrust_sigma=0.0, pointing_sigma_deg=0.0)
    assert noisy.request.position_sigma_m == 0
    ends_s = [task.propulsion.firings(planned(task).burns)[-1].end_s for task in (ideal, noisy)]
    assert ends_s[0] > 5900 > ends_s[1]


@pytest.mark.parametrize("wait_orbits", [0, 40, 400])
def test_no_check_point_or_later_pass_of_a_change_undoes_the_drift_that_it_caused(wait_orbits):
    start = state_of_mean(orbit(6896, 0.0008, 51.6), ZONALS)
    terms = {"thruster": {"thrust_n": 0.0074, "isp_s": 1500}, "mass_kg": 29.5, "tolerance_m": 100}
    task = problem(start, {"kind": "change", "da_km": 36.8}, environment=ZONALS, **terms)
    plan = as_plan(best_transfer(task))  # burn by burn, as among neighbours
    flown, rest = plan.burns[:-2], replace(plan, burns=plan.burns[-2:])
    end_s = task.propulsion.firings(flown)[-1].end_s + wait_orbits * task.period_s
    later = after(task, replace(plan, burns=flown, arrival_s=end_s))
    last = planned(later) if wait_orbits else Optimal().revise(later, rest)
    spiral_m_s = (398600.44e9 / 6896e3) ** 0.5 - (398600.44e9 / 6932.8e3) ** 0.5
    assert later.request.spent_m_s + later.propulsion.cost_m_s(last.burns) < 1.01 * spiral_m_s
    assert error_m(later, last) < 50
