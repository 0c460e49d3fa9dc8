"""The optimal law in closed loop, judged from truth. The scenarios hold the figures to meet."""

import pytest

from groundsim.scenario import load_scenario
from tests.support.random_goals import NOISE, THRUST_ERRORS, random_goal

BEST_KNOWN_ON_THREE_AXES_M_S = {
    "pco": 1.319,
    "gco": 1.178,
    "pco-resize": 2.952,
    "gco-resize": 1.256,
}


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


@pytest.mark.parametrize(
    "name",
    [
        *(f"optimal-{case}" for case in BEST_KNOWN_ON_THREE_AXES_M_S),
        "optimal-anderson",
        "optimal-basilisk",
        "optimal-sengupta",
        "optimal-sengupta-no-radial",
        "keep-out",
        "pco-keeping",
        *slow("demo", "passive-safety", "low-thrust", "drag-make-up"),
        *slow("pco-keeping-drag", "geo-keeping"),
    ],
)
def test_a_bundled_scenario_meets_its_expectations(fly, name):
    results = fly(name)
    assert results.passed, results
    assert "goal-at-risk" not in {event.name for event in results.events}


@pytest.mark.parametrize(("case", "best_m_s"), BEST_KNOWN_ON_THREE_AXES_M_S.items())
def test_vaddis_transfers_on_three_axes(fly, case, best_m_s):
    layout = {"spacecraft.deputy.thruster.layout": "three-axis"}
    results = fly(f"optimal-{case}", layout | {"expect": [{"max_dv_m_s": 1.005 * best_m_s}]})
    assert results.passed, results


def test_a_rendezvous_arrives_through_noise_and_errors_of_thrust(fly):
    results = fly(
        "optimal-sengupta",
        {
            "navigation": NOISE,
            "spacecraft.chaser.errors": THRUST_ERRORS,
            "goal.0.tolerance_m": 5,
            "expect": [{"max_dv_m_s": 95, "max_velocity_error_m_s": 0.05}],
        },
    )
    assert results.passed, results


def test_a_thruster_at_80_percent_costs_next_to_nothing_more(fly):
    results = fly(
        "optimal-pco-resize",
        {
            "navigation": NOISE,
            "spacecraft.deputy.errors": THRUST_ERRORS | {"thrust_scale": 0.8},
            "duration_s": 30000,
            "goal.0.tolerance_m": 5,
            "expect": [{"max_dv_m_s": 1.05 * 2.639}],
        },
    )
    assert results.passed, results


@pytest.mark.parametrize("seed", [0, 2, 3, *slow(1, *range(4, 40))])
def test_a_random_goal_is_met_and_no_limit_is_broken(fly, seed):
    goal, noisy = random_goal(seed), seed % 4 > 0
    results = fly(goal.scenario(noisy))
    assert results.passed, results
    assert noisy or results.goals[0].dv_m_s > 0.999 * results.goals[0].bound_m_s
    longest_s = goal.thruster.get("max_burn_s", float("inf"))
    for burn, following in zip(results.burns, [*results.burns[1:], None], strict=True):
        assert burn.duration_s <= longest_s + 1e-6
        if following:
            gap_s = following.start_s - burn.start_s - burn.duration_s
            assert gap_s >= goal.thruster["min_gap_s"] - 1e-6


@pytest.mark.slow
def test_two_deputies_swap_places_and_keep_out_from_each_other(fly):
    scenario = load_scenario("demo").to_data()
    chief, alpha, bravo = scenario["spacecraft"][:3]
    goals = [
        {"spacecraft": one["name"], "target": {"kind": "formation", **other["orbit"]}}
        for one, other in ((alpha, bravo), (bravo, alpha))
    ]
    changes = {"duration_s": 20000, "goal": goals, "expect": [{"min_distance_m": 100}]}
    results = fly(scenario | {"spacecraft": [chief, alpha, bravo]} | changes)
    assert results.passed, results
