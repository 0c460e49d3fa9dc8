"""Kept goals in scripted flights, against Hill's equations and the secular rates of drag and J2."""

import math

import numpy as np
import pytest

from groundsim.scoring.earth import without_tesserals
from groundsim.scoring.geometry import Orbits, Sets, miss
from groundsim.scoring.log import FlightLog
from groundsim.scoring.spiral import spiral_dv_m_s
from groundsim.scoring.tesseral_terms import without_tesseral_terms
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.averaging import osculating_state
from interfaces.astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from interfaces.astro.elements import Classical, Orbit
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.messages.telemetry import GoalStatus
from tests.support.scenarios import PCO, goal, pair
from tests.support.scripted import Scripted, fire

A_M = 7100e3
RATE_RAD_S = math.sqrt(MU_M3_S2 / A_M**3)
PERIOD_S = math.tau / RATE_RAD_S
SLOT = PCO | {"kind": "formation"}
HEIGHT = {"kind": "elements", "a_km": 7100}
UP, DOWN = (0, 1, 0), (0, -1, 0)
AIR = {"density_kg_m3": 1e-12, "altitude_km": (A_M - EARTH_RADIUS_M) / 1e3, "scale_height_km": 60}
ALONE = {"spacecraft.deputy.orbit": {"a_km": 7100, "i_deg": 90, "mean": True}}


def kept(target, script=None, overrides=None, **keys):
    tables = {"goal": [goal(target, keep=True, **keys)], "duration_s": 60_000, "cycle_s": 3000}
    about = {"time_ns": 0, "spacecraft": "deputy", "goal": "goal-1", "arrival_ns": 0}
    log = FlightLog(goals=[GoalStatus(**about, state="holding", target=target)])
    return Scripted(pair(tables | (overrides or {})), script, log).summary


def excursion(length_s, **keys):
    """126 m too high for this long, and then back."""
    script = {0: [fire(10_000, 10, UP), fire(10_000 + length_s, 10, DOWN, order=2)]}
    return kept(HEIGHT, script, ALONE, **keys)


def test_a_goal_that_strays_and_comes_back_is_judged_on_all_its_time():
    summary = excursion(2 * PERIOD_S)
    (score,) = summary.goals
    share, height_m = 2 * PERIOD_S / 60_000, 2 * (10 / 150) / RATE_RAD_S
    assert score.error_m < 0.1
    assert score.worst_error_m == pytest.approx(height_m, rel=1e-3)
    assert score.time_in_tolerance == pytest.approx(1 - share, abs=1e-3)
    assert score.rms_error_m == pytest.approx(height_m * math.sqrt(share), rel=3e-3)
    assert not summary.passed
    assert "for 80.1" in score.reason


def test_a_goal_says_how_much_of_the_time_is_enough():
    assert excursion(2 * PERIOD_S, min_time_in_tolerance=0.8).passed
    assert not excursion(2 * PERIOD_S, min_time_in_tolerance=0.81).passed


def test_a_short_excursion_between_samples_is_found():
    (score,) = excursion(100).goals
    assert score.worst_error_m == pytest.approx(2 * (10 / 150) / RATE_RAD_S, rel=1e-3)
    assert score.time_in_tolerance == pytest.approx(1 - 110 / 60_000, abs=3e-4)


def test_burning_to_and_fro_for_nothing_is_called_waste():
    summary = excursion(100)
    (score,) = summary.goals
    assert score.keeping_dv_m_s == pytest.approx(20 / 150, rel=1e-4)
    assert score.needed_dv_m_s < 1e-6
    assert summary.passed
    assert "wasted fuel: keeping spent 0.1333 m/s" in summary.warnings[0]
    assert not kept(HEIGHT, None, ALONE).warnings


def test_drag_needs_what_it_takes_whether_or_not_it_is_made_up():
    world = ALONE | {"environment.atmosphere": AIR, "spacecraft.deputy.drag_area_m2": 2}
    drag_m_s = 0.5 * 1e-12 * (2 * 2.2 / 150) * (MU_M3_S2 / A_M) * 60_000
    for script in None, {0: [fire(10_000, 100, UP)]}:
        (score,) = kept(HEIGHT, script, world).goals
        assert score.needed_dv_m_s == pytest.approx(drag_m_s, rel=0.01)


def test_a_formation_needs_what_j2_turns_its_node_by():
    (score,) = kept(SLOT, None, {"environment.gravity_degree": 2}).goals
    node_rad_s = 1.5 * J2 * (EARTH_RADIUS_M / A_M) ** 2 * RATE_RAD_S
    drift_m = 1000 * node_rad_s * math.sin(math.radians(70)) ** 2 * 60_000
    assert score.needed_dv_m_s == pytest.approx(RATE_RAD_S * drift_m, rel=0.02)


@pytest.mark.parametrize(
    "orbit",
    [
        {"a_km": 6883.5, "e": 0.0012, "i_deg": 97.4, "argp_deg": 90},  # near a resonance
        {"a_km": 7700, "e": 0.05, "i_deg": 50, "raan_deg": 200},
    ],
)
def test_the_periodic_terms_are_all_that_tesserals_add_to_a_coast(orbit):
    world = World(Environment(gravity_degree=20, gravity_order=20), DEFAULT_EPOCH)
    angles = [orbit.get(key, 0) for key in ("i_deg", "raan_deg", "argp_deg", "anomaly")]
    start = Orbit.from_classical(Classical(1e3 * orbit["a_km"], orbit["e"], *np.radians(angles)))
    times_s = np.linspace(0, 4 * 86400, 40)
    times_ns = [round(1e9 * time_s) for time_s in times_s]

    def means(world, state):
        states = world.coast(Body(state, 1), 0, times_s)
        return Orbits.of(list(map(world.mean_orbit, (Body(s, 1) for s in states), times_s)))

    whole, zonal = means(world, start.to_state()), without_tesserals(world)
    steady = without_tesseral_terms(world, whole, times_ns)
    twin = osculating_state(steady.as_list()[0], lambda s: zonal.mean_orbit(Body(s, 1), 0))
    raw_m, left_m = (miss(o, means(zonal, twin), Sets()).lengths_m for o in (whole, steady))
    left_m[:, 5] -= np.polyval(np.polyfit(times_s, left_m[:, 5], 1), times_s)
    assert np.all(np.abs(left_m).max(axis=0) < 0.06 * np.abs(raw_m).max(axis=0) + 0.2)


def test_neither_tesseral_terms_nor_the_poles_tilt_is_an_error_or_needs_fuel():
    """In GCRF this inclination moves 1 km a day, and the terms are some 100 m."""
    orbit = {"spacecraft.deputy.orbit": {"a_km": 7100, "i_deg": 50, "mean": True}}
    world = {"environment.gravity_degree": 4, "environment.gravity_order": 4, "duration_s": 2e5}
    (score,) = kept({"kind": "elements", "i_deg": 50}, None, orbit | world).goals
    assert score.worst_error_m < 300
    assert score.worst_error_m - score.rms_error_m < 5
    assert score.needed_dv_m_s < 0.002


def test_a_kept_goal_that_never_arrives_is_missed():
    summary = Scripted(pair({"goal": [goal(HEIGHT, keep=True, tolerance_m=1e5)]})).summary
    assert (summary.passed, summary.goals[0].time_in_tolerance) == (False, 0)
    assert "never arrived" in summary.goals[0].reason


@pytest.mark.parametrize(("radial_m", "is_met"), [(125, False), (128, True)])
def test_each_axis_has_its_own_tolerance(radial_m, is_met):
    assert excursion(2 * PERIOD_S, tolerances_m=[radial_m, 1, 1]).passed == is_met


@pytest.mark.parametrize(
    ("holds", "fails"),
    [
        ({"max_worst_error_m": 127}, {"max_worst_error_m": 126}),
        ({"max_rms_error_m": 6}, {"max_rms_error_m": 4}),
        ({"min_time_in_tolerance": 0.99}, {"min_time_in_tolerance": 0.999}),
        ({"max_error_m": 1}, {"max_dv_over_need": 100}),
    ],
)
def test_expectations_of_keeping(holds, fails):
    script = {0: [fire(10_000, 10, UP), fire(10_100, 10, DOWN, order=2)]}
    summary = kept(HEIGHT, script, ALONE | {"expect": [holds, fails]})
    assert [check.passed for check in summary.expectations] == [True, False]


@pytest.mark.parametrize(("keys", "least_m", "most_m"), [({}, 0, 8), ({"de": 0.0}, 25, 50)])
def test_a_j2_invariant_orbit_stays_put(keys, least_m, most_m):
    """With no δe, the node drifts by 3/2 J2 n (R/a)² sin² i · a δi, which is 34 m in this time."""
    chief = {"a_km": 7153, "e": 0.05, "i_deg": 48, "argp_deg": 30, "mean": True}
    deputy = {"a_km": 7152.99796, "e": 0.050572, "i_deg": 48.006}
    if keys:
        deputy |= {"a_km": 7152.99755, "e": 0.05}
    world = {"spacecraft.chief.orbit": chief, "spacecraft.deputy.orbit": chief | deputy}
    target = {"kind": "differences", "chief": "chief", "di_deg": 0.006, "j2_invariant": True}
    (score,) = kept(target | keys, None, world | {"environment.gravity_degree": 2}).goals
    assert least_m < score.worst_error_m < most_m


def test_a_hill_point_needs_the_thrust_that_balances_the_tide():
    target = {"kind": "hill", "chief": "chief", "position_m": [-300, 0, 400]}
    (score,) = kept(target, None, {"duration_s": 6000}).goals
    assert score.needed_dv_m_s == pytest.approx(
        RATE_RAD_S**2 * math.hypot(900, 400) * 6000, rel=1e-3
    )


def test_the_result_says_what_a_slot_is_on_an_eccentric_orbit():
    """Along the track, an offset in mean anomaly is worth a √((1 ± e) / (1 ∓ e)) at the apsides."""
    chief = {"spacecraft.chief.orbit": {"a_km": 36943, "e": 0.8, "i_deg": 59}}
    target = {"kind": "formation", "chief": "chief", "shape": "along-track", "offset_m": 150}
    assert any("from 50 to 450 m from chief" in text for text in kept(target, None, chief).warnings)


def test_fixed_thrust_directions_raise_the_need():
    world = ALONE | {"environment.atmosphere": AIR, "spacecraft.deputy.drag_area_m2": 2}
    canted = {"spacecraft.deputy.thruster.directions": [[0, 1, 1], [0, 1, -1]]}
    free, fixed = (
        kept(HEIGHT, None, each).goals[0].needed_dv_m_s for each in (world, world | canted)
    )
    assert fixed == pytest.approx(free * math.sqrt(2), rel=0.01)


def test_a_spiral_needs_what_a_steady_push_along_the_track_spends_against_drag():
    air = {"environment.atmosphere": AIR, "spacecraft.deputy.drag_area_m2": 20}
    weak = {"spacecraft.deputy.thruster": {"thrust_n": 0.01, "isp_s": 1500}, "duration_s": 2e5}
    scenario = pair(ALONE | air | weak | {"cycle_s": 3000})
    flight = Scripted(scenario, {0: [fire(10, 199_000, (0, 0.01, 0))]})
    need_m_s = spiral_dv_m_s(TruthMetrics(scenario, flight.history), "deputy", 0, 200_000 * 10**9)
    assert need_m_s == pytest.approx(0.01 / 150 * 199_000, rel=0.005)


def test_a_spiral_needs_nothing_for_the_tilt_that_precession_gives_against_gcrf():
    # In 5 days the node moves 25°, and the inclination in GCRF 0.06°, which would take 7 m/s.
    orbit = {"a_km": 7100, "i_deg": 40, "raan_deg": 12, "mean": True}
    tables = {"spacecraft.deputy.orbit": orbit, "environment.earth_orientation": True}
    tables |= {"spacecraft.deputy.thruster": {"thrust_n": 0.004, "isp_s": 1500}}
    scenario = pair(tables | {"duration_s": 432_000, "cycle_s": 3000})
    flight = Scripted(scenario, {0: [fire(10, 431_000, (0, 0.004, 0))]})
    need_m_s = spiral_dv_m_s(TruthMetrics(scenario, flight.history), "deputy", 0, 432_000 * 10**9)
    assert need_m_s == pytest.approx(0.004 / 150 * 431_000, rel=0.005)


def test_a_spiral_needs_no_more_for_its_turn_than_burns_at_the_nodes_spend():
    thruster = {"spacecraft.deputy.thruster": {"thrust_n": 1, "isp_s": 1500}}
    tables = {"environment.gravity_degree": 0, "duration_s": 22 * PERIOD_S, "cycle_s": 3000}
    scenario, burns, node_s, a_m = pair(ALONE | thruster | tables), [], PERIOD_S / 2, A_M
    for k in range(40):
        burns.append(fire(node_s - 30, 60, (0, 0.6, 0.8 * (-1) ** k), order=k + 1))
        a_m += 2 * 0.6 * 60 / 150 / RATE_RAD_S
        node_s += math.pi * math.sqrt(a_m**3 / MU_M3_S2)
    truth = TruthMetrics(scenario, Scripted(scenario, {0: burns}).history)
    need_m_s = spiral_dv_m_s(truth, "deputy", 0, int(21.5 * PERIOD_S * 1e9))
    assert need_m_s == pytest.approx(40 * 60 / 150, rel=0.005)
