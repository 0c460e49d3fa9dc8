"""The flight side's public Python names. All else in `fsw` may change between releases."""

from fsw.guidance.law import Law
from fsw.guidance.plan import Axis, Burn, Free, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.finite_burns import flyable
from fsw.planning.pricing.quotes import Quote, QuotedBurn, plan
from interfaces.files import InputError

__all__ = [
    "Axis",
    "Burn",
    "Free",
    "InputError",
    "Law",
    "NoPlanError",
    "Plan",
    "Problem",
    "Quote",
    "QuotedBurn",
    "flyable",
    "plan",
]
