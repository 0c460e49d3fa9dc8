"""Flies a scenario: truth in this process, the flight service in another."""

from typing import TYPE_CHECKING

from groundsim.run.process import FlightProcess

if TYPE_CHECKING:
    from groundsim.run.runner import fly

__all__ = ["FlightProcess", "fly"]


def __getattr__(name: str) -> object:
    """`fly` is slow to import, and a flight process can be loading meanwhile."""
    if name != "fly":
        raise AttributeError(name)
    from groundsim.run.runner import fly

    return fly
