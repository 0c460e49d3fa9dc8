"""An operator's own burn. It is checked like any plan, and never changed."""

from fsw.guidance.law import Law
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal

MANUAL_GOAL = Goal(target=ChangeTarget(da_km=0.0), law="manual")
"""Stands in for the goal that a manual burn does not have."""

_NO_GOAL = "manual takes no goal; send a burn telecommand"


class Manual(Law):
    def unfit(self, problem: Problem) -> str | None:
        return _NO_GOAL

    def plan(self, problem: Problem) -> Plan:
        raise NoPlanError(_NO_GOAL)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return plan
