"""What all the parts of the flight core share."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from fsw.dynamics.onboard import FiniteBurn, onboard_model
from fsw.guidance.plan import Burn
from fsw.navigation.navigator import Navigator
from fsw.telemetry.outbox import Outbox
from interfaces.config.flight import FlightConfig, Parameters
from interfaces.timebase import bounded_ns, to_ns

T = TypeVar("T")

_LEAD_SHARE_OF_TIME_TO_GO = 1 / 8


class Submit(Protocol):
    """Runs a job off the cycle, as `concurrent.futures.Executor.submit` does."""

    def __call__(self, job: Callable[[], T], /) -> Future[T]: ...


class Board:
    def __init__(self, config: FlightConfig, outbox: Outbox, submit: Submit | None) -> None:
        self.config = config
        self.outbox = outbox
        self.submit = submit
        self.model = onboard_model(config.onboard, config.epoch)
        self.navigator = Navigator(config, self.model)
        self.cycle_ns = to_ns(config.cycle_s)
        self.tune(config.parameters)

    @property
    def now_ns(self) -> int:
        return self.outbox.time_ns

    def check_ns(self, burn: Burn, firing: FiniteBurn, arrival_s: float) -> int:
        """A burn's check point.

        Thrust that is steered all the way to arrival is ordered later and later as that nears,
        since nothing can mend the errors of what is already ordered.
        """
        lead_ns = self.lead_ns
        if burn.span_s:
            steering_ns = bounded_ns(_LEAD_SHARE_OF_TIME_TO_GO * (arrival_s - firing.start_s))
            lead_ns = min(lead_ns, max(steering_ns, self._least_lead_ns))
        return max(bounded_ns(firing.start_s) - lead_ns, 0)

    def tune(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.navigator.tune(parameters)
        cycles = max(math.ceil(to_ns(parameters.planning_s) / self.cycle_ns), 1)
        self.planning_ns = cycles * self.cycle_ns
        """From the start of a planning job to the cycle that takes its outcome."""
        self.notice_ns = max(2 * self.cycle_ns, to_ns(1))
        """The least time from an order to its burn, which leaves room to send it again."""
        self._least_lead_ns = self.planning_ns + 2 * self.notice_ns
        self.lead_ns = max(to_ns(parameters.check_lead_s), self._least_lead_ns)
        """From a check point to its burn."""
