"""Every body's attitude control, and the sensors that measure how it lies."""

from collections.abc import Callable, Collection

import numpy as np

from groundsim.hardware.attitude_control import AttitudeControl
from groundsim.hardware.noise import White
from groundsim.scenario.model import Scenario
from groundsim.truth.attitude import AttitudeLeg
from groundsim.truth.fleet import ATTITUDE, Fleet
from interfaces.astro import quaternions
from interfaces.astro.arrays import Array
from interfaces.messages.attitude import AttitudeCommand, PointStatus

_SMALLEST_DRAW = 256


class Attitudes:
    def __init__(self, scenario: Scenario, fleet: Callable[[], Fleet]) -> None:
        bodies = {k: craft for k, craft in enumerate(scenario.spacecraft) if craft.body}
        self.controls = {
            craft.name: AttitudeControl(scenario, index, craft.body, fleet)
            for index, craft in bodies.items()
            if craft.body
        }
        self._names, self._rows = scenario.names, list(bodies)
        self._turning = dict(self.controls)
        self._unsent: list[PointStatus] = []
        self._sigmas_rad = np.radians([[c.errors.attitude_sigma_deg] for c in bodies.values()])
        self._sources = [White(scenario.seed, "attitude", name) for name in self.controls]
        self._errors, self._first_cycle = np.zeros((0, len(bodies), 4)), 0

    def command(self, command: AttitudeCommand, now_ns: int) -> None:
        """Truth must have been advanced to the last cycle, and no further than now."""
        name = command.spacecraft
        if control := self.controls.get(name):
            self._unsent.append(control.command(command, now_ns))
            self._turning[name] = control
        else:
            self._unsent.append(
                PointStatus(
                    spacecraft=name, id=command.id, state="rejected", reason="it has no body"
                )
            )

    def statuses(self, cut_off: Collection[str]) -> tuple[PointStatus, ...]:
        """A spacecraft that is cut off answers once its link is back."""
        sent = tuple(status for status in self._unsent if status.spacecraft not in cut_off)
        self._unsent = [status for status in self._unsent if status.spacecraft in cut_off]
        return sent

    def legs(self, since_ns: int) -> list[AttitudeLeg]:
        """All that start at this time or later, as they stand. The times asked for must rise."""
        self._turning = {n: c for n, c in self._turning.items() if c.legs[-1].start_ns >= since_ns}
        return [leg for control in self._turning.values() for leg in control.legs_from(since_ns)]

    def flown(self, end_ns: int) -> list[list[AttitudeLeg]]:
        """Each spacecraft's legs up to this time."""
        every = (self.controls[n].legs_from(0) if n in self.controls else [] for n in self._names)
        return [[leg for leg in own if leg.start_ns < end_ns] for own in every]

    def measure(self, cycle: int, truth: Array, unseen: Collection[str]) -> tuple[list[str], Array]:
        """The bodies that are heard, and their quaternions from this cycle on, by [cycle, body].

        A cycle's sample is the same however cycles are batched.
        """
        measured = truth[:, self._rows, ATTITUDE]
        if self._sigmas_rad.any():
            measured = quaternions.product(measured, self._errors_from(cycle, len(truth)))
        heard = {k: name for k, name in enumerate(self.controls) if name not in unseen}
        return list(heard.values()), measured[:, list(heard)] if unseen else measured

    def _errors_from(self, cycle: int, count: int) -> Array:
        if (missing := cycle + count - self._first_cycle - len(self._errors)) > 0:
            draws = np.stack([each.draw(max(missing, _SMALLEST_DRAW)) for each in self._sources], 1)
            self._errors = np.concatenate(
                [self._errors, quaternions.about(self._sigmas_rad * draws)]
            )
        self._errors, self._first_cycle = self._errors[cycle - self._first_cycle :], cycle
        return self._errors[:count]
