"""Measures the figures of docs/navigation.md and docs/faults.md.

python -m benchmarks.navigation [--flights FOLDER] [--seeds N] [--days N] [PART ...]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.navigation import calm, formations, real_orbits, white_noise
from groundsim.results import Results
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario, parse_scenario


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--flights", type=Path, help="the folder with GRACE-B's and SPOT-5's data")
    parser.add_argument("--seeds", type=int, help="of `together` and `spot`")
    parser.add_argument("--days", type=float, help="of the search for false alarms")
    options = parser.parse_args()

    with FlightProcess() as process, tempfile.TemporaryDirectory() as folder:

        def flown(scenario, overrides=None) -> Results:
            load = load_scenario if isinstance(scenario, str) else parse_scenario
            return fly(load(scenario, overrides=overrides), f"{folder}/run", process=process)

        parts = {
            "wander": lambda: white_noise.wander(flown),
            "noise": lambda: white_noise.noise(flown),
            "faults": lambda: white_noise.faults(flown),
            "effects": lambda: formations.effects(flown),
            "together": lambda: formations.together(flown, options.seeds),
            "thrusters": lambda: formations.thrusters(flown),
            "calm": lambda: calm.calm(flown),
            "least": lambda: calm.least_burns(flown),
            "alarms": lambda: formations.alarms(flown, options.days),
        }
        if options.flights:
            parts["grace"] = lambda: real_orbits.grace(options.flights)
            parts["spot"] = lambda: real_orbits.spot(options.flights, options.seeds)
        if unknown := set(options.parts) - set(parts):
            parser.error(f"{unknown.pop()} needs --flights or is not one of {', '.join(parts)}")
        for name in options.parts or parts:
            parts[name]()


if __name__ == "__main__":
    main()
