"""Short ways to read an orbit file with the truth's coasts, and exact orbits to put in one."""

import numpy as np
from scipy.integrate import solve_ivp

from groundsim.scenario.orbit_files import truth_propagator
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.placement import FileOrbit, TleOrbit
from interfaces.ephemeris.reading import read_entries, read_orbit, read_tables

MU_M3_S2 = 3.986004415e14


def read_orbit_file(path, epoch=None, **keys):
    return read_orbit(FileOrbit(file=str(path), **keys), epoch, truth_propagator, Environment())


def read_tle(lines, epoch=None):
    return read_orbit(TleOrbit(tle="\n".join(lines)), epoch, truth_propagator, Environment())


def read_ephemerides(path, epoch=DEFAULT_EPOCH, frame=None):
    return read_tables(path, read_entries(path, epoch, frame), frame)


def circle(time_s, radius_m=7e6):
    rate = np.sqrt(MU_M3_S2 / radius_m**3)
    c, s = np.cos(rate * time_s), np.sin(rate * time_s)
    return radius_m * np.array([c, 0.6 * s, 0.8 * s, -rate * s, 0.6 * rate * c, 0.8 * rate * c])


def two_body(state, span_s, thrust=lambda time_s, state: 0.0):
    """By scipy, so that it shares nothing with the product."""

    def rates(time_s, y):
        return np.r_[y[3:], -MU_M3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3 + thrust(time_s, y)]

    return solve_ivp(rates, (0, span_s), state, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]
