"""Long transfers on the onboard model. The expected costs are those of the textbook formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.optimal import Optimal
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.law import first_leg, outcome
from fsw.planning.job import PlanningJob
from interfaces.astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from interfaces.config.environment import Environment
from interfaces.messages.telecommands import Goal
from tests.support.situations import J2_ONLY, craft, orbit, planned, problem, state_of_mean

DAY_S = 86400
HALL = {"thrust_n": 0.015, "isp_s": 1500}  # 1e-4 m/s² on 150 kg
FORE_AND_AFT = HALL | {"directions": [[0, 1, 0], [0, -1, 0]], "slew_deg_s": 0.5}
LOW = orbit(6928, 0.001, 53)
RISE = {"kind": "elements", "a_km": 7028}
AIR = Environment(atmosphere={"density_kg_m3": 7e-13, "altitude_km": 500, "scale_height_km": 60})


def speed_m_s(a_km):
    return math.sqrt(MU_M3_S2 / a_km / 1e3)


RISE_M_S = speed_m_s(6928) - speed_m_s(7028)


def whole_m_s(task, leg):
    return task.propulsion.cost_m_s(leg.burns) + leg.leg.rest_m_s


def flown(task, lost_legs=()):
    """The Δv, the arrival and the error, once every leg has passed the checks and been flown."""
    request, plan, spent_m_s = task.request, None, 0.0
    for count in range(200):
        result, task = PlanningJob(request, plan)(), Problem(request)
        assert not result.reason
        plan, firings = result.plan, () if count in lost_legs else result.firings
        spent_m_s += task.propulsion.cost_m_s(plan.burns) * bool(firings)
        if not plan.leg:
            return spent_m_s, result.arrival_s, task.aim(plan.burns, result.arrival_s).error_m
        now_s, fired = plan.review_s, (*request.fired, *firings)[-20:]
        coast = request.reference or task.target_model.origin(request.own)
        request = replace(
            request,
            own=replace(task.model.advanced(request.own, now_s, firings), firings=firings[-1:]),
            reference=coast and task.model.advanced(coast, now_s),
            mass_kg=firings[-1].final_mass_kg if firings else request.mass_kg,
            earliest_s=max([now_s + request.lead_s, *(firing.end_s for firing in fired)]),
            fired=fired,
            has_begun=True,
        )
        plan = replace(plan, burns=(), review_s=None)
    raise AssertionError("it never arrives")


@pytest.mark.parametrize("i_deg", [0, 63.435, 90, 180])
def test_a_rise_costs_the_difference_of_the_speeds_at_any_inclination(i_deg):
    task = problem(orbit(6928, 0, i_deg), RISE, thruster=HALL)
    leg = planned(task)
    assert whole_m_s(task, leg) == pytest.approx(RISE_M_S, rel=0.002)
    assert leg.leg.end_s == pytest.approx(RISE_M_S / 1e-4, rel=0.03)
    assert leg.remark.endswith("waiting would save nothing")
    assert len(leg.burns) < 30


def test_the_fastest_way_to_geo_is_edelbaums():
    target = {"kind": "elements", "a_km": 42164, "e": 0, "i_deg": 0}
    low_m_s, high_m_s = speed_m_s(7000), speed_m_s(42164)
    turn = math.cos(math.pi / 2 * math.radians(28.5))
    edelbaum_m_s = math.sqrt(low_m_s**2 + high_m_s**2 - 2 * low_m_s * high_m_s * turn)
    thruster = {"thrust_n": 0.0525, "isp_s": 1e6}
    task = problem(orbit(7000, 0, 28.5), target, thruster=thruster, by_s=edelbaum_m_s / 3.5e-4)
    # His yaw is the same all round the orbit. Steering it freely saves 2 to 3 %.
    assert 0.95 < whole_m_s(task, planned(task)) / edelbaum_m_s < 0.99


def test_time_buys_fuel_on_a_plane_change_down_to_the_impulse():
    task = problem(LOW, {"kind": "elements", "a_km": 6928, "i_deg": 54}, thruster=HALL)
    impulse_m_s, leg = speed_m_s(6928) * math.radians(1), planned(task)
    assert "would save" in leg.remark
    trade = outcome(task, leg.leg).trade
    assert len(trade) >= 4
    for arrival_s, dv_m_s in trade:  # Arcs of half width w about the nodes give sin w / w.
        half_width_rad = min(math.pi / 2 * dv_m_s / 1e-4 / arrival_s, math.pi / 2)
        efficiency = math.sin(half_width_rad) / half_width_rad
        assert dv_m_s == pytest.approx(impulse_m_s / efficiency, rel=0.025)


@pytest.mark.parametrize("thruster", [HALL, {"thrust_n": 5, "isp_s": 220}])
def test_a_node_is_reached_by_drifting_at_another_height(thruster):
    own, target = state_of_mean(LOW, J2_ONLY), {"kind": "change", "draan_deg": 10}
    task = problem(own, target, environment=J2_ONLY, thruster=thruster, by_s=90 * DAY_S)
    node_rad_s = 1.5 * J2 * LOW.rate_rad_s * (EARTH_RADIUS_M / LOW.a_m) ** 2 * math.cos(LOW.i_rad)
    share = math.radians(10) / (node_rad_s * 90 * DAY_S)
    # A share of the speed changes the node's rate by 7 times as much, and is spent twice.
    assert 0.97 < whole_m_s(task, planned(task)) / (2 * speed_m_s(6928) * share / 7) < 1.08


@pytest.mark.slow
@pytest.mark.parametrize(
    ("thruster", "limits", "duty"),
    [
        ({}, {"sunlit_only": True}, 0.62),
        ({}, {"max_duty": 0.4}, 0.4),
        ({"max_burn_s": 1800, "min_gap_s": 3900}, {"sunlit_only": True}, 0.3),
        ({"directions": [[0, 1, 0], [0, -1, 0]], "slew_deg_s": 0.5}, {}, 1.0),
        ({"layout": "three-axis"}, {"radial_thrust": False, "no_burn_s": [(1e4, 3e4)]}, 0.9),
    ],
)
def test_every_leg_keeps_the_limits_and_they_cost_only_time(thruster, limits, duty):
    task = problem(LOW, RISE | {"a_km": 6988}, thruster=HALL | thruster, limits=limits)
    spiral_m_s, (dv_m_s, arrival_s, error_m) = speed_m_s(6928) - speed_m_s(6988), flown(task)
    assert error_m < 10
    assert dv_m_s == pytest.approx(spiral_m_s, rel=0.005)
    assert arrival_s < 1.25 * spiral_m_s / 1e-4 / duty


@pytest.mark.slow
def test_raising_and_phasing_are_one_plan_that_absorbs_a_lost_day():
    slot = {"kind": "constellation", "a_km": 7028, "e": 0.001, "i_deg": 53, "raan_deg": 0}
    target = slot | {"argp_deg": 0, "mean_anomaly_deg": 200}
    task = problem(LOW, target, thruster=HALL, by_s=14 * DAY_S, tolerance_m=500)
    dv_m_s, arrival_s, error_m = flown(task, lost_legs=[1])
    assert (error_m < 500, arrival_s < 14 * DAY_S) == (True, True)
    assert dv_m_s == pytest.approx(RISE_M_S, rel=0.01)


@pytest.mark.slow
def test_a_long_change_of_height_leaves_the_node_where_j2_took_it():
    own, target = state_of_mean(LOW, J2_ONLY), {"kind": "change", "da_km": 100}
    dv_m_s, _, error_m = flown(problem(own, target, environment=J2_ONLY, thruster=HALL))
    assert error_m < 10
    assert dv_m_s == pytest.approx(RISE_M_S, rel=0.01)


@pytest.mark.parametrize(
    ("target", "terms", "cause"),
    [
        (RISE, {"by_s": 4 * DAY_S}, r"given thrust_n, it takes about 6\.\d+ days, .* by_s"),
        (RISE, {"limits": {"dv_budget_m_s": 40}}, "dv_budget_m_s leaves 40 m/s"),
        (RISE, {"thruster": HALL | {"directions": [[0, 0, 1]]}}, "given directions, the height"),
        (RISE | {"i_deg": 54}, {"thruster": FORE_AND_AFT}, "given directions, the inclination"),
        (RISE, {"limits": {"no_burn_s": [(0, 1e9)]}}, "given no_burn_s, the height"),
        (
            RISE,
            {"by_s": 9 * DAY_S, "thruster": FORE_AND_AFT, "limits": {"max_duty": 0.4}},
            r"given max_duty, it takes about 1[56]\.\d days",
        ),
        (RISE | {"a_km": 42164}, {"thruster": HALL | {"thrust_n": 0.001}}, r"21\.\d years"),
        (RISE, {"environment": AIR, "drag_m2_kg": 20}, "drag is"),
    ],
)
def test_a_refusal_names_what_is_in_the_way(target, terms, cause):
    terms = {"thruster": HALL} | terms
    own = craft("own", LOW, drag_m2_kg=terms.pop("drag_m2_kg", 0))
    with pytest.raises(NoPlanError, match=cause):
        Optimal().plan(problem(own, target, **terms))


@pytest.mark.parametrize("tolerances", [0.1, 0.8])
def test_what_cannot_be_steered_and_is_within_tolerance_costs_nothing(tolerances):
    off_deg = math.degrees(tolerances * 10e3 / 7028e3)
    target = RISE | {"a_km": 6958, "i_deg": 53 + off_deg}
    dv_m_s, _, error_m = flown(problem(LOW, target, thruster=FORE_AND_AFT, tolerance_m=10e3))
    assert error_m < 10e3
    assert dv_m_s <= 1.005 * (speed_m_s(6928) - speed_m_s(6958))


def test_a_transfer_that_has_begun_does_not_stop_for_what_it_cannot_reach():
    task = problem(LOW, RISE | {"i_deg": 54}, thruster=FORE_AND_AFT)
    begun = Problem(replace(task.request, has_begun=True))
    assert whole_m_s(begun, planned(begun)) == pytest.approx(RISE_M_S, rel=0.002)


def test_a_late_transfer_that_has_begun_goes_on_at_full_thrust_until_its_deadline():
    request = replace(problem(LOW, RISE, thruster=HALL, by_s=DAY_S / 4).request, has_begun=True)
    result = PlanningJob(request)()
    assert result.plan.leg.end_s == pytest.approx(RISE_M_S / 1e-4, rel=0.01)
    assert sum(f.duration_s for f in result.firings) == pytest.approx(DAY_S / 4, rel=0.01)
    assert result.arrival_s == DAY_S / 4
    later = replace(request, earliest_s=DAY_S / 4 + 60)
    assert "by_s" in PlanningJob(later, replace(result.plan, burns=(), review_s=None))().reason


@pytest.mark.parametrize("behind_km", [50, 200, 400])
def test_a_place_that_is_overdue_is_met_in_the_least_time_even_by_overshooting(behind_km):
    slot = {"kind": "constellation", "a_km": 6940, "e": 0.001, "i_deg": 53, "raan_deg": 0}
    target = slot | {"argp_deg": 0, "mean_anomaly_deg": math.degrees(behind_km / 6940)}
    request = problem(LOW, target, thruster=HALL, by_s=1, keep=True, tolerance_m=100).request
    plan = first_leg(Problem(replace(request, has_begun=True, holding=True)), last_leg=None)
    # Along the track it is a double integrator, whose quickest stop is bang-bang.
    most_m_s2, speed = 3e-4, 3 * (speed_m_s(6928) - speed_m_s(6940))
    back_m = speed**2 / (2 * most_m_s2) - 1e3 * behind_km
    least_s = speed / most_m_s2 + 2 * math.sqrt(back_m / most_m_s2)
    assert 0.99 < plan.leg.end_s / least_s < 1.15


@pytest.mark.parametrize(("sigma", "by_days"), [(0.01, 20), (0.05, 20), (0.05, 6.9)])
def test_three_sigma_of_thrust_are_held_in_reserve_if_the_deadline_allows(sigma, by_days):
    task = problem(LOW, RISE, thruster=HALL | {"thrust_sigma": sigma}, by_s=by_days * DAY_S)
    times_s = planned(task).leg.trajectory.times_s
    reserved_s = (RISE_M_S / 1e-4 - times_s[1]) / (1 - 3 * sigma)
    latest_s = by_days * DAY_S - 8 * 5850
    assert times_s[-1] == pytest.approx(min(times_s[1] + reserved_s, latest_s), rel=0.01)


def test_the_approach_to_a_place_tapers_to_half_thrust():
    slot = {"kind": "constellation", "a_km": 6968, "e": 0.001, "i_deg": 53, "raan_deg": 0}
    target = slot | {"argp_deg": 0, "mean_anomaly_deg": 200}
    trajectory = planned(problem(LOW, target, thruster=HALL, by_s=14 * DAY_S)).leg.trajectory
    throttles = trajectory.costs_m_s / np.diff(trajectory.times_s) / 1e-4
    assert throttles.max() > 0.8
    assert throttles[-1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
def test_a_place_is_met_in_time_on_limited_duty_though_a_late_leg_is_lost():
    slot = {"kind": "constellation", "a_km": 6948, "e": 0.001, "i_deg": 53, "raan_deg": 0}
    target = slot | {"argp_deg": 0, "mean_anomaly_deg": 130}
    terms = {"limits": {"max_duty": 0.4}, "by_s": 8.5 * DAY_S, "tolerance_m": 2000}
    dv_m_s, arrival_s, error_m = flown(problem(LOW, target, thruster=HALL, **terms), [11])
    assert (error_m < 2000, arrival_s < 8.5 * DAY_S) == (True, True)
    assert dv_m_s < 1.3 * (speed_m_s(6928) - speed_m_s(6948))


def test_the_disposal_keeps_its_propellant_from_where_the_transfer_ends():
    down = {"kind": "elements", "perigee_altitude_km": 150, "apogee_altitude_km": 150}
    needed_m_s = RISE_M_S + 1.1 * (speed_m_s(6528.1) - speed_m_s(7028))

    def plan(budget_m_s):
        task = problem(LOW, RISE, thruster=HALL, limits={"dv_budget_m_s": budget_m_s})
        return planned(Problem(replace(task.request, disposal=Goal(target=down))))

    assert plan(needed_m_s + 3).burns
    with pytest.raises(NoPlanError, match="kept for the disposal"):
        plan(needed_m_s - 3)


def test_burns_keep_their_times_when_the_thrust_is_calibrated_anew():
    task = problem(LOW, RISE, thruster=HALL)
    first = PlanningJob(task.request)()
    weaker = PlanningJob(replace(task.request, thrust_scale=0.9), first.plan)()
    assert not weaker.reason
    for before, after in zip(first.firings, weaker.firings, strict=True):
        assert (after.start_s, after.end_s) == pytest.approx((before.start_s, before.end_s))


@pytest.mark.parametrize(
    ("miss_m", "sigma", "is_kept"), [(230, 0.03, False), (230, 0.002, True), (600, 0.03, True)]
)
def test_a_leg_is_planned_anew_if_errors_could_take_it_into_a_keep_out(miss_m, sigma, is_kept):
    thruster = HALL | {"thrust_sigma": sigma}  # At 3 %, 3σ of one burn is 90 m in a.
    task = problem(LOW, RISE, thruster=thruster, limits={"keep_out_m": 200})
    first = PlanningJob(task.request)()
    there = task.model.advanced(task.request.own, 30000, first.firings)
    position_m, velocity_m_s = np.reshape(there.state, (2, 3))
    up = position_m / np.linalg.norm(position_m)
    crossing = (*(position_m + miss_m * up), *np.cross(up, velocity_m_s))
    other = task.model.advanced(replace(there, name="other", state=crossing, firings=()), 0)
    again = PlanningJob(replace(task.request, neighbours=(other,)), first.plan)()
    assert not again.reason
    ours, theirs = (
        task.model.path(each, np.arange(29900, 30100, 0.01))[:, :3]
        for each in (replace(task.request.own, firings=again.firings), other)
    )
    least_m = np.linalg.norm(ours - theirs, axis=1).min()
    assert least_m == pytest.approx(miss_m, rel=0.02) if is_kept else least_m > 400
