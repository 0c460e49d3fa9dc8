"""Limits go into the plan, and the one that leaves no plan is named."""

import math

import numpy as np
import pytest

from fsw.guidance.impulsive import duration
from fsw.guidance.optimal import Optimal
from fsw.guidance.plan import NoPlanError
from fsw.guidance.solver.cone_program import ConeProgram, SolverError
from interfaces.astro.elements import Orbit
from interfaces.config.environment import Environment
from interfaces.config.vehicle import Limits, Thruster
from tests.support.situations import TWO_BODY, error_m, orbit, planned, problem, state_on_slot

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
PERIOD_S = CHIEF.period_s
A_TURN = {"kind": "change", "di_deg": 0.01}  # 1.31 m/s
AHEAD = {"kind": "formation", "chief": "chief", "shape": "along-track", "offset_m": 600}


def from_behind(target, distance_m=600, **terms):
    start = state_on_slot(CHIEF, TWO_BODY, shape="along-track", offset_m=-distance_m)
    return problem(start, target, chief=CHIEF, **terms)


def nearest_m(task, burns, until_s):
    times_s = np.arange(0, until_s, 10.0)
    gaps_m = task.path(burns, times_s) - task.model.path(task.request.reference, times_s)
    return np.linalg.norm(gaps_m[:, :3], axis=1).min()


def test_it_goes_round_a_neighbour_that_the_cheapest_path_would_hit():
    free = from_behind(AHEAD, by_s=3 * PERIOD_S)
    assert nearest_m(free, planned(free).burns, 3 * PERIOD_S) < 100
    task = from_behind(AHEAD, by_s=3 * PERIOD_S, limits=Limits(keep_out_m=150))
    plan = planned(task)
    first, *rest = plan.burns
    for share in 0.97, 1.0, 1.03:  # The margin holds an error of 2σ even if nothing mends it.
        erring = first.with_dv(np.multiply(share, first.dv_rtn_m_s))
        assert nearest_m(task, [erring, *rest], 3 * PERIOD_S) > 150
    assert error_m(task, plan) < 0.1


def test_with_passive_safety_no_lost_burn_leads_inside_the_keep_out():
    vectors = {"eccentricity_m": (0, 250), "inclination_m": (0, 250), "offset_m": 1500}
    target = {"kind": "ei-vectors", "chief": "chief", **vectors}

    def nearest_if_lost_m(safe_s):
        limits = Limits(keep_out_m=150, passive_safety_s=safe_s)
        task = from_behind(target, 1500, limits=limits, by_s=2.5 * PERIOD_S)
        plan = planned(task)
        assert error_m(task, plan) < 0.1
        return min(
            nearest_m(task, plan.burns[:flown], lost.time_s + 3 * PERIOD_S)
            for flown, lost in enumerate(plan.burns)
        )

    assert nearest_if_lost_m(3 * PERIOD_S) > 150 > nearest_if_lost_m(0)


def test_short_burns_far_apart_take_as_many_orbits_as_they_need():
    thruster = Thruster(thrust_n=1, isp_s=220, max_burn_s=30, min_gap_s=2500)
    task = problem(CHIEF, A_TURN, thruster=thruster)
    plan = planned(task)
    assert len(plan.burns) == 7
    assert task.propulsion.cost_m_s(plan.burns) == pytest.approx(1.308, rel=5e-3)


def test_it_waits_out_a_long_closed_window():
    task = problem(CHIEF, A_TURN, limits=Limits(no_burn_s=[(0, 40 * PERIOD_S)]))
    assert error_m(task, planned(task)) < 0.1


@pytest.mark.parametrize("di_deg", [0.01, 1e-6])  # The second is well inside the tolerance.
@pytest.mark.parametrize(("share", "fired", "reported"), [(0.5, 0, True), (1.01, 1, False)])
def test_a_burn_near_the_minimum_impulse_is_fired_or_reported(share, fired, reported, di_deg):
    impulse_n_s = 150 * CHIEF.a_m * CHIEF.rate_rad_s * math.radians(di_deg)
    thruster = Thruster(thrust_n=20, isp_s=1e5, min_impulse_n_s=impulse_n_s / share)
    plan = planned(problem(CHIEF, A_TURN | {"di_deg": di_deg}, thruster=thruster))
    assert (len(plan.burns), bool(plan.too_small)) == (fired, reported)


@pytest.mark.parametrize(
    ("named", "terms"),
    [
        ("dv_budget_m_s", {"limits": Limits(dv_budget_m_s=1)}),
        ("by_s", {"by_s": 200}),
        ("no_burn_s", {"by_s": 9000, "limits": Limits(no_burn_s=[(0, 9000)])}),
        (
            "min_gap_s",
            {
                "by_s": 9000,
                "thruster": Thruster(thrust_n=1, isp_s=220, max_burn_s=5, min_gap_s=900),
            },
        ),
        ("thrust_n", {"thruster": Thruster(thrust_n=1e-6, isp_s=220)}),
    ],
)
def test_a_refusal_names_the_limit_in_the_way(named, terms):
    with pytest.raises(NoPlanError, match=named):
        Optimal().plan(problem(CHIEF, A_TURN, **terms))


@pytest.mark.parametrize(
    "target",
    [
        AHEAD | {"offset_m": 100},
        {"kind": "formation", "chief": "chief", "shape": "pco", "radius_m": 120, "phase_deg": 0},
        {"kind": "hill", "chief": "chief", "position_m": (0, 0, 0)},
    ],
)
def test_a_target_inside_the_keep_out_is_refused(target):
    with pytest.raises(NoPlanError, match="inside keep_out_m = 150"):
        Optimal().plan(from_behind(target, by_s=9000, limits=Limits(keep_out_m=150)))


def test_a_solver_failure_gives_no_plan(monkeypatch):
    def fail(*_, **__):
        raise SolverError("the cone solver stopped with the status NumericalError")

    monkeypatch.setattr(ConeProgram, "solve", fail)
    with pytest.raises(NoPlanError, match="NumericalError"):
        Optimal().plan(problem(CHIEF, A_TURN))


def test_a_rendezvous_months_ahead_is_refused_before_any_planning():
    target = {"kind": "hill", "chief": "chief", "position_m": (0, 200, 0)}
    assert "at most 512" in Optimal().unfit(from_behind(target, by_s=1500 * PERIOD_S))
    assert Optimal().unfit(from_behind(target, by_s=500 * PERIOD_S)) is None


def test_a_refusal_names_the_planners_own_cap_when_that_is_in_the_way():
    thruster = {"thrust_n": 1, "isp_s": 220, "max_burn_s": 0.05}
    with pytest.raises(NoPlanError, match=r"^a plan holds at most 2000 burns, .* given max_burn_s"):
        Optimal().plan(problem(CHIEF, A_TURN, thruster=thruster))


@pytest.mark.parametrize("by_s", [None, 1e8])
def test_what_no_window_can_hold_is_flown_in_legs(by_s):
    thruster = {"thrust_n": 1, "isp_s": 220, "max_burn_s": 0.5, "min_gap_s": 3 * PERIOD_S}
    leg = planned(problem(CHIEF, A_TURN, thruster=thruster, by_s=by_s))
    assert leg.leg.end_s > 256 * PERIOD_S
    assert leg.leg.rest_m_s == pytest.approx(1.31, rel=0.03)


@pytest.mark.parametrize("i_deg", [0, 180])
def test_the_perigee_of_an_equatorial_target_counts_from_the_x_axis(i_deg):
    own = orbit(42164, 0.0003, abs(i_deg - 0.05), 70, 30)
    target = {"kind": "elements", "a_km": 42164, "e": 0.0003, "i_deg": i_deg, "argp_deg": 90}
    task = problem(own, target, thruster={"thrust_n": 20, "isp_s": 220})
    plan = planned(task)
    final = Orbit.from_state(task.path(plan.burns, [task.arrival_s(plan)])[0])
    perigee = np.array([final.ex, final.ey]) @ final.basis()[:2] / final.e
    assert perigee == pytest.approx([0, math.cos(math.radians(i_deg)), 0], abs=1e-3)
    assert 2.68 < task.propulsion.cost_m_s(plan.burns) < 2.85  # Turning the plane takes 2.683.


def test_a_goal_far_beyond_the_tank_is_refused_before_any_burn_is_refined(monkeypatch):
    monkeypatch.setattr(duration, "best_in", None)
    real = Environment(gravity_degree=4, gravity_order=4, third_bodies=("sun", "moon"))
    task = problem(
        orbit(26555, 0.72, 63.4, 60, 270),
        {"kind": "elements", "a_km": 26560, "e": 0},
        environment=real,
        thruster={"thrust_n": 2, "isp_s": 290},
        limits={"dv_budget_m_s": 400},
    )
    with pytest.raises(NoPlanError, match=r"it takes 1,\d\d\d m/s, and dv_budget_m_s leaves 400"):
        duration.best_transfer(task)
