"""The missions of benchmarks/keeping.py, cut short, judged from truth."""

from pathlib import Path

import pytest

from groundsim.scenario import load_scenario

MISSIONS = Path(__file__).parents[2] / "benchmarks" / "missions"

pytestmark = pytest.mark.slow


def mission(name, days):
    return load_scenario(MISSIONS / f"{name}.toml", overrides={"duration_s": days * 86400})


@pytest.mark.parametrize(
    ("name", "days", "most_burns"),
    [("s1-elements", 10, 6), ("tandem-x", 6, 24), ("goce", 2, 45), ("weekly-cubesat", 16, 2)],
)
def test_a_mission_is_kept_in_few_burns_on_the_fuel_that_it_needs(fly, name, days, most_burns):
    results = fly(mission(name, days))
    (goal,) = results.goals
    assert results.passed, results
    assert 0 < len(results.burns) <= most_burns
    assert goal.keeping_dv_m_s < 1.05 * goal.needed_dv_m_s + 0.05


def test_a_follower_stays_behind_a_leader_that_burns(fly):
    results = fly(mission("follow-the-leader", 5))
    assert results.passed, results
    assert {burn.spacecraft for burn in results.burns} == {"leader", "follower"}
    assert not [event for event in results.events if event.severity != "info"]
