"""The flight side's public Python names. All else in `fsw` may change between releases."""

from fsw.guidance.flyable import flyable
from fsw.guidance.law import Law
from fsw.guidance.plan import Axis, Burn, Free, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.pricing.quotes import Quote, QuotedBurn, plan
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
