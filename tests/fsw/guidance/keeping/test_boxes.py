"""Wide boxes on the onboard model. The expected figures are the operators' rules of thumb."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.optimal import Optimal
from fsw.guidance.problem import Problem
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit
from interfaces.config.environment import DEFAULT_EPOCH, Atmosphere, Environment
from interfaces.config.vehicle import Limits, Thruster
from tests.support.keeping import keep_for
from tests.support.situations import craft, orbit, problem, state_of_mean, state_on_slot

DAY_S = 86400.0
DRAG_M2_KG = 0.02


def air(a_km, decay_m_day, degree=2):
    """Still enough, at a polar inclination, for da/dt = ρ B √(μa)."""
    density = decay_m_day / DAY_S / DRAG_M2_KG / math.sqrt(MU_M3_S2 * a_km * 1e3)
    altitude_km = a_km - EARTH_RADIUS_M / 1e3
    atmosphere = Atmosphere(density_kg_m3=density, altitude_km=altitude_km, scale_height_km=2000)
    return Environment(gravity_degree=degree, atmosphere=atmosphere)


def sinking(decay_m_day, tolerance_m, target="place", mean=None, **terms):
    """Behind a chief that feels no drag, or alone at a height."""
    mean = mean or orbit(7000, 0.001, 90, 20, 90)
    forces, behind = air(mean.a_m / 1e3, decay_m_day), {"shape": "along-track", "offset_m": -1e5}
    state, chief = state_of_mean(mean, forces), None
    if target == "place":
        state, chief = state_on_slot(mean, forces, **behind), state
        target = {"kind": "formation", "chief": "chief", **behind}
    elif target == "height":
        target = {"kind": "elements", "a_km": mean.a_m / 1e3}
    own = craft("own", state, drag_m2_kg=DRAG_M2_KG)
    terms |= {"environment": forces, "tolerance_m": tolerance_m, "keep": True}
    return problem(own, target, chief=chief, **terms)


def drag_m_s(task, decay_m_day, days):
    return decay_m_day * days * task.mean.rate_rad_s / 2


def test_drag_draws_the_parabola_from_wall_to_wall_for_the_fuel_that_it_takes():
    task = sinking(20, 5000)
    flight = keep_for(task, 22)
    # A parabola 9 km deep lasts 4 √(depth / (1.5 n da/dt) / 2): 5.1 days.
    coasts_s = [later.time_s - burn.time_s for burn, later in pairwise(flight.burns)]
    assert 0.65 * 5.1 < np.median(coasts_s) / DAY_S < 5.1
    assert all(burn.dv_rtn_m_s[1] > 0 for burn in flight.burns)
    assert flight.dv_m_s == pytest.approx(drag_m_s(task, 20, 22), rel=0.12)
    assert 4000 < max(flight.errors_m) < 5000


@pytest.mark.slow
def test_the_outlook_tells_of_a_burn_weeks_ahead():
    flight = keep_for(sinking(0.3, 20_000), 36)
    foreseen, flown = flight.plans[0].outlook[0], flight.burns[0]
    # It drifts 0.75 n t² da/dt, which is 18 km after 29 days.
    assert foreseen.time_s / DAY_S == pytest.approx(29, abs=2)
    assert flown.time_s == pytest.approx(foreseen.time_s, abs=DAY_S)
    assert flown.dv_rtn_m_s[1] > 0 < foreseen.dv_rtn_m_s[1]


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, 2, 3, 4, 5))]
)
def test_a_wider_box_never_costs_more_fuel_or_more_burns(seed):
    random = np.random.default_rng(seed)
    mean = orbit(
        random.uniform(6800, 7400),
        random.uniform(0, 0.02),
        *random.uniform([5, 0, 0, 0], [175, 360, 360, 360]),
    )
    shape = {
        "kind": "elements",
        "a_km": mean.a_m / 1e3,
        "e": mean.e,
        "i_deg": math.degrees(mean.i_rad),
    }
    target, decay_m_day = ["place", "height", shape][seed % 3], random.uniform(40, 80)
    narrow_m = random.uniform(300, 600) if target == "place" else random.uniform(30, 60)
    flights = [keep_for(sinking(decay_m_day, k * narrow_m, target, mean), 5) for k in (1, 2, 5)]
    assert len(flights[0].burns) >= 3
    for narrow, wide in pairwise(flights):
        last_m_s = math.hypot(*wide.burns[-1].dv_rtn_m_s) if wide.burns else 0.0
        assert wide.dv_m_s <= 1.01 * narrow.dv_m_s + last_m_s
        assert len(wide.burns) <= len(narrow.burns)
    assert max(flights[-1].errors_m) < 5 * narrow_m


def test_the_end_of_a_goal_is_not_paid_for_twice():
    task = sinking(50, 200, "height", until_ns=int(5 * DAY_S * 1e9))
    flight = keep_for(task, 5)  # It sinks 250 m, of which the box takes 180.
    assert flight.dv_m_s == pytest.approx(70 * task.mean.rate_rad_s / 2, rel=0.15)


def test_manoeuvres_keep_their_least_interval_and_say_what_that_does_to_the_box():
    flight = keep_for(sinking(100, 50, "height", min_interval_s=2 * DAY_S), 7)
    starts_s = [plan.burns[0].time_s for plan in flight.plans if plan.burns]
    assert len(starts_s) >= 3
    assert min(np.diff(starts_s)) >= 2 * DAY_S
    (warning, *_) = [plan.warning for plan in flight.plans if plan.warning]
    assert "min_interval_s" in warning
    assert 105 < float(warning.split("; ")[1].split()[0]) < 150  # It sinks 200 m in that time.


@pytest.mark.slow
def test_each_axis_can_have_its_own_tolerance():
    flight = keep_for(sinking(20, 10, tolerances_m=(500, 3000, 20)), 8)
    assert 1500 < np.abs(np.subtract(flight.distances_m, 1e5)).max() < 3000


def test_it_burns_ahead_of_a_long_closed_window():
    closed = Limits(no_burn_s=[(1.5 * DAY_S, 4 * DAY_S)])
    flight = keep_for(sinking(50, 100, "height", limits=closed), 5)
    assert max(flight.errors_m) < 100


@pytest.mark.slow
def test_making_up_for_drag_leaves_a_round_orbit_round():
    task = sinking(400, 50, "height", orbit(6800, 0.0002, 90, 20, 90))
    flight = keep_for(task, 4)
    assert flight.last.mean.e * task.mean.a_m < 0.0002 * task.mean.a_m + 400  # of 1,600 m burnt


@pytest.mark.slow
def test_a_rate_of_decay_that_navigation_has_wrong_is_learnt():
    """The law is told of a fifth of the true drag, and must not burn more often for that."""

    def misinformed(task):
        own = task.request.own
        return Problem(replace(task.request, own=replace(own, drag_m2_kg=DRAG_M2_KG / 5)))

    task = sinking(20, 5000)
    keeping = Optimal().keep(misinformed(task)).keeping
    flight = keep_for(Problem(replace(task.request, keeping=keeping)), 16)
    assert len(flight.burns) <= 5
    assert max(flight.errors_m) < 5000


@pytest.mark.slow
def test_a_box_narrower_than_the_moons_fortnight_gets_a_warning_and_not_the_tank():
    forces = Environment(gravity_degree=2, third_bodies=("sun", "moon"))
    mean = orbit(7078, 0.001, 98.2, 10, 90)
    target = {"kind": "elements", "i_deg": 98.2}
    task = problem(
        state_of_mean(mean, forces), target, environment=forces, tolerance_m=20, keep=True
    )
    flight = keep_for(task, 14)
    assert "would do" in flight.plans[-1].warning
    assert flight.dv_m_s < 0.25  # To follow it to and fro would take 0.4 m/s.


@pytest.mark.parametrize(
    "thruster",
    [Thruster(thrust_n=1, isp_s=220), Thruster(thrust_n=0.004, isp_s=1500, max_burn_s=7200)],
)
def test_a_geostationary_slot_needs_no_transfer_from_inside_its_box_and_stays_there(thruster):
    forces = Environment(gravity_degree=4, gravity_order=4, third_bodies=("sun", "moon"))
    start = geostationary_orbit(
        117.01, earth_rotation(DEFAULT_EPOCH, 0), forces.j2, ("sun", "moon")
    )
    target = {"kind": "geo-slot", "longitude_deg": 117}
    task = problem(
        state_of_mean(start, forces), target, environment=forces, thruster=thruster, keep=True
    )
    assert Optimal().plan(task).burns == ()

    def inside(task):
        own = task.request.own
        x, y, z = earth_rotation(DEFAULT_EPOCH, own.time_s) @ own.state[:3]
        assert np.degrees([np.arctan2(y, x), z / np.hypot(x, y)]) == pytest.approx(
            [117, 0], abs=0.05
        )
        return task

    assert keep_for(task, 30, inside).dv_m_s < 6  # The Sun and Moon ask for 50 m/s a year.


def test_a_manoeuvre_too_large_for_one_orbits_duty_is_spread_over_several():
    limits, thruster = Limits(max_duty=0.1), Thruster(thrust_n=0.02, isp_s=1000)
    task = sinking(100, 5000, limits=limits, thruster=thruster)
    flight = keep_for(task, 10)
    assert not any(plan.transfer for plan in flight.plans), "it fell back on a transfer"
    assert flight.dv_m_s == pytest.approx(drag_m_s(task, 100, 10), rel=0.2)
    assert max(flight.errors_m) < 5000


def off_its_slot(da_m, tolerance_m, target="place", **terms):
    """With no drag, and as though a burn had just raised it by this much."""
    task = sinking(1e-6, tolerance_m, target, **terms)
    own = task.request.own
    velocity_m_s = np.multiply(own.state[3:], 1 + da_m / 7000e3 / 2)
    return Problem(replace(task.request, own=replace(own, state=(*own.state[:3], *velocity_m_s))))


def test_leaving_the_box_is_not_the_cheap_choice_when_the_goal_ends_soon():
    task = off_its_slot(27, 5000, until_ns=int(1.6 * DAY_S * 1e9))  # It drifts 3.8 km a day.
    flight = keep_for(task, 1.5)
    assert max(flight.errors_m) < 5000
    assert flight.dv_m_s < 27 * task.mean.rate_rad_s / 2  # which would stop the drift


def test_a_miss_that_sits_just_outside_after_a_manoeuvre_is_mended_at_once():
    kept = keep_for(off_its_slot(700, 500, "height"), 0.3)
    assert kept.burns
    outside = off_its_slot(505, 500, "height")
    keeping = replace(kept.plans[-1].keeping, time_s=0.0, fired_m_s=0.0, last_burn_s=0.0)
    flight = keep_for(Problem(replace(outside.request, keeping=keeping)), 0.2)
    assert flight.errors_m[-1] < 500


def test_a_thruster_that_is_only_just_enough_uses_its_duty_whatever_that_does_to_e():
    # The drag takes 40 % of the time, and only the sunlit 62 % is open.
    thruster = Thruster(thrust_n=0.0047, isp_s=1400, directions=[(0, 1, 0)])
    mean, limits = orbit(7000, 0.001, 90, 280, 90), Limits(max_duty=0.55, sunlit_only=True)
    flight = keep_for(sinking(2000, 300, "height", mean, thruster=thruster, limits=limits), 1.5)
    assert max(flight.errors_m) < 300


def test_navigations_drag_tells_of_a_storm_before_the_orbit_shows_it():
    kept = keep_for(sinking(20, 5000), 1)
    request = kept.last.request
    stormy = replace(request, own=replace(request.own, drag_m2_kg=4 * DRAG_M2_KG))
    decay_m_day = Prediction(Problem(stormy)).filter.rates_m_s[0] * DAY_S
    assert decay_m_day == pytest.approx(-80, rel=0.25)


def test_a_drag_that_navigation_only_guesses_does_not_overrule_what_the_orbit_shows():
    request = keep_for(sinking(200, 500, "height"), 1).last.request
    own = replace(request.own, drag_m2_kg=3 * DRAG_M2_KG)
    guessed = replace(request, own=own, drag_sigma_m2_kg=2 * DRAG_M2_KG)
    decay_m_day = Prediction(Problem(guessed)).filter.rates_m_s[0] * DAY_S
    assert decay_m_day == pytest.approx(-200, rel=0.1)
