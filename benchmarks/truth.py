"""Compares the truth with real orbits and with Orekit.

python -m benchmarks.truth FOLDER

FOLDER holds these files; docs/world.md says where they come from.
  flight/sentinel3a_2018-12-25.csv, flight/grace_b_2010-07-27.csv: a header, then rows of UTC, the
    Earth-fixed state and the GCRF state, in m and m/s
  flight/orekit_70x70_trajectories.json: flights by name, as in tests/data/orekit/real.json
  environment/nrlmsise00_orekit.csv: as tests/data/orekit/nrlmsise00.csv
"""

import csv
import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import erfa
import numpy as np
from scipy.optimize import least_squares

from benchmarks.cells import share
from benchmarks.manual import Table
from groundsim.truth import thermosphere
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.config.environment import Environment, Nrlmsise

REAL_ORBITS = Table(
    "real-orbits", "Satellite", "One orbit: median, worst", "One day", "One day, refitted"
)
OREKIT = Table("orekit", "Flight", "Largest difference in a day", "Drag's whole effect")
DENSITIES = Table("densities", "Density", "Mean", "RMS", "Largest")
DAY_S = 86400
# By file: the title, and the period in s.
ORBITS = {
    "sentinel3a_2018-12-25": ("Sentinel-3A at 804 km, 2018-12-25", 6060),
    "grace_b_2010-07-27": ("GRACE-B at 463 km, 2010-07-27", 5640),
}
REAL = Environment(preset="real")
AS_OREKIT = Environment(preset="real", gravity_field="egm96", solid_tides=False)
RECORDED = Nrlmsise(model="nrlmsise00")


def flown(world, state, coefficients_m2_kg, times_s):
    return world.coast(Body(state, 1.0, *coefficients_m2_kg), times_s[0], times_s - times_s[0])


def misses_m(world, coefficients_m2_kg, times_s, states):
    found = flown(world, states[0], coefficients_m2_kg, times_s)
    return np.linalg.norm((found - states)[:, :3], axis=1)


def fitted(world, times_s, states):
    """CdA/m and CrA/m, fitted to the day along with a first state, which is then discarded."""

    def residuals(unknowns):
        start = states[0] + (unknowns[:6] - 1) * np.repeat([1.0, 1e-3], 3)
        return (flown(world, start, unknowns[6:] * 0.01, times_s) - states)[:, :3].ravel()

    return least_squares(residuals, np.ones(8), diff_step=0.05, max_nfev=3).x[6:] * 0.01


def real_orbits(folder, orekit):
    for name, (title, period_s) in ORBITS.items():
        rows = list(csv.reader((folder / f"flight/{name}.csv").read_text().splitlines()))[1:]
        moments = [datetime.fromisoformat(row[0]) for row in rows]
        times_s = np.array([(moment - moments[0]).total_seconds() for moment in moments])
        states = np.array([row[7:13] for row in rows], float)[times_s <= DAY_S]
        times_s, world = times_s[times_s <= DAY_S], World(REAL, moments[0])
        given = orekit[name]["CdA_over_m"], orekit[name]["CrA_over_m"]
        arcs = [(times_s >= t) & (times_s <= t + period_s) for t in np.arange(12) * 7200]
        orbits_m = [misses_m(world, given, times_s[arc], states[arc]).max() for arc in arcs]
        days = (
            f"{misses_m(world, coefficients, times_s, states).max():.1f} m"
            for coefficients in (given, fitted(world, times_s, states))
        )
        REAL_ORBITS.write(title, f"{np.median(orbits_m):.2f} m, {max(orbits_m):.2f} m", *days)


def orekits_flights(orekit):
    for name, case in orekit.items():
        table = np.array(case["t_s_and_gcrf_state"])
        times_s, states = table[table[:, 0] <= DAY_S, 0], table[table[:, 0] <= DAY_S, 1:]
        world = World(AS_OREKIT, datetime.fromisoformat(case["epoch_utc"]))
        ours, no_drag = (
            flown(world, states[0], (drag, case["CrA_over_m"]), times_s)[:, :3]
            for drag in (case["CdA_over_m"], 0.0)
        )
        gap_m, drag_m = (np.linalg.norm(ours - b, axis=1).max() for b in (states[:, :3], no_drag))
        OREKIT.write(f"`{name}`", f"{gap_m:.2f} m", f"{drag_m:.0f} m")


def tabulated(moment, longitude_deg, latitude_deg, altitude_km):
    """The density that the kernels use."""
    angles_rad = np.radians([longitude_deg, latitude_deg])
    fixed = tuple(erfa.gd2gc(erfa.WGS84, *angles_rad, 1e3 * altitude_km))
    time_s, extent = thermosphere.clock_s(moment), thermosphere.empty_extent()
    thermosphere.density(thermosphere.NO_DENSITIES, extent, time_s, fixed)
    table = thermosphere.density_table(RECORDED, moment, (0.0, 0.0), extent)
    return thermosphere.density(table, extent, time_s, fixed)


def direct(moment, *place):
    seconds = (moment - moment.replace(hour=0, minute=0, second=0)).total_seconds()
    return thermosphere.model_density(RECORDED, moment.date(), *np.array([[seconds, *place]]).T)[0]


def densities(folder):
    ratios = {"The table against Orekit": [], "The model against Orekit": []}
    path = folder / "environment/nrlmsise00_orekit.csv"
    for row in csv.DictReader(path.read_text().splitlines()):
        place = [float(row[key]) for key in ("lon_deg", "lat_deg", "alt_km")]
        for found, ours in zip(ratios.values(), (tabulated, direct), strict=True):
            moment = datetime.fromisoformat(row["utc"])
            found.append(ours(moment, *place) / float(row["rho_ap_history_kg_m3"]))
    random = np.random.default_rng(1)
    for name, day in (("a quiet day", (2019, 12, 15)), ("the storm of 2024-05-11", (2024, 5, 11))):
        found = ratios[f"The table against the model, {name}"] = []
        for seconds, east, sine, km in random.uniform(
            [0, -180, -1, 150], [DAY_S, 180, 1, 1000], (2000, 4)
        ):
            moment = datetime(*day, tzinfo=UTC) + timedelta(seconds=int(seconds))
            place = east, np.degrees(np.arcsin(sine)), km
            found.append(tabulated(moment, *place) / direct(moment, *place))
    for name, found in ratios.items():
        errors = np.array(found) - 1
        rms = np.sqrt((errors**2).mean())
        DENSITIES.write(name, share(errors.mean()), share(rms), share(np.abs(errors).max()))


def main(folder):
    orekit = json.loads((folder / "flight/orekit_70x70_trajectories.json").read_text())
    real_orbits(folder, orekit)
    orekits_flights(orekit)
    densities(folder)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
