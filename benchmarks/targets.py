"""Keeps ground tracks, local times, constellations, a GEO box and a cluster in the real world.

python -m benchmarks.targets [CASE ...] [--days N] [--out FOLDER]

A case flies for its own time unless `--days` shortens it. With no case it flies the manual's,
which are all but `trio`, `collocation` and `alone`.
"""

import argparse
import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks import cells
from benchmarks.manual import Table
from fsw.dynamics.onboard import onboard_model
from fsw.dynamics.tesseral_terms import without_tesseral_terms
from fsw.guidance.targets import target_model
from groundsim.run import fly
from groundsim.scenario import parse_scenario
from groundsim.truth.world import World
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.config.onboard import DEFAULT_ONBOARD
from interfaces.messages.telecommands import Goal
from interfaces.wording import length

TABLE = Table("targets", "Case", "Δv, m/s", "Need, m/s", "Burns", "Accuracy", "Other figures")
DAY_S = 86400.0
ERRORS = {"thrust_sigma": 0.02, "pointing_sigma_deg": 0.5}
HYDRAZINE = {"thrust_n": 1, "isp_s": 215, "min_impulse_n_s": 0.05}
QUIET = {"model": "nrlmsise00", "f107": 70, "ap": 4}
EPOCH = datetime(2024, 4, 1, tzinfo=UTC)


def craft(name, mass_kg, area_m2, orbit, thruster=HYDRAZINE, **keys):
    sizes = {"mass_kg": mass_kg, "drag_area_m2": area_m2, "srp_area_m2": area_m2}
    return {"name": name, "orbit": orbit, "thruster": thruster, "errors": ERRORS} | sizes | keys


def on_target(target, epoch=EPOCH):
    """The orbit of a spacecraft that starts where the target wants it, tesseral terms too."""
    model = onboard_model(DEFAULT_ONBOARD, epoch)
    steady = Orbit(*target_model(Goal(target=target)).reference(model, None, 0.0))
    mean = Orbit.from_state(
        2 * steady.to_state() - without_tesseral_terms(model, steady, 0.0).to_state()
    )
    a_m, e, *angles_rad = mean.to_classical()
    keys = "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"
    angles = dict(zip(keys, map(math.degrees, angles_rad), strict=True))
    return {"a_km": a_m / 1e3, "e": e, "mean": True} | angles


def kept(spacecraft, target, **keys):
    return {"spacecraft": spacecraft, "target": target, "keep": True} | keys


def sentinel():
    """The state is from the orbit that CNES made for the International DORIS Service, and the
    areas are those that fit its next day.
    """
    state = {
        "position_m": [1754721.468, 5097220.432, -4754535.780],
        "velocity_m_s": [2991.931616, 4066.027421, 5468.099142],
    }
    track = {"kind": "ground-track", "orbits": 385, "days": 27, "half_width_m": 1000}
    return 365, {
        "epoch": datetime(2018, 12, 25, 0, 0, 23, tzinfo=UTC),
        "spacecraft": [
            craft("s3a", 1130, 3.4, state, HYDRAZINE | {"thrust_n": 3}, srp_area_m2=8.7)
            | {"reflectivity": 1.3}
        ],
        "goal": [kept("s3a", track)],
    }


def terrasar():
    track = {"kind": "ground-track", "orbits": 167, "days": 11, "tube_radius_m": 250}
    track |= {"longitude_deg": 52.6, "local_time_h": 18.0}
    satellite = craft("tsx", 1230, 3.2, on_target(track), HYDRAZINE | {"thrust_n": 4})
    return 122, {"spacecraft": [satellite], "goal": [kept("tsx", track)]}


def tight():
    track = {"kind": "ground-track", "orbits": 102, "days": 7, "half_width_m": 25}
    track |= {"longitude_deg": 10.0, "local_time_h": 18.0}
    return 28, {
        "environment": {"preset": "real", "atmosphere": QUIET},
        "spacecraft": [craft("satellite", 150, 1.3, on_target(track))],
        "goal": [kept("satellite", track)],
    }


def constellation(count=24):
    plane = {"kind": "constellation", "a_km": 6928.0, "e": 0.001, "i_deg": 53.0, "argp_deg": 90.0}
    places = (on_target(plane | {"mean_anomaly_deg": 360 * k / count}) for k in range(count))
    fleet = [craft(f"s{k}", 260, 2.0, place) for k, place in enumerate(places)]
    names = [each["name"] for each in fleet]
    return 90, {"spacecraft": fleet, "goal": [kept(names, plane, tolerance_m=10_000)]}


def trio():
    return constellation(3)


def walker():
    """A 6/3/1 pattern, whose members start 2 km low and are listed in no order."""
    pattern = {"kind": "constellation", "a_km": 7078.0, "i_deg": 53.0, "planes": 3, "phasing": 1}
    slots_deg = (120, 240), (0, 0), (240, 120), (0, 180), (240, 300), (120, 60)
    orbit = {"a_km": 7076.0, "i_deg": 53.0, "mean": True}
    starts = (orbit | {"raan_deg": node, "mean_anomaly_deg": at - 1} for node, at in slots_deg)
    fleet = [craft(f"s{k}", 260, 2.0, start) for k, start in enumerate(starts)]
    goal = kept([each["name"] for each in fleet], pattern, tolerance_m=5000, by_s=DAY_S)
    return 2, {"spacecraft": fleet, "goal": [goal]}


def local_time():
    """At 14:30 the Sun tilts the orbit nearly as fast as it can."""
    start = {"altitude_km": 650, "local_time_h": 14.5, "mean": True}
    target = {"kind": "sun-synchronous", "local_time_tolerance_s": 20}
    return 150, {
        "cycle_s": 120,
        "environment": {"preset": "real", "gravity_degree": 8},
        "spacecraft": [craft("satellite", 150, 1.3, start)],
        "goal": [kept("satellite", target, tolerance_m=200)],
    }


def collocation(members=range(8)):
    """Eight on canted electric thrusters, which start in a row along their box."""
    ways = [[-0.64, along, across] for along in (0.17, -0.17) for across in (0.75, -0.75)]
    thruster = {"thrust_n": 0.08, "isp_s": 1600, "directions": ways}
    thruster |= {"max_burn_s": 10800, "min_gap_s": 900}
    keys = {"propellant_kg": 200, "reflectivity": 1.3, "drag_area_m2": 0}
    keys |= {"limits": {"keep_out_m": 4000, "sunlit_only": True}}
    keys |= {"errors": {"thrust_sigma": 0.01, "pointing_sigma_deg": 0.3}}
    builds = (2300, 70), (3400, 95), (1900, 55), (2800, 60)
    starts = [{"longitude_deg": 28.2 + 0.011 * (k - 3.5)} for k in range(8)]
    fleet = [craft(f"g{k}", *builds[k % 4], starts[k], thruster, **keys) for k in members]
    return 365, {
        "epoch": datetime(2025, 2, 1, tzinfo=UTC),
        "cycle_s": 300,
        "environment": {"preset": "real", "gravity_degree": 8},
        "navigation": {"position_m": 30, "velocity_m_s": 0.003},
        "spacecraft": fleet,
        "goal": [
            kept([each["name"] for each in fleet], {"kind": "geo-slot", "longitude_deg": 28.2})
        ],
    }


def alone():
    """One of those eight, with the box to itself."""
    return collocation([0])


def cluster(targets):
    """Four vehicles about a fifth that coasts, on the orbit of Schaub and Alfriend's example."""
    orbit = {"a_km": 7153, "e": 0.05, "i_deg": 48, "argp_deg": 30, "mean": True}
    chief = Orbit.from_classical((7153e3, 0.05, math.radians(48), 0, math.radians(30), 0))
    thruster = {"thrust_n": 880, "isp_s": 270.22, "min_impulse_n_s": 8, "max_burn_s": 300}
    fleet, goals = [craft("chief", 30_000, 40, orbit, None)], []
    for number, target in enumerate(targets):
        goal = kept(f"v{number}", target | {"chief": "chief"}, tolerance_m=50)
        slot = target_model(Goal(target=goal["target"])).desired(chief, chief, DEFAULT_ONBOARD.j2)
        a_m, e, *angles_rad = slot.to_classical()
        keys = "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"
        start = dict(zip(keys, map(math.degrees, angles_rad), strict=True))
        start |= {"a_km": a_m / 1e3, "e": e, "mean": True}
        fleet.append(craft(goal["spacecraft"], 30_000, 40, start, thruster))
        goals.append(goal)
    return 30, {"spacecraft": fleet, "goal": goals}


def invariant():
    """The planes of the 750 m circle's four slots."""
    tilts = [{"di_deg": 0.006 * side} for side in (1, -1)]
    turns = [{"draan_deg": 0.0081 * side, "dmean_anomaly_deg": 0.001 * side} for side in (1, -1)]
    return cluster({"kind": "differences", "j2_invariant": True} | each for each in tilts + turns)


def circle():
    slot = {"kind": "formation", "shape": "pco", "radius_m": 750}
    return cluster(slot | {"phase_deg": phase_deg} for phase_deg in (0, 180, 270, 90))


def node_longitudes_m(results, name, period_s):
    """Of each true ascending node, as a length along the equator."""
    world = World(results.scenario.environment, results.scenario.epoch)
    times_s = np.arange(0, results.summary.flown_s, period_s / 4)

    def fixed(times_s):
        turns = np.array([world.earth_rotation(time_s) for time_s in times_s])
        return results.states(name, times_s)[:, :6].reshape(-1, 2, 3) @ turns.mT

    north_m = fixed(times_s)[:, 0, 2]
    times_s = times_s[:-1][(north_m[:-1] < 0) & (north_m[1:] >= 0)][1:-1] + period_s / 8
    for _ in range(4):
        states = fixed(times_s)
        times_s = times_s - states[:, 0, 2] / states[:, 1, 2]
    return EARTH_RADIUS_M * np.arctan2(states[:, 0, 1], states[:, 0, 0])


def track_figures(results, score):
    name, track = score.spacecraft, score.target
    span_s = [score.arrival_s or 0.0, results.summary.flown_s]
    first, last = results.desired_orbits(0, name, span_s)
    burns = [burn for burn in results.burns if burn.start_s >= span_s[0]]
    # What the burns added along the track and the orbit did not keep, drag took.
    risen_m = np.diff([orbit.a_m for orbit in results.mean_orbits(name, span_s)])[0]
    drag_m_s = sum(burn.dv_t_m_s for burn in burns) - risen_m * first.rate_rad_s / 2
    along_m_s = sum(abs(burn.dv_t_m_s) for burn in burns)
    yield f"{along_m_s:.3f} m/s along the track, where drag took {drag_m_s:.3f}"
    nodes_m = node_longitudes_m(results, name, last.period_s)
    if len(nodes_m) > track.orbits:
        shifts_m = nodes_m[track.orbits :] - nodes_m[: -track.orbits]
        yield f"its nodes repeat within {np.sqrt(np.mean(shifts_m**2)):.1f} m RMS"


def scenario_of(case, days=None):
    own_days, tables = CASES[case]()
    days = days or own_days
    common = {"name": case, "epoch": EPOCH, "seed": 1, "cycle_s": 60, "output_s": 3600}
    common |= {"environment": {"preset": "real"}, "navigation": {"preset": "gnss"}}
    return parse_scenario(common | tables | {"duration_s": days * DAY_S}, case)


def run(case, days, out):
    results = fly(scenario_of(case, days), out and out / case)
    members, others = cells.members_of(results), []
    if members[0].target.kind == "ground-track" and members[0].outcome != "refused":
        others += track_figures(results, members[0])
    if closest := results.summary.closest_approach:
        others.append(f"The closest two pass {length(closest.distance_m)} apart")
    TABLE.write(
        f"`{case}`",
        cells.spread((member.dv_m_s for member in members), ".3f"),
        cells.need(members),
        cells.burns(results),
        cells.accuracy(results),
        "; ".join(others),
        publish=not days and case in IN_THE_MANUAL,
    )
    for warning in results.warnings:
        print(f"  warning: {warning}")


TRACKS = sentinel, terrasar, tight, local_time
FLEETS = constellation, trio, walker, collocation, alone, invariant, circle
CASES = {case.__name__.replace("_", "-"): case for case in TRACKS + FLEETS}
IN_THE_MANUAL = [case for case in CASES if case not in ("trio", "collocation", "alone")]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--days", type=float)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case named {', '.join(sorted(unknown))}")
    for name in arguments.cases or IN_THE_MANUAL:
        run(name, arguments.days, arguments.out)
