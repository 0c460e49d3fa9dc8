"""What a run of replies told the ground, to compare a journal with another core's answers to it."""

import math
from collections.abc import Iterable

from interfaces.messages.cycles import Reply
from interfaces.messages.telemetry import Event, GoalStatus, PlanReport
from interfaces.timebase import to_ns

# Check points may change a published burn by about this much in any case.
_SAME_TIME_NS, _SAME_DV_SHARE = to_ns(60), 0.1


class Published:
    def __init__(self, replies: Iterable[Reply]) -> None:
        """Of each goal, spacecraft's plan and kind of error, the latest."""
        self.goals: dict[tuple[str, str], GoalStatus] = {}
        self.plans: dict[str, PlanReport] = {}
        self.errors: dict[tuple[str, str], Event] = {}
        for reply in replies:
            self.goals |= {(each.spacecraft, each.goal): each for each in reply.goals}
            self.plans |= {each.spacecraft: each for each in reply.plans}
            self.errors |= {
                (each.spacecraft, each.name): each
                for each in reply.events
                if each.severity == "error"
            }

    def is_matched_by(self, own: "Published") -> bool:
        return (
            self.goals.keys() == own.goals.keys()
            and self.plans.keys() == own.plans.keys()
            and all(own.goals[key].state == goal.state for key, goal in self.goals.items())
            and all(_is_same_plan(plan, own.plans[name]) for name, plan in self.plans.items())
        )

    def verdicts_only_in(self, own: "Published") -> list[GoalStatus]:
        ended = {k for k, goal in self.goals.items() if goal.state not in ("flying", "holding")}
        told = {(key, goal.state) for key, goal in self.goals.items()}
        return [
            goal
            for key, goal in own.goals.items()
            if not (goal.state == "flying" or key in ended or (key, goal.state) in told)
        ]

    def errors_only_in(self, own: "Published") -> list[Event]:
        return [event for key, event in own.errors.items() if key not in self.errors]


def _is_same_plan(told: PlanReport, own: PlanReport) -> bool:
    return (
        told.number in (0, own.number)  # The first release gave plans no number.
        and len(told.burns) == len(own.burns)
        and all(
            abs(old.nominal_ns - new.nominal_ns) <= _SAME_TIME_NS
            and math.dist(old.dv_rtn_m_s, new.dv_rtn_m_s)
            <= _SAME_DV_SHARE * math.hypot(*old.dv_rtn_m_s)
            for old, new in zip(told.burns, own.burns, strict=True)
        )
    )
