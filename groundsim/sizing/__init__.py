"""A mission's Δv and propellant over its whole life, with no flight."""

from groundsim.sizing.estimate import budget
from groundsim.sizing.result import Budget

__all__ = ["Budget", "budget"]
