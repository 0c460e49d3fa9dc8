"""Random feasible missions are flown for what physics asks, and that cost is the textbook's."""

import math
from pathlib import Path

import numpy as np
import pytest

from benchmarks.random_missions.drawing import drawn
from benchmarks.random_missions.gauss import FREE, burns
from benchmarks.random_missions.mission import InfeasibleError, Mission
from benchmarks.random_missions.running import flown
from groundsim.run import fly
from groundsim.scenario import load_scenario

MISSIONS = Path(__file__).parents[1] / "data" / "missions"
SEEDS, QUICK = [*range(35), 65, 70], range(16, 21)  # The last two count from a coast in weather.
SEEDS += [108, 205, 244, 307, 398]  # Small boxes in noise, and one narrower than the Moon's term.
SEEDS += [380]  # One-way thrust that is stronger than its rating.
SEEDS += [44, 239]  # Approaches. In the second, the tide is strong beside the closing speed.
MU_M3_S2, A_M = 3.986004415e14, 7e6
RATE_RAD_S = math.sqrt(MU_M3_S2 / A_M**3)
PERIOD_S = math.tau / RATE_RAD_S


def marked(seed):
    return pytest.param(seed, marks=[pytest.mark.slow] * (seed not in QUICK))


@pytest.mark.parametrize("seed", [marked(seed) for seed in SEEDS])
def test_a_random_mission_passes_near_its_cost(flight_process, seed):
    result = flown(drawn(seed), flight_process)
    assert result.outcome == "pass", result


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(MISSIONS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_mission_where_features_meet_passes(flight_process, path):
    results = fly(load_scenario(path), process=flight_process)
    assert results.passed, results.summary.problems


def test_a_mission_fails_if_it_is_too_dear_or_cannot_be_flown(flight_process):
    sat = {"name": "sat", "mass_kg": 100, "orbit": {"a_km": 7000, "i_deg": 50}}
    sat["thruster"] = {"thrust_n": 1, "isp_s": 220}
    goal = {"spacecraft": "sat", "target": {"kind": "change", "da_km": 1}}
    tables = {"duration_s": 15_000, "cycle_s": 60, "spacecraft": [sat], "goal": [goal]}
    draw = drawn(0)._replace(tables=tables)

    def outcome(cost_m_s):
        cost = draw.cost._make([cost_m_s, 0, 0, 0, 0, 0])
        return flown(draw._replace(cost=cost), flight_process).outcome

    assert [outcome(0.43), outcome(0.4)] == ["pass", "silent"]  # Hohmann takes 0.539 m/s.
    sat["limits"] = {"dv_budget_m_s": 0.1}
    assert outcome(0.54) == "alarmed"


def chances(orbits, e=0.0, thruster=None, limits=None):
    sat = {"name": "sat", "mass_kg": 100, "thruster": thruster or {}, "limits": limits or {}}
    sat["orbit"] = {"a_km": A_M / 1e3, "e": e, "i_deg": 50}
    tables = {"epoch": "2026-01-01T00:00:00Z", "environment": {}, "spacecraft": [sat]}
    mission = Mission(np.random.default_rng(0), tables, [], 0.0, False)
    return burns(mission, mission.coast(), 0.0, orbits * PERIOD_S)


def gap(**rows):
    return np.array([rows.get(row, FREE) for row in ("a", "ex", "ey", "i", "node", "place")], float)


@pytest.mark.parametrize(
    ("e", "gap_m", "dv_over_rate_m"),
    [
        (0, gap(a=1000, ex=0, ey=0), 500),  # Hohmann
        (0, gap(a=0, ex=1000, ey=0), 500),
        (0, gap(i=600, node=800), 1000),
        (0.05, gap(a=1000), 500 * math.sqrt(0.95 / 1.05)),  # At perigee, by vis-viva
        (0, gap(a=0, place=30_000), 2 * 30_000 / (3 * 10 * math.tau)),  # Phasing
    ],
)
def test_the_cost_of_impulses_is_the_textbook_one(e, gap_m, dv_over_rate_m):
    dv_m_s = chances(10, e).least_dv_m_s(gap_m, 0.1)
    assert dv_m_s == pytest.approx(RATE_RAD_S * dv_over_rate_m, rel=0.02)


def test_the_least_thrust_is_edelbaums():
    least_m_s2 = chances(40).least_acceleration_m_s2(gap(i=1000))
    assert least_m_s2 * 40 * PERIOD_S == pytest.approx(math.pi / 2 * RATE_RAD_S * 1000, rel=0.01)
    least_m_s2 = chances(40, limits={"max_duty": 0.25}).least_acceleration_m_s2(gap(a=1000))
    assert least_m_s2 * 10 * PERIOD_S == pytest.approx(RATE_RAD_S * 500, rel=0.01)


def test_one_way_thrust_cannot_descend():
    with pytest.raises(InfeasibleError):
        chances(5, thruster={"directions": [[0, 1, 0]]}).least_dv_m_s(gap(a=-1000), 0.1)
