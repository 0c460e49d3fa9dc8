"""What all the parts of the flight core share."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from fsw.dynamics.onboard import onboard_model
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from interfaces.config.flight import FlightConfig, Parameters

T = TypeVar("T")


class Submit(Protocol):
    """Runs a job off the cycle, as `concurrent.futures.Executor.submit` does."""

    def __call__(self, job: Callable[[], T], /) -> Future[T]: ...


class Board(Settings):
    def __init__(self, config: FlightConfig, outbox: Outbox, submit: Submit | None) -> None:
        self.config = config
        self.outbox = outbox
        self.submit = submit
        self.model = onboard_model(config.onboard, config.epoch)
        self.navigator = Navigator(config, self.model)
        super().__init__(config.cycle_s, config.parameters)

    @property
    def now_ns(self) -> int:
        return self.outbox.time_ns

    def tune(self, parameters: Parameters) -> None:
        super().tune(parameters)
        self.navigator.tune(parameters)
