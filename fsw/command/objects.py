"""The `track` telecommand: it gives an object its prior, and adds one that is new."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fsw.command.fleet import Fleet
from fsw.executive.refusal import RefusedError
from fsw.fdir.fault_protection import FaultProtection
from fsw.navigation.objects.prior import prior_of
from fsw.snapshot.schema import CoreState
from fsw.telemetry.outbox import Outbox
from interfaces import wording
from interfaces.astro.arrays import Array, State
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import Track
from interfaces.messages.telemetry import Figures
from interfaces.schema import MAX_SPACECRAFT
from interfaces.timebase import to_s

_GUESSED_MASS_KG = 100.0  # With no area given either, it has no effect.


class ObjectIntake:
    def __init__(
        self, fleet: Fleet, outbox: Outbox, protection: FaultProtection, state: CoreState
    ) -> None:
        self._fleet, self._navigator = fleet, fleet.navigator
        self._outbox, self._protection, self._state = outbox, protection, state

    def prepare(self, action: Track) -> Callable[[], None]:
        self._vehicle(action)
        return partial(self._take, action)

    def begin_waiting(self) -> None:
        """A prior waits until there is a spacecraft to estimate its object against."""
        navigator, waiting = self._navigator, self._state.priors
        for name, action in list(waiting.items()):
            index = navigator.index[name]
            if not any(map(navigator.is_tracked, navigator.observers)):
                return
            del waiting[name]
            try:
                state, covariance = self._prior(action, navigator.vehicles[index])
            except RefusedError as error:
                self._outbox.event(name, "error", "nav-lost", f"its prior is dropped: {error}")
                continue
            observer = navigator.begin(index, state, covariance)
            apart = wording.length(navigator.tracks[index].filter.range_m)
            seer, figures = navigator.vehicles[observer].name, Figures(other=name)
            self._outbox.event(seer, "info", "prior-taken", f"{name} is about {apart} off", figures)
            self._protection.reconfigure()
            for executive in self._fleet.executives.values():
                executive.replan(index, f"{name} has a new prior")
                executive.wake()

    def _take(self, action: Track) -> None:
        navigator, vehicle = self._navigator, self._vehicle(action)
        self._prior(action, vehicle)
        for executive in self._fleet.executives.values():
            if executive.approach.steers_by(vehicle.name) and not executive.is_safe:
                raise RefusedError(
                    f"{executive.name} is near {vehicle.name}, and would be blind without the"
                    " estimate in hand; send a retreat, and the track once it is outside"
                )
        if (index := navigator.index.get(vehicle.name)) is None:
            navigator.add(vehicle)
            self._state.newest_tags_ns.append(-1)
        else:
            navigator.set_vehicle(index, vehicle, vehicle.mass_kg)
        if index is None or action.mass_kg:
            self._state.vehicles[vehicle.name] = vehicle
        if action.tle is None and action.time_ns is None:
            action = action.model_copy(update={"time_ns": self._outbox.time_ns})
        self._state.priors[vehicle.name] = action
        self.begin_waiting()

    def _vehicle(self, action: Track) -> Vehicle:
        navigator = self._navigator
        keys = action.model_dump(
            include={"mass_kg", "drag_area_m2", "srp_area_m2"}, exclude_none=True
        )
        if (index := navigator.index.get(action.object)) is None:
            if len(navigator.vehicles) >= MAX_SPACECRAFT:
                raise RefusedError(f"there are {MAX_SPACECRAFT} spacecraft already, the most")
            old = {"name": action.object, "mass_kg": _GUESSED_MASS_KG, "cooperative": False}
        elif navigator.vehicles[index].cooperative:
            raise RefusedError(f"{action.object} sends fixes; track is for an object that does not")
        else:
            old = navigator.vehicles[index].model_dump()
        if old.get("body") and keys.keys() - {"mass_kg"}:
            raise RefusedError(f"{action.object} has a body, whose faces are its areas; give none")
        return Vehicle.model_validate(old | keys)

    def _prior(self, action: Track, vehicle: Vehicle) -> tuple[State, Array]:
        try:
            with np.errstate(all="ignore"):
                model, now_s = self._navigator.whole_model, to_s(self._outbox.time_ns)
                return prior_of(action, vehicle, model, now_s)
        except ValueError as error:
            raise RefusedError(str(error)) from None
