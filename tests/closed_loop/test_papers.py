"""The papers' cases in closed loop. Each bundled scenario holds its figures as expectations."""

import math

import numpy as np
import pytest

from groundsim.scenario import load_scenario

QUICK = [
    "opm",
    "ipm",
    "opm-then-ipm",
    "schaub-alfriend",
    "anderson-1",
    "anderson-2",
    "anderson-3",
    "vaddi-pco",
    "vaddi-gco",
    "vaddi-pco-resize",
    "vaddi-gco-resize",
    "vaddi-along-track",
]
LONG = ["anderson-1-perturbed", "anderson-3-perturbed", "sengupta-pulses"]
LONGEST_BURN_M_S = 880 * 300 / 30_000


def slow(values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


@pytest.mark.parametrize("name", [*QUICK, *slow(LONG)])
def test_a_papers_case_meets_its_figures(fly, name):
    results = fly(name)
    assert results.passed, results
    assert results.summary.expectations
    assert "goal-at-risk" not in {event.name for event in results.events}


@pytest.mark.parametrize("seed", [*range(3), *slow(range(3, 40))])
def test_opm_and_ipm_hold_their_accuracy_on_random_orbits_up_to_the_longest_burn(fly, seed):
    rng = np.random.default_rng(seed)
    orbit = {
        "a_km": rng.uniform(6900, 7100),
        "e": rng.uniform(0.0005, 0.003),
        "i_deg": rng.uniform(20, 110),
        "mean": True,
    } | {key: rng.uniform(0, 360) for key in ("raan_deg", "argp_deg", "mean_anomaly_deg")}
    share = 0.98 * LONGEST_BURN_M_S / 7600  # of the orbital speed
    first, second = rng.uniform(-share, share, 2)
    de = max(2 * (first - second), -orbit["e"])
    changes = {
        "opm": {"di_deg": math.degrees(rng.uniform(-share, share)), "draan_deg": 0},
        "ipm": {"da_km": (4 * first - de) * orbit["a_km"], "de": de},
    }
    for law, change in changes.items():
        overrides = {
            "duration_s": 13_000,
            "spacecraft.freighter.orbit": orbit,
            "goal.0.target": {"kind": "change"} | change,
            "expect": [],
        }
        (goal,) = fly(law, overrides).goals
        assert (goal.met, goal.passes) == (True, 1), (law, goal)
        assert goal.error_m < 2


@pytest.mark.slow
def test_cost_never_rises_on_a_finer_grid_that_holds_the_coarser(fly):
    runs = {n: fly("anderson-3", {"goal.0.impulses": n, "expect": []}) for n in (4, 8, 12, 36, 72)}
    assert all(results.passed for results in runs.values())
    costs = {count: results.goals[0].dv_m_s for count, results in runs.items()}
    assert costs[4] >= costs[8] >= costs[72]
    assert costs[4] >= costs[12] >= costs[36] >= costs[72]


def test_four_deputies_keep_their_phases_and_spend_alike(fly):
    results = fly("vaddi-four-deputies")
    assert results.passed, results
    members = results.goals[0].members
    turns_deg = [m.target.phase_deg - 90 * k for k, m in enumerate(members)]
    assert [math.remainder(turn, 360) for turn in turns_deg] == pytest.approx([0] * 4, abs=0.1)
    assert np.ptp([member.dv_m_s for member in members]) < 0.015


def test_senguptas_rendezvous_uses_no_radial_thrust(fly):
    results = fly("sengupta")
    assert results.passed, results
    assert sum(abs(burn.dv_r_m_s) for burn in results.burns) < 1e-3 * results.goals[0].dv_m_s


@pytest.mark.slow
def test_rendezvous_steers_out_thrust_errors_until_its_last_seconds(fly):
    errors = {"thrust_sigma": 0.01, "pointing_sigma_deg": 0.5}
    (goal,) = fly("sengupta", {"spacecraft.chaser.errors": errors, "expect": []}).goals
    assert goal.error_m < 0.5
    assert goal.velocity_error_m_s < 0.05


@pytest.mark.slow
def test_rendezvous_feeds_back_noise_thrust_errors_and_j2(fly):
    overrides = {
        "environment": {"gravity_degree": 6},
        "navigation": load_scenario("vaddi-keeping").navigation.model_dump(),
        "spacecraft.chaser.errors": {"thrust_scale": 0.97, "pointing_sigma_deg": 0.2},
        "expect": [{"max_dv_m_s": 200.0, "max_velocity_error_m_s": 0.05}],
    }
    results = fly("sengupta", overrides)
    assert results.passed, results
