"""Scenarios: what they may say, how they are found and checked, and what each side gets of them."""

from groundsim.bundled import bundled_scenarios
from groundsim.scenario.loading import load_scenario, parse_scenario, scenario_data
from groundsim.scenario.model import Scenario
from groundsim.scenario.source import Source, load

__all__ = [
    "Scenario",
    "Source",
    "bundled_scenarios",
    "load",
    "load_scenario",
    "parse_scenario",
    "scenario_data",
]
