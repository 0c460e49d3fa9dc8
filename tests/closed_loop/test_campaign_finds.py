"""Runs of the example campaigns that once failed."""

import pytest

from groundsim.campaign.design import Design
from groundsim.scenario import load_scenario
from tests.support.plugins import ROOT


@pytest.fixture(scope="module")
def fly_run(fly):
    design = Design(load_scenario(ROOT / "examples/campaigns/faulty-formations.toml"), "example")
    return lambda run: fly(design.tables, design.run(run).overrides)


def test_a_weak_burn_shortly_before_a_close_pass_is_screened_at_once(fly_run):
    results = fly_run(118)
    assert results.summary.closest_approach.distance_m >= 150
    assert results.passed, results
