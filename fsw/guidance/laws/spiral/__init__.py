"""Transfers of any length, planned on orbit-averaged elements and flown a leg at a time."""

from fsw.guidance.laws.spiral.estimate import is_long
from fsw.guidance.laws.spiral.law import first_leg, next_leg, outcome

__all__ = ["first_leg", "is_long", "next_leg", "outcome"]
