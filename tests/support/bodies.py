"""A cubesat with a body, flown by commands that a test writes down."""

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.run.loops import lock_step
from groundsim.run.simulation import Simulation
from groundsim.scenario import parse_scenario
from groundsim.scoring.log import FlightLog
from interfaces.messages.attitude import Point
from interfaces.messages.cycles import Coast, Reply
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_ns

FACES_M2 = [0.037, 0.06, 0.195]
CUBESAT = {
    "duration_s": 3000,
    "spacecraft": [
        {
            "name": "cube",
            "mass_kg": 5,
            "orbit": {"altitude_km": 500, "i_deg": 0},
            "body": {"faces_m2": FACES_M2, "slew_deg_s": 0.5, "settle_s": 60},
            "thruster": {"thrust_n": 0.001, "isp_s": 1500, "body_directions": [[0, 0, 2]]},
        }
    ],
}
NADIR = Rotation.from_matrix([[0, 0, -1], [1, 0, 0], [0, -1, 0]])  # Columns: T, −N and −R.


def cubesat(overrides=None):
    return parse_scenario(CUBESAT, overrides=overrides)


def rotation(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, axis=-1))


def point(start_s, expires_s, pitch_deg=90, number=1):
    """Pitched by 90°, z is along the track."""
    attitude = NADIR * Rotation.from_euler("y", pitch_deg, degrees=True)
    return Point(
        spacecraft="cube",
        id=number,
        start_ns=to_ns(start_s),
        expires_ns=to_ns(expires_s),
        quaternion=np.roll(attitude.as_quat(), 1).tolist(),
    )


def fire(start_s, duration_s, number=1, **keys):
    start_ns = to_ns(start_s)
    times = {"start_ns": start_ns, "expires_ns": start_ns, "duration_ns": to_ns(duration_s)}
    return Fire(spacecraft="cube", id=number, force_rtn_n=(0.0, 0.001, 0.0), **times, **keys)


class ScriptedFlight:
    """Sends the commands of each time, which cut a coast short, and keeps what it hears."""

    def __init__(self, scenario, script, most_cycles=100):
        self.peers, self._script, self._cycle_ns = [self], script, scenario.cycle_ns
        self.states, self.attitudes, self.statuses, self.log = {}, {}, [], FlightLog()
        simulation = Simulation(scenario)
        lock_step(simulation, self, self.log.add, most_cycles)
        self.history = simulation.history()

    def restart(self, faults):
        pass

    def send(self, inputs):
        pass

    def replies_to(self, inputs):
        self.statuses += inputs.thrusters
        if isinstance(inputs, Coast):
            inputs = Coast.model_validate(vars(inputs))
            cycles = zip(inputs.state_array(), inputs.quaternion_array(), strict=True)
        else:
            states = [s.position_m + s.velocity_m_s for s in inputs.navigation]
            cycles = [(states, [each.quaternion for each in inputs.attitudes])]
        for k, (states, attitudes) in enumerate(cycles):
            time_ns = inputs.time_ns + k * self._cycle_ns
            for heard, rows in (self.states, states), (self.attitudes, attitudes):
                if len(rows):
                    heard[time_ns / 1e9] = list(rows[0])
            if commands := self._script.get(time_ns / 1e9, ()):
                break
        return [Reply(sequence=inputs.sequence, time_ns=time_ns, commands=commands)]

    def off_nadir_deg(self, *times_s):
        measured = rotation([self.attitudes[time_s] for time_s in times_s])
        return np.degrees((NADIR.inv() * measured).magnitude())
