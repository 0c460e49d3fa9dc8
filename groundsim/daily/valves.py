"""Stands in for the thrusters: it tells of the operator's burns, and obeys the service's orders."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from groundsim.daily.day import Manoeuvre, Service
from groundsim.daily.fixes import LONGEST_STEP_NS
from groundsim.hardware.driver import status_of
from groundsim.open_loop.feeder import Timed
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import Disturbance, Telecommand
from interfaces.messages.thrusters import (
    BurnStatus,
    Cancel,
    Fire,
    ThrusterCommand,
    ThrusterStatus,
    ValveStatus,
)
from interfaces.timebase import NEVER_NS, to_ns, to_s

NOTICE_NS = 2 * LONGEST_STEP_NS  # So some cycle tells of a burn before it starts.
_MOST_OVER_RATING = 1.5
_IMPULSE_S = 60.0  # A burn that needs no longer may be spread about its middle.


class Valves:
    def __init__(self, vehicles: Sequence[Vehicle], service: Service | None) -> None:
        self.masses_kg = (
            dict(service.masses_kg) if service else {v.name: v.mass_kg for v in vehicles}
        )
        """After the burns told of so far. Telemetry keeps it true."""
        firings = service.firings if service else ()
        self.told = {(burn.spacecraft, status.id): (status, burn) for status, burn in firings}
        self.first_free_ns = NEVER_NS
        """An operator's burn that starts sooner is history, and the service cannot cancel it."""
        self._thrusters = {vehicle.name: vehicle.thruster for vehicle in vehicles}
        self._waiting: list[tuple[int, Manoeuvre]] = []
        self._unsent: list[ThrusterStatus] = []

    def expect(self, timed: Iterable[tuple[int, Manoeuvre]]) -> list[Timed]:
        """Tell of each burn at its time. Gives notices for those that no thruster could make."""
        notices = []
        for time_ns, burn in timed:
            if not (fitting := self._within_rating(burn := _since_the_epoch(burn))):
                notices.append((time_ns, _notice_of(burn)))
            elif (burn.spacecraft, _id_of(fitting)) not in self.told:
                self._waiting.append((time_ns, fitting))
        self._waiting.sort(key=lambda timed: (timed[0], timed[1].start_ns))
        return notices

    def is_told(self, burn: Manoeuvre) -> bool:
        """By a status, and not by a notice."""
        return self._within_rating(burn) is not None

    @property
    def next_report_ns(self) -> int:
        return self._waiting[0][0] if self._waiting else NEVER_NS

    def statuses(self, now_ns: int) -> tuple[ThrusterStatus, ...]:
        while self.next_report_ns <= now_ns:
            self._announce(self._waiting.pop(0)[1])
        statuses, self._unsent = tuple(self._unsent), []
        return statuses

    def command(self, command: ThrusterCommand, now_ns: int) -> None:
        if isinstance(command, Fire):
            self._accept(command)
        elif isinstance(command, Cancel):
            self._cancel(command, now_ns)
        else:
            self._unsent.append(
                ValveStatus(**command.model_dump(exclude={"kind"}), since_ns=now_ns)
            )

    def _within_rating(self, burn: Manoeuvre) -> Manoeuvre | None:
        if not (thruster := self._thrusters[burn.spacecraft]):
            return None
        impulse_n_s = thruster.load(burn.dv_rtn_m_s) * self.masses_kg[burn.spacecraft]
        rated_ns = max(to_ns(impulse_n_s / thruster.thrust_n), 1)
        if rated_ns <= _MOST_OVER_RATING * burn.duration_ns:
            return burn
        start_ns = max(burn.start_ns - (rated_ns - burn.duration_ns) // 2, 0)
        spread = burn.model_copy(update={"start_ns": start_ns, "duration_ns": rated_ns})
        return spread if rated_ns <= to_ns(_IMPULSE_S) else None

    def _announce(self, burn: Manoeuvre) -> None:
        name, thruster = burn.spacecraft, self._thrusters[burn.spacecraft]
        assert thruster
        ratio_log = thruster.cost(burn.dv_rtn_m_s) / thruster.exhaust_speed_m_s
        propellant_kg = thruster.propellant_kg(self.masses_kg[name], burn.dv_rtn_m_s)
        force_n = np.multiply(burn.dv_rtn_m_s, propellant_kg / ratio_log / to_s(burn.duration_ns))
        status = BurnStatus(
            spacecraft=name,
            id=_id_of(burn),
            state="accepted",
            start_ns=burn.start_ns,
            duration_ns=burn.duration_ns,
            force_rtn_n=force_n.tolist(),
        )
        self._note(status, burn, propellant_kg)

    def _accept(self, fire: Fire) -> None:
        name, thruster = fire.spacecraft, self._thrusters[fire.spacecraft]
        assert thruster
        if (name, fire.id) in self.told:
            self._unsent.append(self.told[name, fire.id][0])
            return
        force_n, speed_m_s = thruster.cost(fire.force_rtn_n), thruster.exhaust_speed_m_s
        propellant_kg = force_n * to_s(fire.duration_ns) / speed_m_s
        cost_m_s = -speed_m_s * math.log1p(-propellant_kg / self.masses_kg[name])
        burn = Manoeuvre(
            spacecraft=name,
            start_ns=fire.start_ns,
            duration_ns=fire.duration_ns,
            dv_rtn_m_s=np.multiply(fire.force_rtn_n, cost_m_s / force_n).tolist(),
        )
        self._note(status_of(fire, "accepted", fire.duration_ns), burn, propellant_kg)

    def _note(self, status: BurnStatus, burn: Manoeuvre, propellant_kg: float) -> None:
        self.masses_kg[burn.spacecraft] -= propellant_kg
        self.told[burn.spacecraft, status.id] = status, burn
        self._unsent.append(status)

    def _cancel(self, cancel: Cancel, now_ns: int) -> None:
        status, burn = self.told[cancel.spacecraft, cancel.id]
        if burn.start_ns < self.first_free_ns:
            self._unsent.append(status.model_copy(update={"state": "done"}))
            return
        fired_ns = min(max(now_ns - burn.start_ns, 0), burn.duration_ns)
        status = status.model_copy(update={"state": "cancelled", "duration_ns": fired_ns})
        self._note(status, _part(burn, burn.start_ns, fired_ns), 0.0)


def _id_of(burn: Manoeuvre) -> int:
    """The same on whichever day it is told."""
    return burn.start_ns // 1000


def _since_the_epoch(burn: Manoeuvre) -> Manoeuvre:
    return burn if burn.start_ns >= 0 else _part(burn, 0, burn.end_ns)


def _part(burn: Manoeuvre, start_ns: int, duration_ns: int) -> Manoeuvre:
    dv_m_s = tuple(part * duration_ns / max(burn.duration_ns, 1) for part in burn.dv_rtn_m_s)
    terms = {"start_ns": start_ns, "duration_ns": duration_ns, "dv_rtn_m_s": dv_m_s}
    return burn.model_copy(update=terms)


def _notice_of(burn: Manoeuvre) -> Telecommand:
    duration_s = min(to_s(burn.duration_ns), 86400.0)
    notice = Disturbance(start_ns=burn.start_ns, duration_s=duration_s, dv_rtn_m_s=burn.dv_rtn_m_s)
    name = f"burn-{_id_of(burn)}-{burn.spacecraft}"[:64]
    return Telecommand(id=name, spacecraft=(burn.spacecraft,), action=notice)
