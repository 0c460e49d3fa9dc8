"""What all the parts of the flight core share."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from fsw.executive.outbox import Outbox
from fsw.model.onboard import onboard_model
from fsw.navigation.navigator import Navigator
from interfaces.flight_config import FlightConfig, Parameters
from interfaces.timebase import bounded_ns, to_ns

T = TypeVar("T")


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

    def check_ns(self, start_s: float) -> int:
        """The check point of a burn that starts then."""
        return max(bounded_ns(start_s) - self.lead_ns, 0)

    def tune(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.navigator.tune(parameters)
        cycles = max(math.ceil(to_ns(parameters.planning_s) / self.cycle_ns), 1)
        self.planning_ns = cycles * self.cycle_ns
        """From the start of a planning job to the cycle that takes its outcome."""
        self.notice_ns = max(2 * self.cycle_ns, to_ns(1))
        """The least time from an order to its burn, which leaves room to send it again."""
        least_ns = self.planning_ns + 2 * self.notice_ns
        self.lead_ns = max(to_ns(parameters.check_lead_s), least_ns)
        """From a check point to its burn."""
