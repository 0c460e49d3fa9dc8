"""Long transfers in closed loop, judged from truth. The full ones are benchmarks."""

import math
import re

import pytest

from fsw import api
from groundsim.report import write_report
from interfaces.astro.constants import MU_M3_S2
from tests.support.report import Document

DAY_S = 86400
HALL = {"thrust_n": 0.015, "isp_s": 1500}


def speed_m_s(a_km):
    return math.sqrt(MU_M3_S2 / a_km / 1e3)


def scenario(days, goal, a_km=6878, forces=(), **vehicle):
    orbit = {"a_km": a_km, "e": 0.001, "i_deg": 53, "raan_deg": 78, "mean": True}
    errors = {"thrust_sigma": 0.02, "pointing_sigma_deg": 0.5}
    craft = {"name": "sat", "mass_kg": 150, "orbit": orbit, "thruster": HALL, "errors": errors}
    return {
        "duration_s": days * DAY_S,
        "cycle_s": 120,
        "output_s": 1200,
        "environment": {"gravity_degree": 2} | dict(forces),
        "navigation": {"position_m": 2.0, "velocity_m_s": 0.005},
        "spacecraft": [craft | vehicle],
        "goal": [{"spacecraft": "sat", "tolerance_m": 500} | goal],
    }


def test_a_rise_goes_on_through_a_restart_and_costs_what_was_quoted(fly):
    tables = scenario(6.5, {"target": {"kind": "elements", "a_km": 6958}})
    (quote,) = api.plan(tables, laws=[])
    results = fly(tables | {"fault": [{"kind": "restart", "at_s": 1.5 * DAY_S}]})
    assert results.passed, results
    (goal,) = results.goals
    assert goal.dv_m_s == pytest.approx(speed_m_s(6878) - speed_m_s(6958), rel=0.005)
    assert goal.dv_m_s == pytest.approx(quote.dv_m_s, rel=0.005)
    assert goal.arrival_s == pytest.approx(quote.arrival_s, rel=0.15)
    assert len(results.events) < len(results.burns)
    assert [event for event in results.events if event.name == "plan-failed"] == []


@pytest.mark.slow
def test_the_report_sets_what_each_phase_spent_beside_its_need(fly):
    air = {"atmosphere": {"density_kg_m3": 7e-13, "altitude_km": 500, "scale_height_km": 60}}
    rise = {"target": {"kind": "elements", "a_km": 6908}, "keep": True, "tolerance_m": 100}
    results = fly(scenario(8, rise, forces=air, drag_area_m2=3))
    fuel = Document(write_report(results.folder)).text["fuel"]
    transfer, keeping = (
        [float(cell) for cell in re.search(rf"{phase}.*?([\d.]+) +([\d.]+) +{need}", fuel).groups()]
        for phase, need in (("transfer", "the spiral"), ("keeping", "the true drift"))
    )
    assert transfer[0] + keeping[0] == pytest.approx(results.spacecraft["sat"].dv_m_s, abs=0.01)
    arrival_s, spiral_m_s = results.goals[0].arrival_s, speed_m_s(6878) - speed_m_s(6908)
    drag_m_s2 = 0.5 * 7e-13 * math.exp(-15 / 60) * speed_m_s(6893) ** 2 * 2.2 * 3 / 150
    assert transfer[1] == pytest.approx(spiral_m_s + drag_m_s2 * arrival_s, rel=0.005)


@pytest.mark.slow
def test_a_rise_in_sunlight_on_limited_duty_absorbs_an_outage(fly):
    goal, limits = {"target": {"kind": "elements", "a_km": 6908}}, {"sunlit_only": True}
    tables = scenario(
        8, goal, thruster=HALL | {"max_burn_s": 1800, "min_gap_s": 3900}, limits=limits
    )
    results = fly(tables | {"fault": [{"kind": "nav-outage", "at_s": DAY_S, "duration_s": 2e4}]})
    assert results.passed, results
    assert results.goals[0].dv_m_s == pytest.approx(speed_m_s(6878) - speed_m_s(6908), rel=0.01)


@pytest.mark.slow
def test_a_node_is_reached_by_drift_for_a_third_of_the_direct_burn(fly):
    goal = {"target": {"kind": "change", "draan_deg": 1}, "by_s": 15 * DAY_S}
    results = fly(scenario(15, goal, thruster={"thrust_n": 5, "isp_s": 220}))
    assert results.passed, results
    direct_m_s = speed_m_s(6878) * math.sin(math.radians(53)) * math.radians(1)
    assert results.goals[0].dv_m_s < direct_m_s / 3


@pytest.mark.slow
@pytest.mark.parametrize("apogee_km", [120, 300])
def test_a_disposal_ends_in_a_reentry_that_is_a_success(fly, apogee_km):
    target = {"kind": "elements", "perigee_altitude_km": 90, "apogee_altitude_km": apogee_km}
    air = {"atmosphere": {"density_kg_m3": 3e-10, "altitude_km": 200, "scale_height_km": 35}}
    results = fly(scenario(20, {"target": target}, 6678, air, drag_area_m2=1))
    assert results.passed, results
    assert results.summary.reentered == "sat"
    assert results.goals[0].dv_m_s < speed_m_s(6528) - speed_m_s(6678)
    assert [event for event in results.events if event.severity == "error"] == []
    assert results.goals[0].error_m is None


@pytest.mark.slow
def test_a_whole_life_is_flown_from_one_file_on_what_each_phase_needs(fly):
    results = fly("whole-life")
    assert results.passed, results
    assert results.summary.reentered == "sat"
    (conjunction,) = results.summary.conjunctions
    assert conjunction.before.probability > 1e-5 > conjunction.after.probability
    assert {"command-due", "branch-switched"} <= {event.name for event in results.events}
    fuel = Document(write_report(results.folder)).text["fuel"]
    phases = re.findall(r"([\d.]+) +([\d.]+) +the (?:spiral|true drift)", fuel)
    assert len(phases) == 3
    assert all(float(spent) < 1.05 * float(needed) for spent, needed in phases)
