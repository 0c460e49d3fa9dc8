"""Vaddi's law and the keeping built on it, planned on the onboard model."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.constraints import check_plan
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import to_hill
from tests.support.situations import (
    TWO_BODY,
    ZONALS,
    after,
    error_m,
    orbit,
    planned,
    problem,
    state_of_mean,
    state_on_slot,
)

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
LAW = find_law("two-impulse")


def slot(shape, radius_m, phase_deg=0, **more):
    return {"shape": shape, "radius_m": radius_m, "phase_deg": phase_deg, **more}


def transfer(start, end, environment=TWO_BODY, layout="gimballed", chief=CHIEF, **terms):
    chief_state = state_of_mean(chief, environment)
    return problem(
        state_on_slot(chief, environment, **start) if start else chief_state,
        {"kind": "formation", "chief": "chief"} | end,
        chief=chief_state,
        environment=environment,
        law="two-impulse",
        thruster={"thrust_n": 1, "isp_s": 220, "max_burn_s": 300, "layout": layout},
        **terms,
    )


def holding(case, **changes):
    return Problem(replace(case.request, holding=True, **changes))


@pytest.mark.parametrize(
    ("start", "end", "paper_m_s", "best_gimballed_m_s"),
    [
        (None, slot("pco", 1000, 60), 1.583, 1.180),
        (None, slot("gco", 1000, 45), 1.442, 1.055),
        (slot("pco", 1000, 0), slot("pco", 2000, 90), 3.540, 2.639),
        (slot("gco", 1000, 45), slot("gco", 2000, 60), 1.537, 1.125),
    ],
)
def test_the_papers_transfers_take_two_burns_and_its_fuel(
    start, end, paper_m_s, best_gimballed_m_s
):
    for layout, expected_m_s in (("three-axis", paper_m_s), ("gimballed", best_gimballed_m_s)):
        case = transfer(start, end, layout=layout)
        first, second = planned(case).burns
        assert case.propulsion.cost_m_s([first, second]) == pytest.approx(expected_m_s, rel=0.003)
        assert second.time_s - first.time_s == pytest.approx(CHIEF.period_s / 2, abs=5)


def test_the_deputy_then_follows_equations_1_to_3():
    case = transfer(None, slot("gco", 1000, 45, offset_m=300))
    plan = planned(case)
    times_s = case.arrival_s(plan) + np.linspace(0, CHIEF.period_s, 9)
    chiefs = case.model.path(case.request.reference, times_s)
    for chief, deputy in zip(chiefs, case.path(plan.burns, times_s), strict=True):
        angle_rad = sum(Orbit.from_state(chief).to_classical()[4:]) + math.radians(45)
        sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
        expected_m = [500 * sine, 1000 * cosine + 300, 500 * math.sqrt(3) * sine]
        assert to_hill(chief, deputy)[:3] == pytest.approx(expected_m, abs=1)


def test_an_along_track_slot_is_reached_by_drifting():
    case = transfer(None, slot("along-track", 1000))
    plan = planned(case)
    one_orbit_m_s = 1000 * CHIEF.rate_rad_s / (3 * math.pi)
    assert case.propulsion.cost_m_s(plan.burns) == pytest.approx(one_orbit_m_s, rel=0.01)
    assert error_m(case, plan) < 0.01


def test_a_deadline_shortens_the_drift():
    case = transfer(None, slot("along-track", 50_000), by_s=3 * CHIEF.period_s)
    assert error_m(case, planned(case)) < 0.01


@pytest.mark.parametrize(
    "chief", [orbit(7000), orbit(7000, 0, 90), orbit(7000, 0, 180), orbit(7400, 0.04, 50, 1, 2, 3)]
)
def test_it_arrives_about_an_awkward_chief(chief):
    case = transfer(slot("pco", 500), slot("gco", 1000, 70, offset_m=500), ZONALS, chief=chief)
    assert error_m(case, planned(case)) < 0.2


def test_it_waits_for_a_start_that_keeps_out():
    case = transfer(slot("pco", 400), slot("pco", 400, 120), limits={"keep_out_m": 150})
    assert error_m(case, planned(case)) < 0.01


def test_keeping_spends_little_more_than_the_turning_of_the_node_demands():
    case = transfer(slot("pco", 1000), slot("pco", 1000), ZONALS, tolerance_m=5, keep=True)
    case, errors_m = holding(case), []
    while case.earliest_s < 86400:
        plan = LAW.keep(case)
        check_plan(case, plan)
        errors_m += [case.aim(plan.burns, burn.time_s - 30).error_m for burn in plan.burns]
        case = after(case, plan)
    assert case.request.spent_m_s * 86400 / case.earliest_s == pytest.approx(0.113, abs=0.004)
    assert max(errors_m[2:]) < 2.5


def test_an_error_inside_the_dead_band_costs_nothing():
    case = holding(transfer(slot("pco", 1002), slot("pco", 1000), tolerance_m=10))
    assert LAW.keep(case).burns == ()


def test_an_error_that_noise_could_explain_costs_nothing():
    case = transfer(slot("pco", 1008), slot("pco", 1000), tolerance_m=10)
    assert LAW.keep(holding(case)).burns
    assert LAW.keep(holding(case, position_sigma_m=3.0)).burns == ()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"chief": orbit(9000, 0.2, 50)}, "use n-impulse or optimal"),
        ({"limits": {"radial_thrust": False}}, "use optimal"),
    ],
)
def test_a_goal_outside_the_law_is_refused_with_the_mend(terms, words):
    assert words in LAW.unfit(transfer(None, slot("pco", 1000), **terms))


def test_a_target_with_no_chief_is_refused():
    case = problem(CHIEF, {"kind": "change", "da_km": 1}, law="two-impulse")
    assert "use schaub-alfriend" in LAW.unfit(case)
