"""The peer in the real world: Basilisk keeps a formation with 70×70 gravity and NRLMSISE-00.

python -m benchmarks.basilisk_real SECONDS STEP_SECONDS

It has no Sun, Moon, tides or solar pressure, its Earth does not turn, and it logs nothing.
"""

import math
import sys
import tempfile
from pathlib import Path

from Basilisk.architecture import messaging
from Basilisk.simulation.dragDynamicEffector import DragDynamicEffector
from Basilisk.simulation.msisAtmosphere import MsisAtmosphere
from Basilisk.utilities.SimulationBaseClass import SimBaseClass

from benchmarks.speed.basilisk_loop import Member, oblate_earth
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.gravity_fields import MAX_DEGREE, normalised_coefficients

WEATHER = [10.0] * 21 + [150.0] * 2  # Basilisk's messages of ap, then those of F10.7.


def real_earth():
    earth, (cosine, sine) = oblate_earth(), normalised_coefficients()
    lines = [f"{EARTH_RADIUS_M},{MU_M3_S2},0,{MAX_DEGREE},{MAX_DEGREE},1,0,0", "0,0,1.0,0.0"]
    for n in range(1, MAX_DEGREE + 1):
        lines += [f"{n},{m},{cosine[n, m]},{sine[n, m]}" for m in range(n + 1)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "field.txt"
        path.write_text("\n".join(lines) + "\n")
        earth.useSphericalHarmonicsGravityModel(str(path), MAX_DEGREE)
    return earth


def main(duration_s, step_s):
    simulation, earth, air = SimBaseClass(), real_earth(), MsisAtmosphere()
    for name, priority in (("truth", 2), ("flight", 1)):
        process = simulation.CreateNewProcess(f"{name} process", priority)
        process.addTask(simulation.CreateNewTask(name, round(step_s * 1e9)))
    chief, deputy = members = [Member(simulation, earth, place) for place in range(2)]
    deputy.follow(simulation, chief)

    air.planetRadius, air.epochDoy = EARTH_RADIUS_M, 1
    weather = [
        messaging.SwDataMsg().write(messaging.SwDataMsgPayload(dataValue=v)) for v in WEATHER
    ]
    for index, message in enumerate(weather):
        air.swDataInMsgs[index].subscribeTo(message)
    simulation.AddModelToTask("truth", air, 1)
    for index, member in enumerate(members):
        drag = member.drag = DragDynamicEffector()
        drag.coreParams.projectedArea, drag.coreParams.dragCoeff = 1.0, 2.2
        air.addSpacecraftToModel(member.body.scStateOutMsg)
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[index])
        member.body.addDynamicEffector(drag)
        simulation.AddModelToTask("truth", drag, 3)

    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(round(duration_s * 1e9))
    simulation.ExecuteSimulation()
    apart_m = math.dist(chief.position_m(), deputy.position_m())
    density_kg_m3 = air.envOutMsgs[0].read().neutralDensity
    print(f"They end {apart_m:.1f} m apart, in air of {density_kg_m3:.2g} kg/m³.")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
