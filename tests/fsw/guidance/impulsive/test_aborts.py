"""Plans against a Monte Carlo of failed burns on the whole model."""

from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.constraints.passive_safety import Safety, graded
from fsw.guidance.impulsive import search
from fsw.guidance.impulsive.surrogate import Surrogate
from fsw.guidance.impulsive.window import Window
from fsw.guidance.optimal import Optimal
from fsw.guidance.plan import as_rows
from fsw.guidance.problem import Problem
from tests.support.situations import (
    J2_ONLY,
    after,
    error_m,
    orbit,
    planned,
    situation,
    state_on_slot,
)

CHIEF = orbit(7100, 0.002, 70, 10, 0, 30)
PREFERRED = {"keep_out_m": 150, "prefer_passive_safety_orbits": 6}


def shrinking(phase_deg, limits):
    start = state_on_slot(CHIEF, J2_ONLY, shape="pco", radius_m=1200, phase_deg=0)
    slot = {"shape": "pco", "radius_m": 700, "phase_deg": phase_deg}
    target = {"kind": "formation", "chief": "chief"} | slot
    chief = state_on_slot(CHIEF, J2_ONLY, shape="along-track", offset_m=1e-6)
    request = situation(start, target, chief=chief, environment=J2_ONLY, limits=limits)
    return Problem(replace(request, position_sigma_m=0.1))


def breaches(case, burns, keep_m, overruns_s=(0,), draws=60):
    """For each burn, the share of draws that come so near if it errs by 1 % and is the last."""
    sigmas, shares = np.random.default_rng(1).normal(size=draws), []
    for flown, last in enumerate(burns):
        lost_s = burns[min(flown + 1, len(burns) - 1)].time_s
        times_s = np.arange(last.time_s, lost_s + 6 * CHIEF.period_s, 40)
        chief, hits = case.model.path(case.request.reference, times_s), 0
        for sigma, extra_s in zip(sigmas, np.resize(overruns_s, draws), strict=True):
            error_m_s = [0, 0.01 * sigma * np.linalg.norm(last.dv_rtn_m_s), 0]
            erring = last.with_dv(np.add(last.dv_rtn_m_s, error_m_s))
            *before, stuck = case.propulsion.firings([*burns[:flown], erring])
            firings = [*before, replace(stuck, duration_s=stuck.duration_s + extra_s)]
            gaps_m = (case.model.path(case.request.own, times_s, firings) - chief)[:, :3]
            hits += np.linalg.norm(gaps_m, axis=1).min() < keep_m
        shares.append(hits / draws)
    return np.array(shares)


@pytest.mark.parametrize("phase_deg", [20, 150])
def test_the_surrogate_prices_an_unsafe_plan_as_the_whole_model_does(phase_deg):
    case, plan = shrinking(phase_deg, PREFERRED), planned(shrinking(phase_deg, {}))
    window, rows = Window(case, plan.arrival_s), as_rows(plan.burns)[None]
    other = planned(shrinking(phase_deg + 40, {})).burns
    (penalty_m_s,) = Surrogate(window, other).penalties_m_s(
        rows[..., 0], rows[..., 1:], np.array([np.inf])
    )
    assert breaches(case, plan.burns, 150).sum() > 0.1
    assert penalty_m_s > 0.1
    assert penalty_m_s == pytest.approx(
        window.evaluate(plan.burns, plan.arrival_s).penalty_m_s, 0.1
    )


@pytest.mark.parametrize("phase_deg", [20, 150, 270])
def test_a_plan_keeps_out_through_errors_for_little_fuel_and_grades_a_stuck_valve(phase_deg):
    case = shrinking(phase_deg, PREFERRED | {"stuck_valve_s": 40})
    plan, cheapest = planned(case), planned(shrinking(phase_deg, {}))
    overruns_s = 0, 12, 0, 18, 0, 24
    assert breaches(case, cheapest.burns, 150, overruns_s).sum() > 0.15
    assert breaches(case, plan.burns, 150).sum() < 0.02
    # Where it says so, the isolation valve is shut behind each burn.
    is_isolated = graded(case, plan.burns)[0] is Safety.LOST_BURN
    assert is_isolated or breaches(case, plan.burns, 150, overruns_s).sum() < 0.02
    assert error_m(case, plan) < case.goal.tolerance_m / 2
    assert case.propulsion.cost_m_s(plan.burns) < 1.1 * case.propulsion.cost_m_s(cheapest.burns)
    assert planned(case) == plan


def test_a_check_point_takes_a_steered_plan_over_a_corrected_one_that_is_unsafe(monkeypatch):
    case = shrinking(150, PREFERRED | {"stuck_valve_s": 40})
    plan = planned(case)
    first = plan.burns[0]
    first = first.with_dv(np.add(first.dv_rtn_m_s, [0, 0.15 * np.linalg.norm(first.dv_rtn_m_s), 0]))
    end_s = case.propulsion.firings([first])[0].end_s
    later = after(case, replace(plan, burns=(first,), arrival_s=end_s + 100))
    monkeypatch.setattr(search, "can_evolve", lambda *_: False)
    burns = Optimal().revise(later, replace(plan, burns=plan.burns[1:])).burns
    assert graded(later, burns)[0] >= Safety.LOST_BURN
