"""The flight parameters in force, and the lead times that follow from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fsw.dynamics.onboard import FiniteBurn
from fsw.dynamics.turning import Turning
from fsw.guidance.plan import Burn
from fsw.guidance.request import Intervention
from fsw.guidance.targets import target_model
from fsw.planning.planner import LARGE_FLEET, Urgency
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import Goal
from interfaces.timebase import NEVER_NS, bounded_ns, next_multiple, to_ns

# Nothing can mend the errors of thrust that is already ordered. So thrust that is steered all the
# way to arrival is ordered only this share of the time to go ahead.
_STEERED_LEAD_SHARE = 1 / 8
_SLACK_HALF_LIFE_NS = to_ns(6000)  # About an orbit, so that one slow job is soon forgotten.
_EXTRA_PLANNING_NS = to_ns(240)  # Short beside an orbit, and long beside the time between jobs.


@dataclass
class Slack:
    """Extra time for the jobs of one urgency, because some were late in real time."""

    extra_ns: int = 0
    since_ns: int = 0


def _preparation_s(vehicle: Vehicle) -> float:
    """A body turns from anywhere while its thruster warms up."""
    thruster, turning = vehicle.thruster, Turning.of(vehicle)
    is_aimed = turning and turning.nozzles and vehicle.limits.max_off_pointing
    turn_s = turning.time_s(math.pi) if turning and is_aimed else 0.0
    return max(thruster.notice_s if thruster else 0.0, turn_s)


class Settings:
    """Tuned for a vehicle, its times allow for warm-up and for the turn to a burn."""

    def __init__(self, cycle_s: float, parameters: Parameters, slack: Sequence[Slack] = ()) -> None:
        self._slack = slack or [Slack() for _ in Urgency]
        self.cycle_ns = to_ns(cycle_s)
        self.notice_ns = max(2 * self.cycle_ns, to_ns(1))
        """The least time from a command to its burn, which leaves room to send it again."""
        self.tune(parameters)

    def tune(self, parameters: Parameters, vehicle: Vehicle | None = None) -> None:
        self.parameters, self._asked_lead_ns = parameters, to_ns(parameters.check_lead_s)
        self.preparation_ns = to_ns(_preparation_s(vehicle)) if vehicle else 0
        """From the ordering of a burn until the vehicle is ready for it."""
        cycles = max(math.ceil(to_ns(parameters.planning_s) / self.cycle_ns), 1)
        self.planning_ns = cycles * self.cycle_ns
        """From the start of a planning job to the cycle that takes its result."""

    @property
    def lead_ns(self) -> int:
        """From a check point to its burn."""
        return max(self._asked_lead_ns, self._least_lead_ns)

    @property
    def _least_lead_ns(self) -> int:
        return self.soonest_burn_ns(0) + self.notice_ns

    def allow_for(self, urgency: Urgency, late_ns: int, now_ns: int) -> None:
        """Leave later jobs twice as long as this one is late, so that their burns can be flown."""
        slack = self._slack[urgency]
        if 2 * late_ns > slack.extra_ns:
            slack.extra_ns = 2 * (late_ns + self.cycle_ns)
        elif slack.extra_ns and now_ns > slack.since_ns + _SLACK_HALF_LIFE_NS:
            slack.extra_ns //= 2
        else:
            return
        slack.since_ns = now_ns

    def _job_ns(self, urgency: Urgency) -> int:
        return self.planning_ns + self._slack[urgency].extra_ns

    def cycle_from_ns(self, time_ns: int) -> int:
        """The first cycle at this time or later."""
        return next_multiple(time_ns - 1, self.cycle_ns)

    def soonest_burn_ns(self, now_ns: int, urgency: Urgency = Urgency.CHECK_POINT) -> int:
        """The first burn that a job which starts now can order."""
        return now_ns + self._job_ns(urgency) + self.notice_ns + self.preparation_ns

    def first_burn_ns(self, purpose: Goal | Intervention, now_ns: int) -> int:
        """The same for a new pass, which leaves time for a check point unless delay costs fuel."""
        is_due = isinstance(purpose, Goal) and target_model(purpose).due_s is not None
        if is_due and not purpose.notice_s:
            return self.soonest_burn_ns(now_ns, Urgency.ROUTINE)
        published_ns = now_ns + self._job_ns(Urgency.ROUTINE)
        return published_ns + to_ns(purpose.notice_s) + self.lead_ns + self.cycle_ns

    def extra_planning_ns(self, goal: Goal, fleet_size: int) -> int:
        """Extra time for a keeping plan in a large fleet, so that several are made at once."""
        if fleet_size < LARGE_FLEET or target_model(goal).due_s is not None:
            return 0
        return _EXTRA_PLANNING_NS // self.cycle_ns * self.cycle_ns

    def settled_ns(self, arrival_s: float) -> int:
        """When the last burn's status is in, and a pass can be judged."""
        return min(to_ns(arrival_s) + self.notice_ns, NEVER_NS - 1)

    def check_ns(self, burn: Burn, firing: FiniteBurn, arrival_s: float) -> int:
        """A burn's check point."""
        lead_ns = self.lead_ns
        if burn.span_s:
            steering_ns = bounded_ns(_STEERED_LEAD_SHARE * (arrival_s - firing.start_s))
            lead_ns = min(lead_ns, max(steering_ns, self._least_lead_ns))
        return max(bounded_ns(firing.start_s) - lead_ns, 0)
