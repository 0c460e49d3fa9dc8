"""A 12U in Basilisk: a box with reaction wheels, attitude control and one fixed thruster.

All of it is Basilisk's own modules. The thruster is 3 % weak and 1° askew, and its line misses the
centre of mass, so the wheels work while it fires. The flight service is told none of that.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

# Basilisk's helpers for gravity and plotting fetch data when imported, so none is used.
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms.attTrackingError import attTrackingError
from Basilisk.fswAlgorithms.hillPoint import hillPoint
from Basilisk.fswAlgorithms.mrpSteering import mrpSteering
from Basilisk.fswAlgorithms.rateServoFullNonlinear import rateServoFullNonlinear
from Basilisk.fswAlgorithms.rwMotorTorque import rwMotorTorque
from Basilisk.simulation.exponentialAtmosphere import ExponentialAtmosphere
from Basilisk.simulation.facetDragDynamicEffector import FacetDragDynamicEffector
from Basilisk.simulation.gravityEffector import GravBodyData, GravBodyVector
from Basilisk.simulation.reactionWheelStateEffector import ReactionWheelStateEffector
from Basilisk.simulation.simpleNav import SimpleNav
from Basilisk.simulation.spacecraft import Spacecraft
from Basilisk.simulation.thrusterDynamicEffector import ThrusterDynamicEffector
from Basilisk.utilities import RigidBodyKinematics, orbitalMotion
from Basilisk.utilities.simIncludeRW import rwFactory
from Basilisk.utilities.simIncludeThruster import thrusterFactory
from Basilisk.utilities.SimulationBaseClass import SimBaseClass

MU_M3_S2, RADIUS_M, J2 = 3.986004415e14, 6378136.3, 1.0826266835531513e-3
MASS_KG, INERTIA_KG_M2, FACES_M2 = 20.0, np.diag([0.25, 0.35, 0.4]), (0.053, 0.083, 0.25)
RATED_N, THRUST_N, ISP_S = 0.02, 0.0194, 70.0
NOZZLE, NOZZLE_AT_M = [0.0175, 0.0, 0.99985], [-0.0015, 0.0, -0.11]
NADIR = (0.5, -0.5, -0.5, 0.5)  # x along the track, and z to the Earth
STEP_NS = 1_000_000_000


class Smallsat:
    def __init__(self, a_m, i_rad):
        self.time_ns, self.fired_s = 0, 0.0
        self._simulation = SimBaseClass()
        task = self._simulation.CreateNewTask("all", STEP_NS)
        self._simulation.CreateNewProcess("process").addTask(task)
        self._craft, self._wheels = Spacecraft(), ReactionWheelStateEffector()
        self._launch(a_m, i_rad)
        # Basilisk keeps only pointers, so each module and message needs a name here.
        self._messages = []
        # The thruster comes first, so that it has read its valve before the step is flown.
        self._modules = [self._thruster(), self._craft, *self._air(), *self._attitude_control()]
        for module in self._modules:
            self._simulation.AddModelToTask("all", module)
        self._simulation.InitializeSimulation()
        self.advance(0, None, 0.0)

    def state(self):
        state = self._craft.scStateOutMsg.read()
        return {"position_m": list(state.r_BN_N), "velocity_m_s": list(state.v_BN_N)}

    def quaternion(self):
        """As the protocol has it: from the body's axes into RTN."""
        state = self._craft.scStateOutMsg.read()
        to_body = RigidBodyKinematics.MRP2C(state.sigma_BN)
        to_rtn = _rtn_axes(np.array(state.r_BN_N), np.array(state.v_BN_N))
        return RigidBodyKinematics.C2EP(to_body @ to_rtn.T).tolist()

    def mean_a_m(self):
        """Of a near circle, from the energy and the polar momentum, which J2 conserves."""
        position, velocity = map(np.array, self.state().values())
        a_m = radius_m = np.linalg.norm(position)
        energy = velocity @ velocity / 2 - MU_M3_S2 / radius_m
        energy += _oblateness(radius_m, (position[2] / radius_m) ** 2)
        for _ in range(3):
            sin2_i = 1 - np.cross(position, velocity)[2] ** 2 / (MU_M3_S2 * a_m)
            a_m = -MU_M3_S2 / 2 / (energy - _oblateness(a_m, sin2_i / 2))
        return a_m

    def advance(self, to_ns, quaternion, firing_s):
        """Its attitude control aims at the quaternion, and the valve opens for so long."""
        w, *vector = quaternion or NADIR
        self._error.sigma_R0R = (-math.copysign(1, w) * np.array(vector) / (1 + abs(w))).tolist()
        if firing_s:
            request = messaging.THRArrayOnTimeCmdMsgPayload()
            request.OnTimeRequest = [firing_s]
            self._valve.write(request, self.time_ns)
        self._simulation.ConfigureStopTime(to_ns)
        self._simulation.ExecuteSimulation()
        self._craft.hub.mHub -= firing_s * THRUST_N / (ISP_S * 9.80665)
        self.time_ns, self.fired_s = to_ns, self.fired_s + firing_s

    def _launch(self, a_m, i_rad):
        self._earth = earth = GravBodyData()
        earth.planetName, earth.isCentralBody = "earth", True
        earth.mu, earth.radEquator = MU_M3_S2, RADIUS_M
        terms = {(0, 0): 1.0, (2, 0): -J2 / math.sqrt(5)}
        rows = [f"{n},{m},{terms.get((n, m), 0.0)},0.0" for n in range(3) for m in range(n + 1)]
        with tempfile.TemporaryDirectory() as folder:
            field = Path(folder, "j2.txt")
            field.write_text("\n".join([f"{RADIUS_M},{MU_M3_S2},0,2,2,1,0,0", *rows, ""]))
            earth.useSphericalHarmonicsGravityModel(str(field), 2)
        self._craft.gravField.setGravBodies(GravBodyVector([earth]))

        mean, osculating = orbitalMotion.ClassicElements(), orbitalMotion.ClassicElements()
        mean.a, mean.e, mean.i, mean.Omega, mean.omega, mean.f = a_m, 0.002, i_rad, 0.5, 1.0, 0.0
        orbitalMotion.clMeanOscMap(RADIUS_M, J2, mean, osculating, 1)
        position, velocity = orbitalMotion.elem2rv(MU_M3_S2, osculating)
        hub = self._craft.hub
        hub.mHub, hub.IHubPntBc_B = MASS_KG, INERTIA_KG_M2.tolist()
        hub.r_CN_NInit, hub.v_CN_NInit = position, velocity
        to_body = RigidBodyKinematics.EP2C(NADIR) @ _rtn_axes(position, velocity)
        hub.sigma_BNInit = RigidBodyKinematics.C2MRP(to_body).tolist()

    def _air(self):
        air, drag = ExponentialAtmosphere(), FacetDragDynamicEffector()
        air.planetRadius, air.scaleHeight = RADIUS_M, 53e3
        air.baseDensity = 1e-11 * math.exp(350e3 / air.scaleHeight)
        air.addSpacecraftToModel(self._craft.scStateOutMsg)
        for area_m2, axis in zip(FACES_M2, np.eye(3), strict=True):
            for normal in axis, -axis:
                drag.addFacet(area_m2, 2.2, normal, np.zeros(3))
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[0])
        self._craft.addDynamicEffector(drag)
        return air, drag

    def _attitude_control(self):
        """It tracks the orbital frame with an offset, turning no faster than its slew rate."""
        self._factory = factory = rwFactory()
        for axis in np.eye(3):
            factory.create("custom", axis, maxMomentum=0.05, Omega_max=6000.0, u_max=0.007)
        factory.addToSpacecraft("wheels", self._wheels, self._craft)
        vehicle = messaging.VehicleConfigMsgPayload()
        vehicle.ISCPntB_B = INERTIA_KG_M2.ravel().tolist()
        vehicle, wheels = messaging.VehicleConfigMsg().write(vehicle), factory.getConfigMessage()
        self._messages += vehicle, wheels

        sensors, frame, self._error = SimpleNav(), hillPoint(), attTrackingError()
        sensors.scStateInMsg.subscribeTo(self._craft.scStateOutMsg)
        frame.transNavInMsg.subscribeTo(sensors.transOutMsg)
        self._error.attNavInMsg.subscribeTo(sensors.attOutMsg)
        self._error.attRefInMsg.subscribeTo(frame.attRefOutMsg)

        steering, servo, motors = mrpSteering(), rateServoFullNonlinear(), rwMotorTorque()
        steering.K1, steering.K3, steering.omega_max = 0.5, 5.0, math.radians(0.55)
        steering.guidInMsg.subscribeTo(self._error.attGuidOutMsg)
        servo.P, servo.Ki, servo.integralLimit = 0.15, 0.01, 0.01
        servo.guidInMsg.subscribeTo(self._error.attGuidOutMsg)
        servo.rateSteeringInMsg.subscribeTo(steering.rateCmdOutMsg)
        servo.vehConfigInMsg.subscribeTo(vehicle)
        servo.rwParamsInMsg.subscribeTo(wheels)
        servo.rwSpeedsInMsg.subscribeTo(self._wheels.rwSpeedOutMsg)
        motors.controlAxes_B = np.eye(3).ravel().tolist()
        motors.vehControlInMsg.subscribeTo(servo.cmdTorqueOutMsg)
        motors.rwParamsInMsg.subscribeTo(wheels)
        self._wheels.rwMotorCmdInMsg.subscribeTo(motors.rwMotorTorqueOutMsg)
        return sensors, frame, self._error, steering, servo, motors, self._wheels

    def _thruster(self):
        thruster, self._nozzles = ThrusterDynamicEffector(), thrusterFactory()
        keys = {"MaxThrust": THRUST_N, "steadyIsp": ISP_S, "MinOnTime": 0.0}
        self._nozzles.create("Blank_Thruster", NOZZLE_AT_M, NOZZLE, **keys)
        self._nozzles.addToSpacecraft("thruster", thruster, self._craft)
        self._valve = messaging.THRArrayOnTimeCmdMsg()
        thruster.cmdsInMsg.subscribeTo(self._valve)
        return thruster


def _oblateness(radius_m, sin2_latitude):
    """J2's potential energy, in m²/s²."""
    return MU_M3_S2 * J2 * RADIUS_M**2 / radius_m**3 * (3 * sin2_latitude - 1) / 2


def _rtn_axes(position, velocity):
    normal = np.cross(position, velocity)
    axes = np.array([position, np.cross(normal, position), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)
