"""Keeps a target on the onboard model alone, with exact burns and an exact estimate."""

import math
from dataclasses import dataclass, field, replace

from fsw.guidance.constraints import check_plan
from fsw.guidance.optimal import Optimal
from fsw.guidance.problem import Problem
from tests.support.situations import after


@dataclass
class KeptFlight:
    last: Problem
    plans: list = field(default_factory=list)
    errors_m: list = field(default_factory=list)
    distances_m: list = field(default_factory=list)

    @property
    def burns(self):
        return [burn for plan in self.plans for burn in plan.burns]

    @property
    def dv_m_s(self):
        return self.last.request.spent_m_s

    @property
    def days(self):
        return self.last.request.own.time_s / 86400


def keep_for(task, days, each=lambda task: task):
    """`each` may change the problem before every review."""
    flight = KeptFlight(Problem(replace(task.request, holding=True)))
    while flight.days < days:
        task = each(flight.last)
        plan = Optimal().keep(task)
        check_plan(task, plan)
        request = replace(after(task, plan).request, keeping=plan.keeping)
        flight.last = Problem(request)
        flight.plans.append(plan)
        flight.errors_m.append(flight.last.aim((), request.own.time_s).error_m)
        if request.reference:
            flight.distances_m.append(math.dist(request.own.state[:3], request.reference.state[:3]))
    return flight
