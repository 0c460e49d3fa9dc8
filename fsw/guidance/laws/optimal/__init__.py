"""The fuel-optimal law: any target, within the vehicle's limits, with a bound on its cost."""

from fsw.guidance.laws.optimal.law import Optimal

__all__ = ["Optimal"]
