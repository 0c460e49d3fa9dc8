"""Scenarios: what they may say, how they are found and checked, and what each side gets of them."""

from groundsim.bundled import bundled_scenarios
from groundsim.scenario.loading import load_scenario, parse_scenario, scenario_data
from groundsim.scenario.model import Scenario

__all__ = ["Scenario", "bundled_scenarios", "load_scenario", "parse_scenario", "scenario_data"]
