"""Lifetimes against the truth's own decay, and against objects that came down.

python -m benchmarks.lifetime truth [--count N] [--seed N]
python -m benchmarks.lifetime real FILE

FILE is a CSV table with the columns name, tle_line_1 and tle_line_2, of the objects in OBJECTS.
"""

import argparse
import csv
import math
import random
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.cells import share, spread
from benchmarks.manual import Table
from groundsim.averaged import Areas, AveragedModel
from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.world import REENTRY_RADIUS_M, World
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Classical, Orbit
from interfaces.config.environment import Environment

TRUTH = Table("lifetime-truth", "Orbits", "Perigee", "Largest error")
REAL = Table(
    "lifetime-real",
    "Object",
    "Real",
    "From the first set",
    "Real from halfway",
    "From halfway",
    "The same, fitted",
)
COUNT, SEED, SPAN_DAYS = 20, 1, [20, 120]
DAY_S = 86400
# Each kind has ranges of perigee and apogee in km, and of inclination in degrees.
KINDS = {
    "Circular": ((250, 450), None, (0, 110)),
    "Sun-synchronous": ((280, 520), None, (96.6, 97.5)),
    "Eccentric": ((160, 320), (600, 4000), (0, 110)),
    "Transfer": ((130, 220), (20000, 36000), (0, 30)),
    "Molniya": ((150, 500), (39000, 40000), (63, 64)),
}
# By name in the catalogue: the title, mass in kg, area in m², and the day of re-entry.
OBJECTS = {
    "ANDE CASTOR SPHERE": ("ANDE-2 Castor, a sphere", 47.45, 0.18292, "2010-08-18"),
    "ANDE POLLUX SPHERE": ("ANDE-2 Pollux, a sphere", 27.44, 0.18292, "2010-03-29"),
    "CHAMP": ("CHAMP", 500.0, 1.0, "2010-09-19"),
    "TIANGONG 1": ("Tiangong-1", 8000.0, 27.5, "2018-04-02"),  # a cylinder of 10.4 by 3.35 m
}


def against_truth(count, seed, span_days):
    """Orbits are drawn until one comes down within the span, since the truth is dear to fly."""
    rng, real, found = random.Random(seed), Environment(preset="real"), {}
    for k in range(count):
        kind, days = list(KINDS)[k % len(KINDS)], math.inf
        while not span_days[0] < days < span_days[1]:
            epoch = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(rng.uniform(0, 9000))
            perigees, apogees, inclinations = KINDS[kind]
            low = rng.uniform(*perigees)
            high = rng.uniform(*apogees) if apogees else low
            a_m, i_rad = (
                EARTH_RADIUS_M + 500 * (low + high),
                math.radians(rng.uniform(*inclinations)),
            )
            angles = (rng.uniform(0, math.tau) for _ in range(3))
            orbit = Orbit.from_classical(Classical(a_m, 500 * (high - low) / a_m, i_rad, *angles))
            m2_kg = 10 ** rng.uniform(-2.5, -0.7)
            body = Body(orbit.to_state(), 1.0, 2.2 * m2_kg, 1.3 * m2_kg)
            model = AveragedModel(real, epoch)
            if model.coast(orbit, Areas.of(body), 0, 3 * span_days[1] * DAY_S).reentry_s < math.inf:
                mean = World(real, epoch).mean_orbit(body, 0)
                days = model.coast(mean, Areas.of(body), 0, span_days[1] * DAY_S).reentry_s / DAY_S
        fleet = Fleet(real, epoch, [body], floor_m=REENTRY_RADIUS_M)
        while not fleet.reentries_ns and fleet.time_ns < 2e9 * days * DAY_S:
            fleet.advance(np.array([fleet.time_ns + 2 * DAY_S * 10**9]))
        true_days = fleet.reentries_ns.get(0, math.inf) / 1e9 / DAY_S
        error = days / true_days - 1
        found.setdefault(kind, []).append((low, abs(error)))
        print(
            f"{kind:16} {epoch:%Y-%m-%d} {low:4.0f} x {high:5.0f} km {math.degrees(i_rad):4.0f}°"
            f" {m2_kg:.4f} m²/kg: {days:6.1f} days, truth {true_days:6.1f}, {error:+.1%}",
            flush=True,
        )
    for kind, pairs in found.items():
        perigees_km, errors = zip(*pairs, strict=True)
        publish = (count, seed, span_days) == (COUNT, SEED, SPAN_DAYS)
        TRUTH.write(kind, f"{spread(perigees_km, '.0f')} km", share(max(errors)), publish=publish)


def against_real(path):
    """From each object's first set, then from the last one in the first half of its fall."""
    from groundsim.decay import lifetime

    with path.open() as file:
        rows = list(csv.DictReader(file))
    for name, (title, mass_kg, area_m2, day) in OBJECTS.items():
        down = datetime.fromisoformat(f"{day}T12:00Z")
        own = [row for row in rows if row["name"] == name]
        dates = [datetime.fromisoformat(row["utc"]) for row in own]
        sets = [f"{row['tle_line_1']}\n{row['tle_line_2']}\n" for row in own]
        known = sum(date < dates[0] + (down - dates[0]) / 2 for date in dates)
        with tempfile.TemporaryDirectory() as folder:
            history = Path(folder, "history.tle")
            history.write_text("".join(sets[:known]))
            row = [title]
            for start, fit in ((0, None), (known - 1, None), (known - 1, history)):
                craft = {"mass_kg": mass_kg, "drag_area_m2": area_m2, "orbit": {"tle": sets[start]}}
                found = lifetime({"spacecraft": [{"name": "it"} | craft]}, fit).spacecraft["it"]
                days = (down - dates[start]) / timedelta(1)
                bounds = f"{found.early_days:.0f} to {found.late_days:.0f}"
                text = f"{found.days:.0f} ({bounds}), {share(found.days / days - 1, 0, '+')}"
                row += [text] if fit else [f"{days:.0f}", text]
        REAL.write(*row)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("against", choices=("truth", "real"))
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--count", type=int, default=COUNT)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--days", type=float, nargs=2, default=SPAN_DAYS, help="of lifetime")
    options = parser.parse_args()
    if options.against == "truth":
        against_truth(options.count, options.seed, options.days)
    else:
        against_real(options.file or parser.error("name the file of element sets"))
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
