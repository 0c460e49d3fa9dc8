"""The one rough state that the flight side is sent of each object that does not cooperate."""

import math

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.scenario.model import Scenario
from groundsim.scenario.start import first_bodies
from interfaces.astro import quaternions
from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.messages.telecommands import TYPICAL_SIGMAS_RTN_M, Telecommand, Track

_HEIGHT_SHARE = 0.25  # of the radial sigma: an orbit's period is better known than its shape


def priors(scenario: Scenario) -> list[tuple[int, Telecommand]]:
    """With the times at which they are sent. A scenario's own `track` takes the place of one."""
    stated = {table.action.get("object") for table in scenario.telecommands}
    sent = []
    for index, craft in enumerate(scenario.spacecraft):
        if craft.cooperative or (craft.name in stated and not craft.prior_sigma_m):
            continue
        sigmas_m = craft.prior_sigma_m or TYPICAL_SIGMAS_RTN_M
        draws = stream(scenario.seed, "prior", craft.name).normal(size=(2, 3))
        state = roughened(first_bodies(scenario)[index].state, draws * sigmas_m).tolist()
        action = Track(
            object=craft.name,
            time_ns=0,
            position_m=state[:3],
            velocity_m_s=state[3:],
            sigma_rtn_m=sigmas_m,
        )
        sent.append((0, Telecommand(id=f"prior-{index + 1}", action=action)))
    return sent


def roughened(state: State, errors_m: Array) -> State:
    """On a nearby orbit, as a catalogue's state is.

    The first row of `errors_m` is the position's on the RTN axes. The second is how the swings up
    and across go on a quarter of an orbit later; its middle value is not used.
    """
    (up_m, along_m, across_m), (rise_m, _, swing_m) = errors_m
    radial, _, normal = rtn_basis(state)
    radius_m, speed_m_s = math.hypot(*state[:3]), math.hypot(*state[3:6])
    rate_rad_s, gravity_m_s2 = math.sqrt(MU_M3_S2 / radius_m**3), MU_M3_S2 / radius_m**2
    faster_m_s = gravity_m_s2 / speed_m_s * (_HEIGHT_SHARE * rise_m / 2 - up_m)
    position = state[:3] + up_m * radial + across_m * normal
    velocity = state[3:6] * (1 + faster_m_s / speed_m_s)
    velocity += rate_rad_s * (rise_m * radial + swing_m * normal)
    turn = quaternions.about(normal * along_m / radius_m)
    return quaternions.rotated(turn, np.array([position, velocity])).ravel()
