"""Basilisk is the truth, and Orbitkeeper's flight service reconfigures a formation in it.

    pip install 'orbitkeeper[basilisk]'
    fsw serve flight.toml --endpoint tcp://127.0.0.1:5570 &
    python reconfigure.py tcp://127.0.0.1:5570

The case is that of Basilisk's own formation reconfiguration example. Nothing of Orbitkeeper is
imported here. A third spacecraft, of which the flight service is never told, coasts on the target
orbit, and the deputy is judged by its distance from that one.
"""

import math
import sys

import numpy as np

# Basilisk's helpers for gravity and plotting fetch data when imported, so none is used.
from Basilisk.simulation.extForceTorque import ExtForceTorque
from Basilisk.simulation.gravityEffector import GravBodyData, GravBodyVector
from Basilisk.simulation.spacecraft import Spacecraft
from Basilisk.utilities import orbitalMotion
from Basilisk.utilities.SimulationBaseClass import SimBaseClass
from link import Link, Thruster

MU_M3_S2 = 3.986004415e14
MASS_KG, EXHAUST_SPEED_M_S = 500.0, 220 * 9.80665
STEP_NS = 200_000_000
EXACT = {"position_sigma_m": 0, "velocity_sigma_m_s": 0}  # The states are the truth itself.
TOLERANCE_M = 5.0

# a in m, e, then i, node, perigee and mean anomaly in radians.
CHIEF = np.array([11_000e3, 0.4, *np.radians([60, 90, 60, 40])])
FIRST_OFFSET = 1e-4 * np.array([3 * CHIEF[0], -2, 1, 4, -1, 2])
TARGET_OFFSET = 1e-4 * np.array([0, 1, 2, -1, -2, -3])
PERIOD_NS = round(math.tau * math.sqrt(CHIEF[0] ** 3 / MU_M3_S2) * 1e9)


class World:
    def __init__(self):
        self.time_ns, self.dv_m_s = 0, 0.0
        self._simulation, self._earth = SimBaseClass(), GravBodyData()
        self._earth.planetName, self._earth.mu, self._earth.isCentralBody = "earth", MU_M3_S2, True
        task = self._simulation.CreateNewTask("truth", STEP_NS)
        self._simulation.CreateNewProcess("process").addTask(task)
        offsets = {"chief": 0, "deputy": FIRST_OFFSET, "target": TARGET_OFFSET}
        self._fleet = {name: self._launch(CHIEF + offset) for name, offset in offsets.items()}
        self._engine = ExtForceTorque()
        self._fleet["deputy"].addDynamicEffector(self._engine)
        self._simulation.AddModelToTask("truth", self._engine)
        self._simulation.InitializeSimulation()
        self._step_to(0, np.zeros(3))

    def state(self, name):
        state = self._fleet[name].scStateOutMsg.read()
        return {"position_m": list(state.r_BN_N), "velocity_m_s": list(state.v_BN_N)}

    def advance(self, to_ns, thruster):
        """A coast is one call to Basilisk. A burn is steered step by step."""
        if not any(thruster.force_rtn_n(self.time_ns, to_ns)):
            self._step_to(to_ns, np.zeros(3))
        while self.time_ns < to_ns:
            force_n = thruster.force_rtn_n(self.time_ns, self.time_ns + STEP_NS)
            self._step_to(self.time_ns + STEP_NS, force_n @ self._deputy_rtn_axes())
            hub, impulse_n_s = self._fleet["deputy"].hub, math.hypot(*force_n) * STEP_NS / 1e9
            self.dv_m_s += impulse_n_s / hub.mHub
            hub.mHub -= impulse_n_s / EXHAUST_SPEED_M_S

    def _launch(self, elements):
        orbit = orbitalMotion.ClassicElements()
        orbit.a, orbit.e, orbit.i, orbit.Omega, orbit.omega, mean_anomaly = elements
        orbit.f = orbitalMotion.E2f(orbitalMotion.M2E(mean_anomaly, orbit.e), orbit.e)
        craft = Spacecraft()
        craft.hub.mHub = MASS_KG
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = orbitalMotion.elem2rv(MU_M3_S2, orbit)
        craft.gravField.setGravBodies(GravBodyVector([self._earth]))
        self._simulation.AddModelToTask("truth", craft)
        return craft

    def _deputy_rtn_axes(self):
        """In the middle of the coming step."""
        position, velocity = map(np.array, self.state("deputy").values())
        radial, normal = position + velocity * STEP_NS / 2e9, np.cross(position, velocity)
        axes = np.array([radial, np.cross(normal, radial), normal])
        return axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def _step_to(self, time_ns, force_n):
        self._engine.extForce_N = force_n.tolist()
        self._simulation.ConfigureStopTime(time_ns)
        self._simulation.ExecuteSimulation()
        self.time_ns = time_ns


def goal():
    angles = "di_deg", "draan_deg", "dargp_deg", "dmean_anomaly_deg"
    target = {"kind": "differences", "chief": "chief", "de": float(TARGET_OFFSET[1])}
    target |= zip(angles, np.degrees(TARGET_OFFSET[2:]).tolist(), strict=True)
    action = {"kind": "goal", "target": target, "by_ns": PERIOD_NS, "tolerance_m": TOLERANCE_M}
    return {"type": "telecommand", "id": "reconfigure", "spacecraft": ["deputy"], "action": action}


def main(endpoint):
    link, world, thruster = Link(endpoint), World(), Thruster("deputy")
    misses_m = []  # From the deadline, which is after one orbit, through the next orbit.
    for now_ns in range(0, 2 * PERIOD_NS, link.welcome["cycle_ns"]):
        world.advance(now_ns, thruster)
        reply = link.cycle(
            time_ns=now_ns,
            navigation=[
                {"spacecraft": name, "time_ns": now_ns, **world.state(name), **EXACT}
                for name in link.welcome["spacecraft"]
            ],
            thrusters=thruster.reports(now_ns),
            telecommands=[] if now_ns else [goal()],
        )
        for command in reply["commands"]:
            thruster.obey(command, now_ns)
        for event in reply["events"]:
            print(f"{now_ns / 1e9:7.0f} s  {event['name']}: {event['text']}")
        if now_ns >= PERIOD_NS:
            misses_m.append(
                math.dist(*(world.state(n)["position_m"] for n in ("deputy", "target")))
            )

    print(f"Fuel: {world.dv_m_s:.4f} m/s")
    print(f"Miss at the deadline: {misses_m[0]:.3f} m")
    print(f"Largest miss in the next orbit: {max(misses_m):.3f} m")
    return 0 if max(misses_m) <= TOLERANCE_M else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
