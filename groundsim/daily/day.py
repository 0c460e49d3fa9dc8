"""`day.json`: what a day found, and what the next one needs. Times are ns from its `epoch`."""

import json
from pathlib import Path
from typing import Literal, Self

from pydantic import AwareDatetime

from groundsim.open_loop.defaults import Traits
from groundsim.results.folder import DAY
from groundsim.results.results import damaged
from groundsim.scenario.model import Onboard
from interfaces import wording
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.files import InputError
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import ComingBurn, Event, Figures, GoalStatus
from interfaces.messages.thrusters import BurnStatus
from interfaces.schema import Flag, Model, Name, Nanoseconds, Number, Vector
from interfaces.timebase import to_ns, to_s

FORMAT = 1


class Manoeuvre(Model):
    """A burn as it is commanded: the Δv is what the thruster would give at its rating."""

    spacecraft: Name
    start_ns: int
    duration_ns: Nanoseconds
    dv_rtn_m_s: Vector

    @property
    def end_ns(self) -> int:
        return self.start_ns + self.duration_ns


class Assessment(Model):
    burn: Manoeuvre
    found_ns: Nanoseconds | None = None
    """When the filter told of it, if nobody else had. `burn` is then as the filter saw it."""

    achieved_rtn_m_s: Vector | None = None
    sigma_rtn_m_s: Vector | None = None
    delay_s: Number = 0.0
    is_final: Flag = False
    """All the fixes that its fit takes were in."""

    @property
    def is_commanded(self) -> bool:
        return self.found_ns is None

    @property
    def as_achieved(self) -> Manoeuvre:
        start_ns = self.burn.start_ns + to_ns(self.delay_s)
        dv_m_s = self.achieved_rtn_m_s or self.burn.dv_rtn_m_s
        return self.burn.model_copy(update={"start_ns": start_ns, "dv_rtn_m_s": dv_m_s})


class Encounter(Model):
    spacecraft: Name
    coasting: Figures
    planned: Figures | None = None


class Outlook(Model):
    burns: tuple[ComingBurn, ...] = ()
    """Expected after the sheet's."""

    errors_m: tuple[tuple[Nanoseconds, Number], ...] = ()
    """From the goal's target, if the sheet is flown."""


class Findings(Model):
    last_fixes_ns: dict[Name, Nanoseconds]
    end_ns: Nanoseconds
    """Of the sheet."""

    sheet: tuple[Manoeuvre, ...]
    assessments: tuple[Assessment, ...]
    encounters: tuple[Encounter, ...]
    outlooks: dict[Name, Outlook]
    goals: tuple[GoalStatus, ...]
    expected_events: tuple[Event, ...]
    alarms: tuple[Event, ...]
    """Of the events so far and those expected: what needs an operator's eye, errors first."""

    warnings: tuple[str, ...] = ()


class Service(Model):
    """What the flight service had been told, and had said, by the time of its restart file."""

    time_ns: Nanoseconds
    onboard: Onboard
    parameters: Parameters
    vehicles: tuple[Vehicle, ...]
    masses_kg: dict[Name, Number]
    firings: tuple[tuple[BurnStatus, Manoeuvre], ...]
    """The burns that it knew of, and were not over."""

    orders: tuple[Telecommand, ...]
    """The scenario's goals and telecommands."""

    used_ids: tuple[Name, ...]
    goals: dict[Name, GoalStatus]


class Day(Model):
    format: Literal[1] = 1
    epoch: AwareDatetime
    findings: Findings
    traits: Traits
    service: Service | None
    """None while the fixes are too few to settle the `traits`. The next day then starts afresh."""

    ledger: tuple[Assessment, ...]
    """Every burn since the first fix."""

    conjunctions: tuple[Telecommand, ...]
    fixes: dict[Name, tuple[tuple[Nanoseconds, tuple[Number, ...]], ...]]
    """The last hours', in GCRF."""

    def date(self, time_ns: int | None) -> str:
        return wording.date(self.epoch, None if time_ns is None else to_s(time_ns))

    @classmethod
    def load(cls, folder: Path) -> Self:
        if not (folder / DAY).is_file():
            raise InputError(f"{folder}: no {DAY} here; name the folder of a finished daily run")
        try:
            text = (folder / DAY).read_bytes()
            if (found := json.loads(text)["format"]) != FORMAT:
                raise InputError(f"{folder}: its format, {found}, is too new; upgrade Orbitkeeper")
            return cls.model_validate_json(text)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise damaged(folder, error) from None
