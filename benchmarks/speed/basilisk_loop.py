"""The peer: Basilisk keeps a formation in one process, with J2, 1 s steps and no logging.

python -m benchmarks.speed.basilisk_loop SPACECRAFT SECONDS

Basilisk's helpers for gravity and plotting fetch data when imported, so none is used.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from Basilisk.fswAlgorithms.meanOEFeedback import meanOEFeedback
from Basilisk.simulation.extForceTorque import ExtForceTorque
from Basilisk.simulation.gravityEffector import GravBodyData, GravBodyVector
from Basilisk.simulation.simpleNav import SimpleNav
from Basilisk.simulation.spacecraft import Spacecraft
from Basilisk.utilities.SimulationBaseClass import SimBaseClass

from interfaces.astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2

STEP_NS = 10**9
RADIUS_M, INCLINATION_RAD, SPACING_RAD = 7100e3, 0.87, 1e-4
EQUINOCTIAL = 1


def oblate_earth():
    earth = GravBodyData()
    earth.planetName, earth.isCentralBody = "earth", True
    earth.mu, earth.radEquator = MU_M3_S2, EARTH_RADIUS_M
    zonals = 1.0, 0.0, -J2 / math.sqrt(5)
    lines = [f"{EARTH_RADIUS_M},{MU_M3_S2},0,2,2,1,0,0"]
    for degree, zonal in enumerate(zonals):
        lines += [f"{degree},{order},{0.0 if order else zonal},0.0" for order in range(degree + 1)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "field.txt"
        path.write_text("\n".join(lines) + "\n")
        earth.useSphericalHarmonicsGravityModel(str(path), 2)
    return earth


class Member:
    """The spacecraft at this place in a string. Python must keep hold of all its modules."""

    def __init__(self, simulation, earth, place):
        self.place, self.body, self.navigation = place, Spacecraft(), SimpleNav()
        plane = np.array([[1, 0, 0], [0, math.cos(INCLINATION_RAD), math.sin(INCLINATION_RAD)]])
        cos, sin = math.cos(0.5 + place * SPACING_RAD), math.sin(0.5 + place * SPACING_RAD)
        hub = self.body.hub
        hub.mHub, hub.IHubPntBc_B = 500.0, np.diag([800.0] * 3).tolist()
        hub.r_CN_NInit = (RADIUS_M * ([cos, sin] @ plane)).tolist()
        hub.v_CN_NInit = (math.sqrt(MU_M3_S2 / RADIUS_M) * ([-sin, cos] @ plane)).tolist()
        self.body.gravField.setGravBodies(GravBodyVector([earth]))
        self.navigation.scStateInMsg.subscribeTo(self.body.scStateOutMsg)
        simulation.AddModelToTask("truth", self.body, 2)
        simulation.AddModelToTask("truth", self.navigation, 1)

    def follow(self, simulation, chief):
        """Feedback on mean elements takes it to twice its first distance, and holds it there."""
        law, thruster = self.law, self.thruster = meanOEFeedback(), ExtForceTorque()
        law.mu, law.req, law.J2, law.oeType = MU_M3_S2, EARTH_RADIUS_M, J2, EQUINOCTIAL
        law.K = np.diag([1e7] * 6).ravel().tolist()
        law.targetDiffOeMean = [0.0] * 5 + [2 * self.place * SPACING_RAD]
        law.chiefTransInMsg.subscribeTo(chief.navigation.transOutMsg)
        law.deputyTransInMsg.subscribeTo(self.navigation.transOutMsg)
        thruster.cmdForceInertialInMsg.subscribeTo(law.forceOutMsg)
        self.body.addDynamicEffector(thruster)
        simulation.AddModelToTask("truth", thruster, 3)
        simulation.AddModelToTask("flight", law)

    def position_m(self):
        return self.navigation.transOutMsg.read().r_BN_N


def main(count, duration_s):
    simulation, earth = SimBaseClass(), oblate_earth()
    for name, priority in (("truth", 2), ("flight", 1)):
        process = simulation.CreateNewProcess(f"{name} process", priority)
        process.addTask(simulation.CreateNewTask(name, STEP_NS))
    chief, *deputies = (Member(simulation, earth, place) for place in range(count))
    for deputy in deputies:
        deputy.follow(simulation, chief)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(round(duration_s * 1e9))
    simulation.ExecuteSimulation()
    apart_m = math.dist(chief.position_m(), deputies[-1].position_m())
    print(f"The last deputy ends {apart_m:.1f} m from the chief.")


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
