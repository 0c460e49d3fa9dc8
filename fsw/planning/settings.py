"""The flight parameters in force, and the lead times that follow from them."""

import math

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import Burn
from fsw.guidance.targets import target_model
from interfaces.config.flight import Parameters
from interfaces.messages.telecommands import Goal
from interfaces.timebase import NEVER_NS, bounded_ns, next_multiple, to_ns

# Nothing can mend the errors of thrust that is already ordered. So thrust that is steered all the
# way to arrival is ordered only this share of the time to go ahead.
_STEERED_LEAD_SHARE = 1 / 8


class Settings:
    def __init__(self, cycle_s: float, parameters: Parameters) -> None:
        self.cycle_ns = to_ns(cycle_s)
        self.notice_ns = max(2 * self.cycle_ns, to_ns(1))
        """The least time from a command to its burn, which leaves room to send it again."""
        self.tune(parameters)

    def tune(self, parameters: Parameters) -> None:
        self.parameters = parameters
        cycles = max(math.ceil(to_ns(parameters.planning_s) / self.cycle_ns), 1)
        self.planning_ns = cycles * self.cycle_ns
        """From the start of a planning job to the cycle that takes its result."""
        self._least_lead_ns = self.planning_ns + 2 * self.notice_ns
        self.lead_ns = max(to_ns(parameters.check_lead_s), self._least_lead_ns)
        """From a check point to its burn."""

    def cycle_from_ns(self, time_ns: int) -> int:
        """The first cycle at this time or later."""
        return next_multiple(time_ns - 1, self.cycle_ns)

    def soonest_burn_ns(self, now_ns: int) -> int:
        """The first burn that a job which starts now can order."""
        return now_ns + self.planning_ns + self.notice_ns

    def first_burn_ns(self, goal: Goal, now_ns: int) -> int:
        """The same for a new pass, which leaves time for a check point unless delay costs fuel."""
        if target_model(goal).is_timed:
            return self.soonest_burn_ns(now_ns)
        return now_ns + self.planning_ns + self.lead_ns + self.cycle_ns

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
