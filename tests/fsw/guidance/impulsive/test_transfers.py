"""Plans against known optima: the papers' best-known values, and closed forms."""

import math
from dataclasses import replace

import pytest

from fsw.dynamics.onboard import onboard_model
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targets.repeat_orbit import repeat_orbit
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.config.vehicle import Thruster
from interfaces.messages.targets import GroundTrackTarget
from tests.support.situations import (
    TWO_BODY,
    ZONALS,
    error_m,
    orbit,
    planned,
    problem,
    state_of_mean,
    state_on_slot,
)

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
STRONG = Thruster(thrust_n=100, isp_s=300)


def speed_m_s(radius_km, a_km):
    return math.sqrt(MU_M3_S2 / 1e3 * (2 / radius_km - 1 / a_km))


def cost_m_s(task, plan):
    return task.propulsion.cost_m_s(plan.burns)


def slot(shape, radius_m, phase_deg):
    return {"shape": shape, "radius_m": radius_m, "phase_deg": phase_deg, "phase_origin": "node"}


@pytest.mark.parametrize("layout", ["three-axis", "gimballed"])
@pytest.mark.parametrize(
    ("start", "end", "best_m_s"),
    [
        (None, slot("pco", 1000, 60), {"three-axis": 1.319, "gimballed": 1.180}),
        (None, slot("gco", 1000, 45), {"three-axis": 1.178, "gimballed": 1.055}),
        (slot("pco", 1000, 0), slot("pco", 2000, 90), {"three-axis": 2.952, "gimballed": 2.639}),
        (slot("gco", 1000, 45), slot("gco", 2000, 60), {"three-axis": 1.256, "gimballed": 1.125}),
    ],
)
def test_vaddis_transfers_cost_the_best_known_and_the_bound_agrees(start, end, best_m_s, layout):
    task = problem(
        state_on_slot(CHIEF, TWO_BODY, **start) if start else CHIEF,
        {"kind": "formation", "chief": "chief", **end},
        chief=CHIEF,
        thruster=Thruster(thrust_n=10, isp_s=220, layout=layout),
    )
    plan = planned(task)
    assert cost_m_s(task, plan) == pytest.approx(best_m_s[layout], rel=1e-3)
    assert plan.bound_m_s == pytest.approx(best_m_s[layout], rel=2e-3)
    assert error_m(task, plan) < 0.05
    assert len(plan.burns) <= 6


@pytest.mark.parametrize("by_s", [None, 3 * 86164, 30 * 86164])
def test_andersons_example_3_arrives_as_soon_as_it_can_for_the_best_known_cost(by_s):
    target = {"a_km": 42164.1, "e": 0.21, "i_deg": 10.1, "raan_deg": 0.1, "argp_deg": 0.1}
    task = problem(
        orbit(42164, 0.2, 10), {"kind": "elements", **target}, thruster=STRONG, by_s=by_s
    )
    plan = planned(task)
    assert cost_m_s(task, plan) == pytest.approx(16.716, rel=2e-4)
    assert error_m(task, plan) < 0.05
    assert plan.arrival_s < 86164


def test_a_raise_of_300_km_is_hohmanns_transfer():
    task = problem(orbit(6900), {"kind": "elements", "a_km": 7200, "e": 0}, thruster=STRONG)
    plan = planned(task)
    first_m_s = speed_m_s(6900, 7050) - speed_m_s(6900, 6900)
    second_m_s = speed_m_s(7200, 7200) - speed_m_s(7200, 7050)
    assert cost_m_s(task, plan) == pytest.approx(first_m_s + second_m_s, rel=1e-3)
    assert error_m(task, plan) < 1


def test_a_turn_of_the_plane_by_degrees_costs_about_what_one_impulse_would():
    task = problem(orbit(6900, 0, 51.6), {"kind": "change", "di_deg": 3}, thruster=STRONG)
    plan = planned(task)
    impulse_m_s = 2 * speed_m_s(6900, 6900) * math.sin(math.radians(1.5))
    assert cost_m_s(task, plan) == pytest.approx(impulse_m_s, rel=5e-3)
    assert error_m(task, plan) < 1


def test_a_transfer_orbit_is_made_geostationary_at_its_apogee():
    task = problem(
        orbit(24400, 42164 / 24400 - 1, 7, 0, 180, 10),
        {"kind": "elements", "a_km": 42164, "e": 0, "i_deg": 0},
        thruster=STRONG,
    )
    plan = planned(task)
    before, after = speed_m_s(42164, 24400), speed_m_s(42164, 42164)
    impulse_m_s = math.sqrt(before**2 + after**2 - 2 * before * after * math.cos(math.radians(7)))
    assert cost_m_s(task, plan) == pytest.approx(impulse_m_s, rel=0.02)
    assert error_m(task, plan) < 10


def test_one_hard_burn_at_apogee_makes_the_orbit_circular():
    start = state_of_mean(orbit(24500, 0.72, 51.6, 20, 30, 40), ZONALS)
    target = {"kind": "elements", "a_km": 42164, "e": 0}
    hard = Thruster(thrust_n=1500, isp_s=220)
    task = problem(start, target, environment=ZONALS, thruster=hard)
    plan = planned(task)
    impulse_m_s = speed_m_s(42164, 42164) - speed_m_s(42140, 24500)
    assert cost_m_s(task, plan) == pytest.approx(impulse_m_s, rel=0.01)
    assert error_m(task, plan) < 10


def test_low_thrust_fires_for_most_of_many_orbits_and_costs_what_a_spiral_does():
    task = problem(
        orbit(6900, 0, 51.6),
        {"kind": "change", "da_km": 20},
        thruster=Thruster(thrust_n=0.05, isp_s=1500),
    )
    plan = planned(task)
    burning_s = sum(firing.duration_s for firing in task.propulsion.firings(plan.burns))
    assert burning_s > max(5 * task.period_s, plan.arrival_s / 2)
    spiral_m_s = speed_m_s(6900, 6900) - speed_m_s(6920, 6920)
    assert cost_m_s(task, plan) == pytest.approx(spiral_m_s, rel=2e-3)
    assert error_m(task, plan) < 1


@pytest.mark.slow
def test_a_slow_turn_of_degrees_arrives_though_it_lets_the_node_drift_far():
    start = state_of_mean(orbit(6900, 0.001, 51.6), ZONALS)
    task = problem(start, {"kind": "change", "di_deg": 5}, environment=ZONALS)
    plan = planned(task)
    assert cost_m_s(task, plan) < 1.05 * speed_m_s(6900, 6900) * math.radians(5)
    assert error_m(task, plan) < 100


def test_the_bound_allows_for_low_thrust():
    """Thrust over arcs of ±φ about the nodes does sin φ / φ of what impulses there would."""
    start, arc_rad = orbit(6900, 0, 51.6, 0, 0, 90), 1.0
    impulse_m_s = speed_m_s(6900, 6900) * math.radians(0.01)
    acceleration_m_s2 = impulse_m_s * start.rate_rad_s / (8 * math.sin(arc_rad))
    task = problem(
        start,
        {"kind": "elements", "i_deg": 51.61},
        thruster=Thruster(thrust_n=150 * acceleration_m_s2, isp_s=1e6),
        by_s=2 * start.period_s,
    )
    plan = planned(task)
    least_m_s = impulse_m_s * arc_rad / math.sin(arc_rad)
    assert cost_m_s(task, plan) == pytest.approx(least_m_s, rel=3e-3)
    assert 0.98 * least_m_s < plan.bound_m_s <= least_m_s


def test_a_change_does_not_pay_to_undo_the_drift_of_the_node_that_it_causes():
    start = state_of_mean(orbit(6900, 0.001, 51.6, 20, 30, 40), ZONALS)
    three_axis = Thruster(thrust_n=20, isp_s=220, layout="three-axis")
    task = problem(start, {"kind": "change", "da_km": 50}, environment=ZONALS, thruster=three_axis)
    plan = planned(task)
    assert cost_m_s(task, plan) < 1.002 * (speed_m_s(6900, 6900) - speed_m_s(6950, 6950))
    assert abs(task.aim(plan.burns, plan.arrival_s).miss_m[2]) < 6


def test_phasing_takes_longer_when_that_is_far_cheaper_but_is_over_before_the_goal_lapses():
    target = {"kind": "change", "dmean_anomaly_deg": 1}
    patient = problem(CHIEF, target, thruster=STRONG)
    hurried = problem(CHIEF, target, thruster=STRONG, until_ns=10_000 * 10**9)
    assert planned(patient).arrival_s > 7 * CHIEF.period_s
    assert planned(hurried).arrival_s < 10_000
    assert cost_m_s(patient, planned(patient)) < cost_m_s(hurried, planned(hurried)) / 4


def test_a_hill_target_hundreds_of_orbits_ahead_is_met():
    target = {"kind": "hill", "chief": "chief", "position_m": (0, 500, 100)}
    task = problem(CHIEF, target, chief=CHIEF, by_s=300 * CHIEF.period_s)
    assert error_m(task, planned(task)) < 1


def test_a_perigee_is_turned_right_round_though_the_eccentricity_is_free():
    task = problem(orbit(6900, 0.001, 51.6, 20, 30), {"kind": "elements", "argp_deg": 200})
    assert error_m(task, planned(task)) < 1


@pytest.mark.parametrize("raan_deg", [0, 130, 250])
def test_a_circular_polar_orbit_is_made_eccentric(raan_deg):
    start = state_of_mean(orbit(6900, 0, 90, raan_deg, 0, 40), ZONALS)
    task = problem(start, {"kind": "change", "de": 1e-3}, environment=ZONALS, thruster=STRONG)
    plan = planned(task)
    assert cost_m_s(task, plan) == pytest.approx(speed_m_s(6900, 6900) * 1e-3 / 2, rel=0.02)
    assert error_m(task, plan) < 1


def test_an_equatorial_orbit_gets_its_node_wherever_the_thruster_may_fire():
    target = {"kind": "elements", "i_deg": 0.01}
    task = problem(orbit(7100, 0, 0, 0, 0, 60), target, thruster=STRONG, by_s=600)
    plan = planned(task)
    assert cost_m_s(task, plan) == pytest.approx(speed_m_s(7100, 7100) * math.radians(0.01), 1e-3)


def test_a_target_that_is_met_already_takes_no_burn_and_no_time():
    task = problem(CHIEF, {"kind": "elements", "a_km": 7100})
    plan = planned(task)
    assert (plan.burns, plan.arrival_s) == ((), task.earliest_s)


def test_a_relocation_that_will_be_kept_drifts_for_all_the_time_that_it_has():
    own, day_s = orbit(42164.17, 0, 0, 0, 0, 0), 86164.1
    target = {"kind": "differences", "chief": "chief", "dmean_anomaly_deg": 9, "di_deg": 0.02}
    terms = {"thruster": {"thrust_n": 10, "isp_s": 290}, "tolerance_m": 1000, "keep": True}
    task = problem(own, target, chief=own, by_s=60 * day_s, **terms)
    plan = planned(task)
    drift_m_s = 2 / 3 * own.a_m * math.radians(9) / (60 * day_s)
    assert sum(abs(burn.dv_rtn_m_s[1]) for burn in plan.burns) < 1.05 * drift_m_s


@pytest.mark.parametrize(("off_deg", "is_planned"), [(0.004, True), (0.02, False)])
def test_an_inclination_that_cannot_be_steered_need_only_be_in_the_box(off_deg, is_planned):
    """0.004° is 500 m and 0.02° is 2,500 m, in a tube of 1,000 m."""
    track = {"kind": "ground-track", "orbits": 143, "days": 10, "i_deg": 70, "tube_radius_m": 1000}
    at_node = repeat_orbit(onboard_model(ZONALS, DEFAULT_EPOCH), GroundTrackTarget(**track))
    low = at_node._replace(a_m=at_node.a_m - 1500, i_rad=math.radians(70 + off_deg))
    along_track = Thruster(thrust_n=1, isp_s=220, directions=[[0, 1, 0], [0, -1, 0]])
    start = state_of_mean(Orbit.from_classical(low), ZONALS)
    task = problem(start, track, environment=ZONALS, thruster=along_track, keep=True, by_s=60_000)
    goals = task.target_model.member_goals(
        task.model, None, [(task.request.own, task.request.vehicle)]
    )
    task = Problem(replace(task.request, goal=goals["own"]))
    if is_planned:
        plan = planned(task)
        miss_m = task.aim(plan.burns, plan.arrival_s).miss_m
        assert abs(miss_m[[0, 4]]) == pytest.approx([0, 500], abs=30)
    else:
        with pytest.raises(NoPlanError, match="directions"):
            planned(task)
