"""Telecommands that change what the flight side knows or is tuned to, and their read-back."""

from collections.abc import Callable
from functools import partial

from pydantic import ValidationError

from fsw.command import vehicles
from fsw.command.fleet import Fleet
from fsw.executive.disturbances import Disturbances
from fsw.executive.refusal import RefusedError
from fsw.fdir.fault_protection import FaultProtection
from fsw.fdir.table import MONITORS
from fsw.planning.settings import Settings
from fsw.telemetry.figures import burn_figures
from fsw.telemetry.outbox import Outbox
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import (
    Configuration,
    Configure,
    Disturbance,
    SetParameter,
    SwitchMonitor,
)
from interfaces.timebase import to_s

Work = Callable[[], None]


class Upkeep:
    """`changed` holds each vehicle that differs from the flight configuration."""

    def __init__(
        self,
        fleet: Fleet,
        settings: Settings,
        outbox: Outbox,
        protection: FaultProtection,
        disturbances: Disturbances,
        changed: dict[str, Vehicle],
    ) -> None:
        self._fleet, self._navigator, self._settings = fleet, fleet.navigator, settings
        self._outbox, self._protection, self._disturbances = outbox, protection, disturbances
        self._changed = changed

    def configuration(self, indices: list[int]) -> Configuration:
        fleet = {index: vehicles.read_back(self._navigator, index) for index in indices}
        return Configuration(
            parameters=self._settings.parameters,
            spacecraft=tuple(fleet.values()),
            monitors_off={v.name: self._protection.switched_off(i) for i, v in fleet.items()},
        )

    def prepare_parameter(self, action: SetParameter) -> Work:
        values = self._settings.parameters.model_dump()
        if action.name not in values:
            raise RefusedError(
                f"no parameter is named {action.name!r}; choose from {', '.join(values)}"
            )
        is_count = isinstance(values[action.name], int) and float(action.value).is_integer()
        values[action.name] = int(action.value) if is_count else action.value
        try:
            return partial(self._tune, Parameters.model_validate(values), action)
        except ValidationError as error:
            raise RefusedError(f"{action.name}: {error.errors()[0]['msg']}") from error

    def prepare_vehicles(self, indices: list[int], change: Configure) -> Work:
        if not (text := vehicles.describe(change)):
            raise RefusedError("it changes nothing; give limits, thruster, a mass or an area")
        outcomes = {index: vehicles.changed(self._navigator, index, change) for index in indices}
        for vehicle, _ in outcomes.values():
            executive, thruster = self._fleet.executives.get(vehicle.name), vehicle.thruster
            if executive and thruster and executive.branch >= thruster.branches:
                raise RefusedError(f"branch {executive.branch} is in use; choose another first")
        return partial(self._set_vehicles, outcomes, text)

    def prepare_switch(self, indices: list[int], switch: SwitchMonitor) -> Work:
        if switch.name not in MONITORS:
            known = ", ".join(MONITORS)
            raise RefusedError(f"no monitor is named {switch.name!r}; choose from {known}")
        return partial(self._switch, indices, switch)

    def reset_calibration(self, indices: list[int]) -> None:
        for index in indices:
            self._protection.reset_calibration(index)
            name = self._navigator.vehicles[index].name
            if executive := self._fleet.executives.get(name):
                executive.pointing.reset_calibration()
                executive.tune(self._settings.parameters)
            self._outbox.event(name, "info", "calibration-reset", "the thruster is taken as rated")

    def announce(self, indices: list[int], notice: Disturbance) -> None:
        self._disturbances.add(indices, notice, self._outbox.time_ns)
        start_s = to_s(notice.start_ns)
        span_s = start_s, start_s + notice.duration_s
        figures = burn_figures(notice.dv_rtn_m_s, *span_s, sigma_m_s=notice.sigma_m_s)
        text = f"a change of velocity is expected at {self._outbox.date(notice.start_ns)}"
        for index in indices:
            name = self._navigator.vehicles[index].name
            self._outbox.event(name, "info", "notice-taken", text, figures)
            for executive in self._fleet.executives.values():
                if executive.leader == name:
                    executive.follow_leader()

    def _tune(self, parameters: Parameters, action: SetParameter) -> None:
        self._settings.tune(parameters)
        self._navigator.tune(parameters)
        self._outbox.event("", "info", "parameter-set", f"{action.name} = {action.value:g}")
        for executive in self._fleet.executives.values():
            executive.tune(parameters)
            executive.wake()

    def _set_vehicles(self, outcomes: dict[int, tuple[Vehicle, float]], text: str) -> None:
        for index, (vehicle, mass_kg) in outcomes.items():
            self._navigator.set_vehicle(index, vehicle, mass_kg)
            self._changed[vehicle.name] = vehicle
            self._outbox.event(vehicle.name, "info", "vehicle-changed", text)
            if executive := self._fleet.executives.get(vehicle.name):
                executive.start_afresh("the vehicle's figures have changed")
        self._protection.reconfigure()

    def _switch(self, indices: list[int], switch: SwitchMonitor) -> None:
        for index in indices:
            self._protection.switch(index, switch.name, switch.on)
            self._outbox.event(
                self._navigator.vehicles[index].name,
                "info" if switch.on else "warning",
                "monitor-switched",
                f"the {switch.name} monitor is {'on' if switch.on else 'off'}",
            )
