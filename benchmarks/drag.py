"""Flies the missions of docs/drag.md in real weather with a real receiver, and writes their rows.

python -m benchmarks.drag [MISSION...] [--days N] [--real]

With no names it flies them all, which takes about twenty minutes.
"""

import argparse
import math
import time
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np

from benchmarks.manual import Table
from fsw.api import plan
from groundsim.run import FlightProcess, fly
from groundsim.scenario import parse_scenario
from groundsim.truth.thermosphere import model_density
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S
from interfaces.astro.sky import earth_rotation

TABLE = Table("drag", "Mission", "Result")
DAY_S = 86400.0
FACES_M2, MASS_KG, DRAG_COEFFICIENT = (0.037, 0.06, 0.195), 5.0, 2.2
REAL = {"preset": "real"}
# A fleet is flown for thousands of spacecraft-days, in the same air and with less of the rest.
LIGHT = {"gravity_degree": 4, "atmosphere": {"model": "nrlmsise00"}}
_SAMPLE_S = 1200.0


def cubesat(name, altitude_km=500, **keys):
    body = {"faces_m2": FACES_M2, "slew_deg_s": 0.5, "settle_s": 60, "steer_drag": True}
    orbit = {"altitude_km": altitude_km, "local_time_h": 10.5}
    return {"name": name, "mass_kg": MASS_KG, "body": body, "orbit": orbit} | keys


def tables(epoch, days, environment, cycle_s, spacecraft, goal, **keys):
    world = {"epoch": epoch.replace(tzinfo=UTC), "environment": environment}
    timing = {"duration_s": days * DAY_S, "cycle_s": cycle_s, "output_s": DAY_S / 2}
    flown = {"navigation": {"preset": "gnss"}, "spacecraft": spacecraft, "goal": [goal]}
    return {"format": 2, "seed": 1} | world | timing | flown | keys


def flock(count, altitude_km, epoch, days):
    degree_m = math.radians(EARTH_RADIUS_M + 1e3 * altitude_km)
    goal = {"spacecraft": "dove", "target": {"kind": "phasing"}, "keep": True}
    goal["tolerance_m"] = degree_m * min(1.0, 36 / count)
    fleet = [cubesat("dove", altitude_km, count=count)]
    return tables(epoch, days, LIGHT, 300, fleet, goal)


def pair(epoch, days, **keys):
    slot = {"chief": "lead", "shape": "along-track", "offset_m": -100e3}
    goal = {"spacecraft": "trail", "target": {"kind": "formation"} | slot, "keep": True}
    fleet = [cubesat("lead"), cubesat("trail", orbit=slot, errors={"drag_scale": 1.1})]
    return tables(epoch, days, REAL, 60, fleet, goal | {"tolerance_m": 10e3}, **keys)


def least_time_s(results, name, distance_m, until_s):
    """For one spacecraft to gain so much on another, and stop, in the air that this one met.

    The first shows its greatest area, and then the second does, for as long as takes the same toll.
    """
    scenario, times_s = results.scenario, np.arange(0, until_s, _SAMPLE_S) + _SAMPLE_S / 2
    states, pressures_pa = results.states(name, times_s), []
    for day in range(math.ceil(times_s[-1] / DAY_S)):
        rows = times_s // DAY_S == day
        of_day_s, position_m = times_s[rows] - day * DAY_S, states[rows, :3]
        fixed_m = position_m @ earth_rotation(scenario.epoch, day * DAY_S).T
        east_rad, north_rad, height_m = erfa.gc2gd(erfa.WGS84, fixed_m)
        east_deg = np.degrees(east_rad - EARTH_RATE_RAD_S * of_day_s) % 360
        date, air = (scenario.epoch + timedelta(day)).date(), scenario.environment.atmosphere
        place = east_deg, np.degrees(north_rad), height_m / 1e3
        wind_m_s = states[rows, 3:6] - np.cross([0, 0, EARTH_RATE_RAD_S], position_m)
        pressures_pa += [*model_density(air, date, of_day_s, *place) * (wind_m_s**2).sum(1) / 2]
    area_m2 = math.hypot(*FACES_M2) - min(FACES_M2)
    gains_m_s = 3 * np.array(pressures_pa) * DRAG_COEFFICIENT * area_m2 / MASS_KG * _SAMPLE_S
    drifts_m_s, moments_m = np.cumsum(gains_m_s), np.cumsum(gains_m_s * times_s)
    gained_m = moments_m - 2 * np.interp(drifts_m_s / 2, drifts_m_s, moments_m)
    return float(np.interp(distance_m, gained_m, times_s, right=math.nan))


def spaced(results, data):
    goal, names = results.goals[0], results.scenario.names
    arrival_s, middle = goal.arrival_s, names[len(names) // 2]
    first, arrived = results.mean_orbits(middle, [0, arrival_s])
    distance_m = (len(names) - 1) * (math.tau * first.a_m / len(names) - 1e3)
    least_s = least_time_s(results, middle, distance_m, arrival_s)
    started_s = time.process_time()
    quote = plan(data, laws=[])[0]
    return (
        f"Spaced in {arrival_s / DAY_S:.1f} days, {arrival_s / least_s:.2f} times the least,"
        f" losing {(first.a_m - arrived.a_m) / 1e3:.1f} km. Then no gap was over"
        f" {math.degrees(goal.worst_error_m / first.a_m):.2f}° off in"
        f" {(goal.until_s - arrival_s) / DAY_S:.0f} days. `fsw plan` took"
        f" {time.process_time() - started_s:.1f} s, and gave {quote.arrival_s / DAY_S:.0f} days and"
        f" {quote.height_lost_m / 1e3:.1f} km."
    )


def kept(results, data):
    away = max(craft.off_pointing for craft in results.spacecraft.values())
    worst_km = results.goals[0].worst_error_m / 1e3
    return f"At worst {worst_km:.1f} km off, and off pointing for {away:.0%} of the worst day."


def avoided(results, data):
    (met,), goal = results.summary.conjunctions, results.goals[0]
    return (
        f"The miss went from {met.before.miss_m:.0f} m to {met.after.miss_m:.0f} m, and the"
        f" probability from {met.before.probability:.0e} to {met.after.probability:.0e}. It was at"
        f" worst {goal.worst_error_m / 1e3:.1f} km from its slot, and {goal.error_m / 1e3:.1f} km"
        " at the end."
    )


def missions():
    """Each by name: its tables, and what puts its result in words."""
    debris = {"name": "debris", "closest_s": 4 * DAY_S, "crossing_deg": 120}
    warning = {"spacecraft": "trail", "at_s": DAY_S, "object": debris}
    threatened = pair(datetime(2024, 3, 1), 8, conjunction=[warning])
    del threatened["spacecraft"][1]["errors"]  # Or keeping would move it clear by chance.
    threatened["goal"][0]["tolerance_m"] = 5e3
    return {
        "storm": (pair(datetime(2024, 5, 4), 14), kept),
        "conjunction": (threatened, avoided),
        "twelve": (flock(12, 500, datetime(2023, 3, 1), 440), spaced),
        "flock": (flock(105, 475, datetime(2024, 9, 15), 55), spaced),
    }


def main():
    known = missions()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MISSION", help=", ".join(known))
    parser.add_argument("--days", type=float)
    parser.add_argument("--real", action="store_true", help="fly the fleets with every force")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"there is no mission named {', '.join(sorted(unknown))}")

    changes = {"duration_s": arguments.days * DAY_S} if arguments.days else {}
    changes |= {"environment": REAL} if arguments.real else {}
    with FlightProcess() as process:
        for name in arguments.names or known:
            data, words = known[name]
            results = fly(parse_scenario(data | changes), process=process)
            result = words(results, data) if results.passed else "; ".join(results.summary.problems)
            TABLE.write(f"`{name}`", result, publish=not changes)
            if warnings := {event.name for event in results.events if event.severity != "info"}:
                print("  It raised", *sorted(warnings), flush=True)


if __name__ == "__main__":
    main()
