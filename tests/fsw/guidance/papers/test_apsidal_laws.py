"""OPM, IPM and the full Schaub–Alfriend law, planned on the onboard model."""

import math

import numpy as np
import pytest

from fsw.guidance.plan import NoPlanError
from fsw.guidance.registry import find_law
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit, wrap
from tests.support.situations import J2_ONLY, TWO_BODY, ZONALS, error_m, orbit, planned, problem

THRUSTER = {"thrust_n": 880, "isp_s": 270.22, "min_impulse_n_s": 8, "max_burn_s": 300}
OPM_ORBIT = orbit(7000.8469, 0.0011, 50.5583, 87.4406, 119.2945, 275.3817)
IPM_ORBIT = orbit(7000.4828, 0.0010, 49.9767, 241.8717, 10.9910, 261.9797)
AWKWARD_ORBITS = {
    "circular equatorial": orbit(7000),
    "polar": orbit(7000, 0.001, 90, 30),
    "sun-synchronous": orbit(7000, 0.001, 98, 10, 20, 30),
    "retrograde equatorial": orbit(7000, 0, 180),
    "critical": orbit(9000, 0.2, 63.43495, 1, 50, 3),
    "GTO": orbit(24400, 0.73, 7, 20, 178, 100),
}


def freighter(own, law, target, environment=J2_ONLY, thruster=None, **terms):
    return problem(
        own,
        {"kind": "change"} | target,
        law=law,
        environment=environment,
        mass_kg=30_000,
        thruster=THRUSTER | (thruster or {}),
        **terms,
    )


def final_elements(case, plan):
    return Orbit.from_state(case.path(plan.burns, [case.arrival_s(plan)])[0]).to_classical()


def test_opm_matches_the_checked_solution_of_the_papers_case():
    case = freighter(OPM_ORBIT, "opm", {"di_deg": -0.0582})
    plan = planned(case)
    (firing,) = case.propulsion.firings(plan.burns)
    assert case.propulsion.cost_m_s(plan.burns) == pytest.approx(7.6991, abs=1e-4)
    assert firing.start_s == pytest.approx(2218.49, abs=0.2)
    assert firing.duration_s == pytest.approx(262.09, abs=0.01)


def test_ipm_matches_the_checked_solution_of_the_papers_case():
    case = freighter(IPM_ORBIT, "ipm", {"da_km": -7.9824, "de": 0.0013})
    plan = planned(case)
    durations_s = [firing.duration_s for firing in case.propulsion.firings(plan.burns)]
    assert durations_s == pytest.approx([10.21, 156.96], abs=0.01)
    assert plan.burns[0].time_s == pytest.approx(1147, abs=1)


def test_a_large_change_of_a_costs_what_hohmann_says():
    case = freighter(orbit(7000), "ipm", {"da_km": 1000}, TWO_BODY, {"thrust_n": 1e6})
    low_m, high_m = 7e6, 8e6
    hohmann_m_s = math.sqrt(MU_M3_S2 / low_m) * (math.sqrt(2 * high_m / (low_m + high_m)) - 1)
    hohmann_m_s += math.sqrt(MU_M3_S2 / high_m) * (1 - math.sqrt(2 * low_m / (low_m + high_m)))
    assert case.propulsion.cost_m_s(planned(case).burns) == pytest.approx(hohmann_m_s, rel=1e-5)


@pytest.mark.parametrize("name", AWKWARD_ORBITS)
def test_each_law_arrives_from_an_awkward_orbit(name):
    own = AWKWARD_ORBITS[name]
    plane = {"di_deg": -0.04 if own.sense < 0 else 0.04}
    shape = {"da_km": 5, "de": 0.001}
    rest = {"dargp_deg": 0.2, "dmean_anomaly_deg": -0.15}
    for law, target in (("opm", plane), ("ipm", shape), ("schaub-alfriend", plane | shape | rest)):
        case = freighter(own, law, target, ZONALS)
        assert error_m(case, planned(case)) < 0.2, law


def test_the_full_law_makes_the_changes_that_were_asked():
    change = {"da_km": 2, "de": 5e-4, "di_deg": 0.01, "draan_deg": 0.02, "dargp_deg": 0.3}
    case = freighter(orbit(8000, 0.1, 50, 20, 40, 60), "schaub-alfriend", change, TWO_BODY)
    a_m, e, *angles_rad, _ = final_elements(case, planned(case))
    assert (a_m, e * 8e6) == pytest.approx((8_002_000, 0.1005 * 8e6), abs=0.01)
    assert np.degrees(angles_rad) == pytest.approx([50.01, 20.02, 40.3], abs=1e-6)


def test_the_perigee_and_anomaly_take_a_radial_pair_at_the_apsides():
    own = orbit(8000, 0.1, 50, 20, 40, 60)
    change = {"dargp_deg": 0.1, "dmean_anomaly_deg": -0.1}
    case = freighter(own, "schaub-alfriend", change, TWO_BODY)
    burns = planned(case).burns
    anomalies_rad = [math.radians(60) + own.rate_rad_s * burn.time_s for burn in burns]
    assert anomalies_rad == pytest.approx([math.pi, math.tau], abs=1e-3)
    assert all(abs(burn.dv_rtn_m_s[1]) < 0.01 * abs(burn.dv_rtn_m_s[0]) for burn in burns)


def test_opm_waits_for_the_cheaper_node_of_an_eccentric_orbit():
    own = orbit(24400, 0.73, 7, 0, 0, -30)  # The perigee's node comes first.
    case = freighter(own, "opm", {"di_deg": 0.1}, TWO_BODY)
    apogee_m_s = math.sqrt(MU_M3_S2 / own.a_m * 0.27 / 1.73)
    cost_m_s = case.propulsion.cost_m_s(planned(case).burns)
    assert cost_m_s == pytest.approx(apogee_m_s * math.radians(0.1), rel=1e-3)


def test_opm_from_the_equator_burns_at_once():
    case = freighter(orbit(42164, mean_anomaly_deg=30), "opm", {"di_deg": 0.05}, TWO_BODY)
    assert planned(case).burns[0].time_s < 300


def test_split_burns_keep_to_the_apsides_as_the_period_grows():
    case = freighter(orbit(9000, 0.2, 50, 1, 50, 3), "ipm", {"da_km": 300}, TWO_BODY)
    plan = planned(case)
    impulsive = freighter(case.request.own, "ipm", {"da_km": 300}, TWO_BODY, {"thrust_n": 1e6})
    assert len(plan.burns) > 10
    assert error_m(case, plan) < 0.01
    assert case.propulsion.cost_m_s(plan.burns) < 1.01 * case.propulsion.cost_m_s(
        planned(impulsive).burns
    )


def test_a_window_over_the_node_costs_time_and_no_accuracy():
    limits = {"no_burn_s": [(2400, 2500)]}
    case = freighter(OPM_ORBIT, "opm", {"di_deg": -0.0582, "draan_deg": 0}, limits=limits)
    plan = planned(case)
    assert plan.burns[0].time_s > 2500
    assert error_m(case, plan) < 0.01


def test_a_gap_longer_than_half_an_orbit_puts_the_second_burn_off():
    case = freighter(IPM_ORBIT, "ipm", {"da_km": 3}, thruster={"min_gap_s": 4000})
    plan = planned(case)
    assert plan.burns[1].time_s - plan.burns[0].time_s == pytest.approx(1.5 * case.period_s, 0.01)
    assert error_m(case, plan) < 0.01


def test_a_deadline_before_the_node_is_named():
    with pytest.raises(NoPlanError, match="by_s"):
        planned(freighter(OPM_ORBIT, "opm", {"di_deg": -0.0582}, by_s=1000))


@pytest.mark.parametrize(("impulses", "fired"), [(0.5, 0), (1.01, 1)])
def test_a_burn_under_the_minimum_impulse_is_reported(impulses, fired):
    di_deg = math.degrees(impulses * 8 / 30_000 / math.sqrt(MU_M3_S2 / 7e6))
    plan = planned(freighter(orbit(7000, 0, 50, 0, 0, 10), "opm", {"di_deg": di_deg}, TWO_BODY))
    assert (len(plan.burns), len(plan.too_small)) == (fired, 1 - fired)


def test_ipm_takes_e_down_to_zero():
    case = freighter(orbit(7000, 0.001, 50, 0, 70), "ipm", {"de": -0.001}, TWO_BODY)
    final = final_elements(case, planned(case))
    assert (final.a_m, final.e * 7e6) == pytest.approx((7e6, 0), abs=0.01)


def test_ipm_leaves_the_perigee_where_it_was():
    case = freighter(orbit(7000, 0.001, 50, 0, 70), "ipm", {"da_km": 8, "de": -5e-4}, TWO_BODY)
    assert wrap(final_elements(case, planned(case)).argp_rad) == pytest.approx(math.radians(70))


@pytest.mark.parametrize(
    ("law", "target", "terms", "words"),
    [
        ("opm", {"di_deg": 0.1, "da_km": 1}, {}, "cannot change a; use schaub-alfriend"),
        ("ipm", {"da_km": 1, "di_deg": 0.1}, {}, "the inclination; use schaub-alfriend"),
        ("ipm", {"da_km": 1, "dargp_deg": 20}, {}, "the perigee; use schaub-alfriend"),
        ("ipm", {"da_km": 1, "dmean_anomaly_deg": 0}, {}, "use schaub-alfriend"),
        ("ipm", {"de": -0.01}, {}, "below zero"),
        ("schaub-alfriend", {"dargp_deg": 1}, {"limits": {"radial_thrust": False}}, "use optimal"),
        (
            "opm",
            {"kind": "hill", "chief": "chief", "position_m": (0, 0, 0)},
            {"by_s": 900},
            "use rendezvous",
        ),
    ],
)
def test_a_goal_outside_a_law_is_refused_with_the_mend(law, target, terms, words):
    assert words in find_law(law).unfit(freighter(IPM_ORBIT, law, target, **terms))


def test_a_target_may_name_elements_that_are_right_already():
    case = freighter(OPM_ORBIT, "opm", {"da_km": 0, "de": 0, "di_deg": 0.01})
    assert error_m(case, planned(case)) < 10


def test_a_target_that_outruns_the_thruster_is_given_up():
    target = {"kind": "elements", "a_km": 8100, "i_deg": 50.2, "raan_deg": 0, "argp_deg": 3}
    case = freighter(orbit(8000, 0.1, 50), "schaub-alfriend", target, thruster={"max_burn_s": 200})
    with pytest.raises(NoPlanError, match="drifts away faster"):
        planned(case)
