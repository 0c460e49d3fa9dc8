"""Seeded random goals: the target is reached, the limits hold, and no other law is cheaper."""

import math
from contextlib import suppress

import pytest

from fsw.guidance.constraints import check_plan
from fsw.guidance.plan import NoPlanError
from fsw.guidance.registry import find_law
from interfaces.astro.constants import MU_M3_S2
from interfaces.config.vehicle import Thruster
from interfaces.messages.targets import ChangeTarget, ElementsTarget
from tests.support.random_goals import random_goal
from tests.support.situations import error_m, orbit, planned, problem

PAPERS = "opm", "ipm", "schaub-alfriend", "n-impulse", "two-impulse", "rendezvous"


@pytest.mark.parametrize("seed", range(20))
def test_the_target_is_reached_within_the_limits_for_no_less_than_the_bound(seed):
    task = random_goal(seed).problem()
    plan = planned(task)
    assert error_m(task, plan) < task.goal.tolerance_m / 2
    assert 0 < plan.bound_m_s <= task.propulsion.cost_m_s(plan.burns)
    assert plan.arrival_s <= task.deadline_s


@pytest.mark.parametrize(
    "seeds", [range(108, 112), pytest.param(range(112, 140), marks=pytest.mark.slow)]
)
def test_no_law_of_the_papers_that_arrives_in_the_same_time_is_cheaper(seeds):
    compared = 0
    for seed in seeds:
        goal = random_goal(seed, limited=False)
        task = goal.problem()
        plan = planned(task)
        assert task.propulsion.cost_m_s(plan.burns) < 1.03 * plan.bound_m_s, seed
        for name in PAPERS:
            law, rival = find_law(name), goal.problem(name)
            with suppress(NoPlanError):
                if law.unfit(rival) is None:
                    check_plan(rival, theirs := law.plan(rival))
                    if (
                        error_m(rival, theirs) < 0.5
                        and rival.arrival_s(theirs) <= plan.transfer.end_s
                    ):
                        costs_m_s = [task.propulsion.cost_m_s(p.burns) for p in (plan, theirs)]
                        assert costs_m_s[0] < 1.005 * costs_m_s[1], (seed, name)
                        compared += 1
    assert compared >= len(seeds) / 2


def test_the_same_problem_gives_the_same_plan():
    assert planned(random_goal(3).problem()) == planned(random_goal(3).problem())


@pytest.mark.parametrize("i_deg", [0, 180])
@pytest.mark.parametrize("tilt_deg", [0.001, 0.5])
@pytest.mark.parametrize("is_change", [True, False])
def test_an_eccentric_equatorial_orbit_is_tilted_at_its_apogee(i_deg, tilt_deg, is_change):
    own, di_deg = orbit(20000, 0.6, i_deg, argp_deg=75), -tilt_deg if i_deg else tilt_deg
    target = ChangeTarget(di_deg=di_deg) if is_change else ElementsTarget(i_deg=i_deg + di_deg)
    task = problem(own, target, thruster=Thruster(thrust_n=20, isp_s=220), tolerance_m=1)
    plan = planned(task)
    apogee_m_s = math.sqrt(MU_M3_S2 / 20000e3 * 0.4 / 1.6)
    assert error_m(task, plan) < 0.5
    assert task.propulsion.cost_m_s(plan.burns) < 1.005 * apogee_m_s * math.radians(tilt_deg)
