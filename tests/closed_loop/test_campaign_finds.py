"""Hard runs of the example campaigns."""

import pytest

from benchmarks import safe_formations
from groundsim.campaign.design import Design
from groundsim.scenario import load_scenario
from tests.support.plugins import ROOT


@pytest.fixture(scope="module")
def fly_run(fly):
    design = Design(load_scenario(ROOT / "examples/campaigns/faulty-formations.toml"), "example")
    return lambda run, changes=(): fly(design.tables, design.run(run).overrides | dict(changes))


def test_a_weak_burn_shortly_before_a_close_pass_is_screened_at_once(fly_run):
    results = fly_run(118)
    assert results.summary.closest_approach.distance_m >= 150
    assert results.passed, results


def test_keeping_does_not_plan_an_orbit_ahead_on_an_estimate_fresh_from_a_burn(fly_run):
    results = fly_run(565)
    assert results.goals[0].error_m < 5
    assert results.passed, results


def test_passive_safety_covers_a_link_that_is_lost_between_two_burns(fly_run):
    unsafe = fly_run(537, {"spacecraft.deputy.limits.passive_safety_s": 0})
    assert unsafe.summary.closest_approach.distance_m < 150
    results = fly_run(537, {"spacecraft.deputy.limits.passive_safety_s": 6000})
    assert results.summary.closest_approach.distance_m >= 150


@pytest.mark.parametrize("draw", [62, 111, 341, 521], ids=["dead", "stuck", "erring", "late"])
def test_it_keeps_out_for_good_after_a_thruster_fault(fly, draw):
    design = Design(load_scenario(safe_formations.CAMPAIGN), "example")
    results = fly(safe_formations.drawn(design, draw))
    assert results.spacecraft["deputy"].mode == "safe"
    assert results.summary.closest_approach.distance_m >= 150
