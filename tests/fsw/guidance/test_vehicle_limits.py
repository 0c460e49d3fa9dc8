"""Directions, slews, warm-up, sunlight and duty: each is checked, and `optimal` plans within it."""

import math
import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from fsw.guidance.constraints import check_plan, open_spans_s
from fsw.guidance.impulsive.duration import best_transfer
from fsw.guidance.impulsive.handover import as_plan
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from fsw.guidance.targeting.scheduling import along_directions
from interfaces.astro.constants import EARTH_RADIUS_M, SUN_RADIUS_M
from interfaces.astro.sky import SUN, sky_table, vector_at
from tests.support.random_goals import VEHICLE_LIMITS, random_goal, with_vehicle_limit
from tests.support.situations import error_m, orbit, planned, problem

LOW = orbit(7000, 0, 90, 281)  # The Sun is in its plane at the epoch.
RAISE = {"kind": "change", "da_km": 1}
ALONG = [[0, 1, 0], [0, -1, 0]]
ACROSS = [[0, 0, 1], [0, 0, -1]]


def vehicle(target=RAISE, limits=None, law="optimal", **thruster):
    thruster = {"thrust_n": 1.5, "isp_s": 1e5} | thruster  # 100 s for a m/s
    return problem(LOW, target, thruster=thruster, limits=limits, law=law)


def is_lit(case, state, time_s):
    """Outside the cone of the penumbra."""
    sun_m = np.array(vector_at(sky_table(case.request.epoch, time_s, time_s), SUN, time_s))
    behind_m = -state[:3] @ sun_m / np.linalg.norm(sun_m)
    half_angle = math.asin((SUN_RADIUS_M + EARTH_RADIUS_M) / np.linalg.norm(sun_m))
    cone_m = EARTH_RADIUS_M / math.cos(half_angle) + behind_m * math.tan(half_angle)
    return behind_m < 0 or state[:3] @ state[:3] - behind_m**2 > cone_m**2


def assert_within_limits(case, plan):
    """By brute force, with none of the constraints' code."""
    thruster, firings = case.thruster, case.propulsion.firings(plan.burns)
    units = [np.divide(f.force_rtn_n, math.hypot(*f.force_rtn_n)) for f in firings]
    for unit in units if thruster.directions else ():
        assert max(unit @ way / math.hypot(*way) for way in thruster.directions) > 1 - 1e-12
    for (first, u), (second, v) in pairwise(zip(firings, units, strict=True)):
        turn_s = math.degrees(math.acos(np.clip(u @ v, -1, 1))) / (thruster.slew_deg_s or math.inf)
        assert second.start_s - first.end_s >= turn_s - 1e-3
    assert firings[0].start_s >= thruster.warm_up_s
    for first in firings:
        end_s = first.start_s + case.mean.period_s
        on_s = sum(max(min(f.end_s, end_s) - max(f.start_s, first.start_s), 0) for f in firings)
        assert on_s <= case.limits.max_duty * case.mean.period_s + 1e-6
    if case.limits.sunlit_only:
        times_s = np.ravel([np.linspace(f.start_s, f.end_s, 9) for f in firings])
        assert all(map(is_lit, [case] * len(times_s), case.path(plan.burns, times_s), times_s))


@pytest.mark.parametrize(
    "seed", [*range(1, 9), *[pytest.param(s, marks=pytest.mark.slow) for s in range(9, 25)]]
)
def test_optimal_keeps_to_all_of_them_on_random_goals(seed):
    case = with_vehicle_limit(random_goal(seed), seed, *VEHICLE_LIMITS).problem()
    plan = planned(case)
    assert_within_limits(case, plan)
    assert error_m(case, plan) < case.goal.tolerance_m / 2
    assert 0 < plan.bound_m_s <= case.propulsion.cost_m_s(plan.burns)


@pytest.mark.parametrize("da_km", [40, -40])
def test_a_long_train_follows_the_eclipses_that_it_moves(da_km):
    terms = {"thrust_n": 0.12, "directions": ALONG, "slew_deg_s": 0.5, "warm_up_s": 600}
    case = vehicle(RAISE | {"da_km": da_km}, {"sunlit_only": True, "max_duty": 0.3}, **terms)
    check_plan(case, plan := as_plan(best_transfer(case)))  # burn by burn, as among neighbours
    assert_within_limits(case, plan)
    spiral_m_s = 7546.05 * abs(1 - math.sqrt(7000 / (7000 + da_km)))
    assert case.propulsion.cost_m_s(plan.burns) == pytest.approx(spiral_m_s, rel=0.01)


def test_each_direction_is_paid_for_by_itself():
    target = {"kind": "change", "da_km": 1, "de": 0, "di_deg": 0.004}
    case = vehicle(target, directions=ALONG + ACROSS)
    along_m_s, across_m_s = 7546.05 / 14000, 7546.05 * math.radians(0.004)
    cost_m_s = case.propulsion.cost_m_s(planned(case).burns)
    assert cost_m_s == pytest.approx(along_m_s + across_m_s, rel=0.005)


@pytest.mark.parametrize(
    ("named", "terms", "allowed", "refused"),
    [
        ("directions", {"directions": ALONG}, [(500, 0, -1, 0)], [(500, 0, 1, 0.001)]),
        (
            "slew_deg_s",  # 90° takes 180 s, and the burns last 100 s.
            {"slew_deg_s": 0.5},
            [(500, 0, 1, 0), (781, 0, 0, 1)],
            [(500, 0, 1, 0), (779, 0, 0, 1)],
        ),
        ("warm_up_s", {"warm_up_s": 600}, [(651, 0, 1, 0)], [(649, 0, 1, 0)]),
        ("max_duty", {"limits": {"max_duty": 0.02}}, [(500, 0, 1, 0)], [(500, 0, 1.2, 0)]),
        (
            "max_duty",
            {"limits": {"max_duty": 0.02}},
            [(500, 0, 1, 0), (6400, 0, 1, 0)],
            [(500, 0, 1, 0), (6200, 0, 1, 0)],
        ),
        ("sunlit_only", {"limits": {"sunlit_only": True}}, [(500, 0, 1, 0)], [(3000, 0, 1, 0)]),
    ],
)
def test_the_last_check_names_the_limit_also_after_burns_already_fired(
    named, terms, allowed, refused
):
    case = vehicle(**terms)
    allowed, refused = (tuple(Burn(t, tuple(dv)) for t, *dv in rows) for rows in (allowed, refused))
    for flown in range(len(allowed)):
        fired = tuple(case.propulsion.firings(allowed[:flown]))
        later = Problem(replace(case.request, fired=fired))
        check_plan(later, Plan(allowed[flown:]))
        with pytest.raises(NoPlanError, match=named):
            check_plan(later, Plan(refused[flown:]))


def test_a_new_plan_waits_for_the_turn_and_the_duty_that_the_last_one_used():
    case = vehicle(limits={"max_duty": 0.02}, slew_deg_s=0.1)
    last = Burn(0.0, (0, -1, 0))
    plan = planned(Problem(replace(case.request, fired=tuple(case.propulsion.firings([last])))))
    assert plan.burns[0].time_s > 50 + 1800
    check_plan(Problem(replace(case.request, earliest_s=-60)), Plan((last, *plan.burns)))


def test_an_eclipse_lasts_as_long_as_geometry_says():
    (_, dusk_s), (dawn_s, _), *_ = open_spans_s(vehicle(limits={"sunlit_only": True}), 9000)
    shadow_deg = 2 * (math.degrees(math.asin(EARTH_RADIUS_M / 7000e3)) + 0.27)
    assert (dawn_s - dusk_s) / LOW.period_s * 360 == pytest.approx(shadow_deg + 1, abs=0.2)


def test_a_burn_in_an_eclipse_is_told_when_the_sun_is_back():
    case = vehicle(limits={"sunlit_only": True})
    (_, dusk_s), (dawn_s, _), *_ = open_spans_s(case, 3 * case.period_s)
    with pytest.raises(NoPlanError, match="eclipse") as refusal:
        check_plan(case, Plan((Burn(dusk_s + 60, (0.0, 0.001, 0.0)),)))
    dawn = datetime.fromisoformat(re.search(r"to (\S+Z)", str(refusal.value))[1])
    assert (dawn - case.request.epoch).total_seconds() == pytest.approx(dawn_s, abs=15)


def test_a_papers_law_splits_its_burns_to_suit_the_duty():
    case = vehicle(limits={"max_duty": 0.004}, law="ipm", directions=ALONG)
    plan = planned(case)
    assert_within_limits(case, plan)
    assert error_m(case, plan) < 0.1


@pytest.mark.parametrize("law", ["n-impulse", "two-impulse"])
def test_a_law_that_burns_any_way_refuses_fixed_directions(law):
    assert "directions is set" in find_law(law).unfit(vehicle(law=law, directions=ALONG))


def test_a_target_that_no_direction_reaches_is_not_blamed_on_time():
    with pytest.raises(NoPlanError, match=r"^no plan keeps to directions; without that"):
        planned(vehicle(RAISE | {"da_km": -1}, directions=ALONG[:1]))


def test_a_long_horizon_law_is_told_the_directions_the_spans_and_the_duty():
    limits = {"radial_thrust": False, "max_duty": 0.2, "no_burn_s": [(100, 200)]}
    case = vehicle(limits=limits, directions=[[0, 2, 0], [1, 0, 0], [0, 0, 1], [0, 1, 1]])
    assert len(case.controls.directions) == 3
    assert open_spans_s(case, 1000) == [(60, 97), (200, 1000)]
    assert 0.19 < case.controls.duty < 0.2
    parts = along_directions(case, [Burn(500, (0, 3, 1))])
    assert case.propulsion.cost_m_s(parts) == pytest.approx(2 + math.sqrt(2))
