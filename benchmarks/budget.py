"""Sets `groundsim budget` beside closed-loop flights.

python -m benchmarks.budget [MISSION...] [--days N] [--fly]

It prints each spacecraft's budget, and with `--fly` what it then spends. A mission is a
scenario, `ten-years`, or a case of another benchmark: `keeping/NAME`, `targets/NAME` or
`transfers/NAME`. With none it prices them all, or with `--fly` flies the manual's.
"""

import argparse
import math
import os

from benchmarks import cells, keeping, targets, transfers
from benchmarks.manual import Table
from groundsim.run import fly
from groundsim.scenario import bundled_scenarios, load_scenario, parse_scenario
from groundsim.sizing import budget
from interfaces.wording import number

TABLE = Table("budget", "Mission", "Budget, m/s", "Flown, m/s", "Off by")
# With their days, where that is not the mission's own time.
IN_THE_MANUAL = {
    "drag-make-up": None,
    "keeping/weekly-cubesat": None,
    "ground-track": None,
    "targets/terrasar": None,
    "targets/sentinel": None,
    "geo-keeping": None,
    "keeping/geo-ep": None,
    "targets/alone": 60,
    "pco-keeping-drag": None,
    "keeping/follow-the-leader": None,
    "demo": None,
    "r-bar": None,
    "transfers/petropoulos-b": None,
    "whole-life": None,
    "targets/local-time": None,
    "molniya": None,
    "geo-collocation": None,
    "keeping/safe-ellipse": None,
    "keeping/grace-fo": None,
}
DAY_S = 86400
YEAR_S = 365.25 * DAY_S


def ten_years():
    """A climb to a sun-synchronous ground track, nine years on it, and the descent."""
    start = {"altitude_km": 480, "local_time_h": 22.5, "mean": True}
    thruster = {"thrust_n": 0.02, "isp_s": 1400}
    track = {"kind": "ground-track", "orbits": 167, "days": 11, "half_width_m": 1000}
    down = {"kind": "elements", "perigee_altitude_km": 120, "apogee_altitude_km": 120}
    return {
        "epoch": "2028-01-01T00:00:00Z",
        "duration_s": 10 * YEAR_S,
        "cycle_s": 120,
        "output_s": DAY_S,
        "environment": {"preset": "real"},
        "spacecraft": [targets.craft("sat", 150, 1.2, start, thruster, propellant_kg=6)],
        "goal": [
            targets.kept("sat", track),
            {"spacecraft": "sat", "target": down, "at_s": 9.5 * YEAR_S},
        ],
    }


def scenario_of(name, days):
    shortened, (group, _, case) = {"duration_s": days * DAY_S} if days else {}, name.partition("/")
    if group == "targets":
        return targets.scenario_of(case, days)
    if group in ("transfers", "ten-years"):
        return parse_scenario((transfers.CASES[case] if case else ten_years()) | shortened, name)
    source, overrides = keeping.missions()[case] if group == "keeping" else (name, {})
    return load_scenario(source, overrides=overrides | shortened)


def compare(name, days, flies):
    scenario, started_s = scenario_of(name, days or IN_THE_MANUAL.get(name)), sum(os.times()[:4])
    found = budget(scenario)
    print(f"{name}: priced in {sum(os.times()[:4]) - started_s:.1f} s of processor time")
    for craft, own in found.spacecraft.items():
        if parts := [line for line in own.lines if line.goal]:
            line = ", ".join(f"{part.what} {number(part.dv_m_s)}" for part in parts)
            print(f"  {craft}: {number(own.dv_m_s)} m/s: {line}", *own.problems, sep="\n    ")
    if flies:
        results = fly(scenario)
        names = {member.spacecraft for member in cells.members_of(results)}
        priced_m_s = sum(found[craft].dv_m_s or math.nan for craft in names)
        spent_m_s = sum(results.spacecraft[craft].dv_m_s for craft in names)
        off = cells.share(priced_m_s / spent_m_s - 1, 1, "+") if spent_m_s else ""
        publish = not days and name in IN_THE_MANUAL
        TABLE.write(f"`{name}`", number(priced_m_s), number(spent_m_s), off, publish=publish)


if __name__ == "__main__":
    groups = {"keeping": keeping.missions(), "targets": targets.CASES, "transfers": transfers.CASES}
    known = [f"{group}/{case}" for group, cases in groups.items() for case in cases]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MISSION")
    parser.add_argument("--days", type=float)
    parser.add_argument("--fly", action="store_true")
    arguments = parser.parse_args()
    everything = [*bundled_scenarios(), *known, "ten-years"]
    for name in arguments.names or (IN_THE_MANUAL if arguments.fly else everything):
        compare(name, arguments.days, arguments.fly)
