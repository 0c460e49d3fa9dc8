"""Basilisk is the truth, and Orbitkeeper's flight service raises a 12U and keeps its height.

    pip install 'orbitkeeper[basilisk]'
    fsw serve smallsat.toml --endpoint tcp://127.0.0.1:5570 &
    python raise_and_keep.py tcp://127.0.0.1:5570

The thruster points at the Earth while the spacecraft is at work, so each burn needs a turn. The
flight service says where to point and when to fire, and Basilisk's attitude control does the
turning. Nothing of Orbitkeeper is imported here, and the verdict is from Basilisk's own states.
"""

import math
import sys

import numpy as np
from Basilisk.utilities.RigidBodyKinematics import EP2C
from link import AttitudeCommands, Link, Thruster
from smallsat import MASS_KG, NADIR, RADIUS_M, RATED_N, STEP_NS, THRUST_N, Smallsat

NAME = "smallsat"
FIRST_A_M, TARGET_A_M, TOLERANCE_M = RADIUS_M + 350e3, RADIUS_M + 352e3, 50.0
DEADLINE_NS, DAY_NS = 5 * 3600 * 10**9, 86400 * 10**9
POINTED_DEG, MOST_OFF_POINTING = 2.0, 0.3
EXACT = {"position_sigma_m": 0, "velocity_sigma_m_s": 0}  # The states are the truth itself.


def goal():
    target = {"kind": "elements", "a_km": TARGET_A_M / 1e3}
    terms = {"by_ns": DEADLINE_NS, "tolerance_m": TOLERANCE_M, "keep": True}
    action = {"kind": "goal", "target": target, **terms}
    return {"type": "telecommand", "id": "raise", "spacecraft": [NAME], "action": action}


def fly_to(to_ns, craft, thruster, commands):
    """A coast is one call to Basilisk, and a burn goes step by step. Gives its worst aim, in °."""
    worst_deg, is_firing = 0.0, any(thruster.force_rtn_n(craft.time_ns, to_ns))
    while craft.time_ns < to_ns:
        now_ns, next_ns = craft.time_ns, craft.time_ns + STEP_NS if is_firing else to_ns
        force_n = np.array(thruster.force_rtn_n(now_ns, next_ns))
        if size_n := np.linalg.norm(force_n):  # Only its size counts: the body aims it.
            z_axis = EP2C(craft.quaternion())[2]
            worst_deg = max(worst_deg, math.degrees(math.acos(min(z_axis @ force_n / size_n, 1))))
        craft.advance(next_ns, commands.quaternion(now_ns), size_n / RATED_N * STEP_NS / 1e9)
    return worst_deg


def main(endpoint):
    link, craft = Link(endpoint), Smallsat(FIRST_A_M, math.radians(51.6))
    thruster, commands = Thruster(NAME), AttitudeCommands(NAME)
    cycle_ns, misses_m, aims_deg, is_away = link.welcome["cycle_ns"], [], [], []
    for now_ns in range(0, DEADLINE_NS + DAY_NS + 1, cycle_ns):
        if now_ns:
            aims_deg.append(fly_to(now_ns, craft, thruster, commands))
        stamp, quaternion = {"spacecraft": NAME, "time_ns": now_ns}, craft.quaternion()
        reply = link.cycle(
            time_ns=now_ns,
            navigation=[stamp | craft.state() | EXACT],
            attitudes=[stamp | {"quaternion": quaternion}],
            thrusters=thruster.reports(now_ns) + commands.reports(),
            telecommands=[] if now_ns else [goal()],
        )
        for command in reply["commands"]:
            (commands if command["kind"] in ("point", "withdraw") else thruster).obey(
                command, now_ns
            )
        for event in reply["events"]:
            print(f"{now_ns / 1e9:7.0f} s  {event['name']}: {event['text']}")
        is_away.append(abs(np.dot(quaternion, NADIR)) < math.cos(math.radians(POINTED_DEG) / 2))
        if now_ns >= DEADLINE_NS:
            misses_m.append(abs(craft.mean_a_m() - TARGET_A_M))

    in_a_day = DAY_NS // cycle_ns
    away = np.convolve(is_away, np.ones(in_a_day), "valid").max() / in_a_day
    print(f"Fuel: {craft.fired_s * THRUST_N / MASS_KG:.3f} m/s")
    print(f"Miss at the deadline: {misses_m[0]:.1f} m")
    print(f"Largest miss in the next day: {max(misses_m):.1f} m")
    print(f"Worst aim in a burn: {max(aims_deg):.2f} degrees")
    print(f"Most of a day off pointing: {100 * away:.1f} %")
    return 0 if max(misses_m) <= TOLERANCE_M and away <= MOST_OFF_POINTING else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
