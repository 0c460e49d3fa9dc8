"""The `fsw` command on a toy core, which starts at once and shows any input lost or repeated.

Run it as `python -m tests.support.fake_fsw`.
"""

import sys
import types
import zlib

from interfaces.codec import encode
from interfaces.messages.cycles import Cycle, Reply
from interfaces.messages.navigation import NavigationState
from interfaces.messages.telecommands import Result
from interfaces.messages.telemetry import Event, GoalStatus, MeanElements, Telemetry
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_ns

MEAN = MeanElements(a_m=7.1e6, e=0.001, i_rad=1.0, raan_rad=0.0, argp_rad=0.0, mean_anomaly_rad=0.0)


class FlightCore:
    """Fires once for each goal, with a force that is a checksum of all navigation so far."""

    timeline = ()

    def __init__(self, config, planner=None):
        self.config = config
        self.time_ns, self.checksum, self.results, self.burns = None, 0, {}, 0

    def plans_in_hand(self, most_burns):
        return ()

    def snapshot(self):
        return {key: getattr(self, key) for key in ("time_ns", "checksum", "results", "burns")}

    @classmethod
    def restore(cls, config, snapshot, planner=None):
        core = cls(config)
        vars(core).update(snapshot)
        return core

    def amend_orders(self, unsent, sent, skip_ids=0):
        self.burns += skip_ids

    def step(self, cycle):
        if self.time_ns is not None and cycle.time_ns <= self.time_ns:
            return Reply(sequence=cycle.sequence, time_ns=self.time_ns)
        self.time_ns = cycle.time_ns
        for state in cycle.navigation:
            self.checksum = zlib.crc32(encode(state), self.checksum)
        parts = {key: [] for key in ("commands", "results", "goals", "events", "telemetry")}
        parts["modes"] = {}
        for telecommand in cycle.telecommands:
            if telecommand.id not in self.results:
                self.results[telecommand.id] = self.time_ns
                self._obey(telecommand, parts)
            time_ns = self.results[telecommand.id]
            parts["results"].append(Result(id=telecommand.id, time_ns=time_ns, accepted=True))
        if self.time_ns % to_ns(self.config.telemetry_s) == 0:
            parts["telemetry"] = [self._telemetry(craft) for craft in self.config.spacecraft]
        return Reply(sequence=cycle.sequence, time_ns=self.time_ns, **parts)

    def coast(self, coast):
        telemetry = []
        for index, states in enumerate(coast.state_array().tolist()):
            time_ns = coast.time_ns + index * to_ns(self.config.cycle_s)
            navigation = [
                NavigationState(
                    spacecraft=name, time_ns=time_ns, position_m=state[:3], velocity_m_s=state[3:]
                )
                for name, state in zip(coast.spacecraft, states, strict=True)
            ]
            telemetry += self.step(Cycle(time_ns=time_ns, navigation=navigation)).telemetry
        return Reply(sequence=coast.sequence, time_ns=self.time_ns, telemetry=telemetry)

    def _obey(self, telecommand, parts):
        action = telecommand.action
        for name in telecommand.spacecraft:
            about = {"time_ns": self.time_ns, "spacecraft": name}
            parts["events"].append(Event(**about, severity="info", name=action.kind, text="taken"))
            if action.kind == "safe":
                parts["modes"][name] = "safe"
            if action.kind == "goal":
                parts["commands"].append(self._fire(name))
                parts["goals"].append(
                    GoalStatus(**about, goal=telecommand.id, state="flying", target=action.target)
                )

    def _fire(self, name):
        self.burns += 1
        start_ns = self.time_ns + to_ns(self.config.parameters.check_lead_s)
        return Fire(
            spacecraft=name,
            id=self.burns,
            start_ns=start_ns,
            duration_ns=10**9,
            expires_ns=start_ns,
            force_rtn_n=(0.0, 0.5 + self.checksum / 2**33, 0.0),
        )

    def _telemetry(self, vehicle):
        return Telemetry(
            time_ns=self.time_ns,
            spacecraft=vehicle.name,
            mode="standby" if vehicle.thruster else None,
            mean=MEAN,
            a_sigma_m=1.0,
            position_m=(7.1e6, 0.0, self.checksum / 2**32),
            position_sigma_rtn_m=(1.0, 1.0, 1.0),
            navigation_age_ns=0,
            drag_scale=1.0,
            thrust_scale=1.0,
            mass_kg=vehicle.mass_kg,
            dv_m_s=0.0,
        )


def stand_in(name, **members):
    sys.modules[name] = types.ModuleType(name)
    vars(sys.modules[name]).update(members)


if __name__ == "__main__":
    stand_in("fsw.core", FlightCore=FlightCore, warm_up=lambda config: None)
    stand_in("fsw.service.rehearsal", rehearse=lambda: None)

    from fsw.cli import main

    main()
