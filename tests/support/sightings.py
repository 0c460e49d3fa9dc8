"""A servicer that sees a client, flown with the simulator and the flight core in this process."""

import msgpack
import numpy as np

from fsw.core import FlightCore
from fsw.service.inputs import run_core
from groundsim import load
from groundsim.run.simulation import Simulation
from groundsim.scenario.flight import flight_configs
from groundsim.scenario.priors import roughened
from groundsim.scenario.start import first_bodies
from interfaces.timebase import to_ns

ELLIPSE = {
    "kind": "ei-vectors",
    "chief": "client",
    "eccentricity_m": [0, 100],
    "inclination_m": [0, 100],
}
SERVICING = {
    "duration_s": 3000,
    "cycle_s": 30,
    "output_s": 300,
    "seed": 1,
    "environment": {"gravity_degree": 2},
    "navigation": {"position_m": 1.0, "velocity_m_s": 0.005},
    "spacecraft": [
        {
            "name": "client",
            "mass_kg": 300,
            "drag_area_m2": 0,
            "cooperative": False,
            "prior_sigma_m": [100, 2000, 200],
            "orbit": {"altitude_km": 520, "i_deg": 97.5, "raan_deg": 100, "mean": True},
        },
        {
            "name": "servicer",
            "mass_kg": 150,
            "drag_area_m2": 0,
            "orbit": {"chief": "client", "shape": "along-track", "offset_m": -10_000},
            "thruster": {"thrust_n": 1, "isp_s": 220},
            "errors": {"thrust_scale": 0.95, "thrust_sigma": 0.015, "pointing_sigma_deg": 0.5},
            "limits": {"keep_out_m": 50},
            "camera": {"sigma_deg": 0.02, "bias_deg": 0.01, "false_share": 0.03},
        },
    ],
}


def servicing(overrides=None, **keys):
    """Overrides may start with `client.` or `servicer.`."""
    overrides = {f"spacecraft.{key}": value for key, value in (overrides or {}).items()}
    return load(SERVICING | keys, overrides)


def to_ellipse(by_s, **terms):
    return [{"spacecraft": "servicer", "target": ELLIPSE, "by_s": by_s} | terms]


def told(overrides, error_rtn_m, sigma_rtn_m, **keys):
    """With a prior that is off by just this much."""
    truth = first_bodies(servicing(overrides, **keys))[0].state
    state = roughened(truth, np.array([error_rtn_m, [0, 0, 0]])).tolist()
    action = {"kind": "track", "object": "client", "sigma_rtn_m": sigma_rtn_m}
    action |= {"position_m": state[:3], "velocity_m_s": state[3:]}
    keys["telecommand"] = [{"action": action}, *keys.get("telecommand", ())]
    return servicing(overrides | {"client.prior_sigma_m": None}, **keys)


class Flight:
    def __init__(self, scenario, most_cycles=64, restarts_s=()):
        self.simulation, self.config = Simulation(scenario), flight_configs(scenario)[0]
        self.core, self.replies, self.inputs = FlightCore(self.config), [], []
        restarts_ns = [to_ns(time_s) for time_s in restarts_s]
        while not self.simulation.is_over:
            if restarts_ns and self.simulation.next_ns >= restarts_ns[0]:
                del restarts_ns[0]
                stored = msgpack.unpackb(msgpack.packb(self.core.snapshot()))
                self.core = FlightCore.restore(self.config, stored)
            self.inputs.append(self.simulation.inputs(most_cycles))
            self.replies.append(reply := run_core(self.core, self.inputs[-1]))
            self.simulation.settle(reply.time_ns)
            self.simulation.obey(reply, reply.time_ns)

    def all(self, part):
        return [item for reply in self.replies for item in getattr(reply, part)]

    def events(self, name):
        return [event for event in self.all("events") if event.name == name]

    def telemetry(self, name):
        return [row for row in self.all("telemetry") if row.spacecraft == name]
