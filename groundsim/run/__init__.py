"""Flies a scenario: truth in this process, the flight service in another."""

from groundsim.run.process import FlightProcess
from groundsim.run.runner import fly

__all__ = ["FlightProcess", "fly"]
