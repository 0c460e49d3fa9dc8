"""A spacecraft in the simulator that only `groundsim daily` flies, by one sheet a day."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import tomli_w

from benchmarks.manual import Table
from benchmarks.targets import HYDRAZINE, craft, kept, on_target
from groundsim.daily.run import run_day
from groundsim.daily.sheet import COLUMNS
from groundsim.run import FlightProcess, fly
from groundsim.run.simulation import Simulation
from groundsim.scenario import parse_scenario
from groundsim.scoring.log import FlightLog
from groundsim.scoring.score import score
from interfaces.messages.cycles import Coast, Reply
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_ns
from interfaces.wording import length, percent

TABLE = Table("daily-storm", "Planned", "Δv, m/s", "Burns", "In the band", "Worst error")
DAY_S = 86400
FIX_TITLES = "t_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"


def track_in_the_storm(epoch=datetime(2024, 4, 15, tzinfo=UTC), days=60, half_width_m=500, seed=1):
    """A satellite like TerraSAR-X, at 510 km. The storm peaks on 11 May."""
    track = {"kind": "ground-track", "orbits": 167, "days": 11, "half_width_m": half_width_m}
    track |= {"longitude_deg": 52.6, "local_time_h": 18.0}
    satellite = craft("sat", 1230, 3.2, on_target(track, epoch), HYDRAZINE | {"thrust_n": 4})
    tables = {"epoch": epoch, "duration_s": days * DAY_S, "cycle_s": 60, "output_s": 3600}
    tables |= {"environment": {"preset": "real"}, "navigation": {"preset": "gnss"}, "seed": seed}
    return tables | {"spacecraft": [satellite], "goal": [kept("sat", track)]}


def flown_daily(tables, folder: Path, process: FlightProcess, on_day=None):
    """The judge's summary. The first day has no sheet, and the days' files stay in the folder."""
    scenario = parse_scenario(tables)
    (path := folder / "scenario.toml").write_text(tomli_w.dumps(tables))
    simulation, log, after, rows = Simulation(scenario), FlightLog(), None, []
    for number in range(1, round(scenario.duration_s / DAY_S) + 1):
        end_s, out = number * DAY_S, folder / f"day-{number}"
        starts_s = [
            (datetime.fromisoformat(r["start_utc"]) - scenario.epoch).total_seconds() for r in rows
        ]
        flown = [
            (row, start_s) for row, start_s in zip(rows, starts_s, strict=True) if start_s < end_s
        ]
        fires = [_fire(scenario, *each) for each in flown]
        simulation.obey(Reply(sequence=0, time_ns=0, commands=fires), simulation.settled_ns)
        fixes, burns = folder / f"fixes-{number}.csv", folder / f"burns-{number}.csv"
        np.savetxt(fixes, _fixes(simulation, end_s), "%.5f", ",", header=FIX_TITLES, comments="")
        with burns.open("w", newline="") as file:
            csv.writer(file).writerows([COLUMNS, *(row.values() for row, _ in flown)])
        day = run_day(
            str(path), [fixes], out, process, after=after, burns=[burns], days=1, report=False
        )
        with (out / "manoeuvres.csv").open() as file:
            rows, after = list(csv.DictReader(file)), out
        log.goals += (status for status in day.findings.goals if status not in log.goals)
        if on_day:
            on_day(day)
    return score(scenario, simulation.history(), log)


def storm(folder: Path, process: FlightProcess, **keys) -> None:
    tables = track_in_the_storm(**keys)
    onboard = fly(parse_scenario(tables), process=process).summary
    daily = flown_daily(tables, folder, process)
    for label, summary in ("Onboard", onboard), ("Once a day", daily):
        goal, own = summary.goals[0], summary.spacecraft["sat"]
        accuracy = percent(goal.time_in_tolerance), length(goal.worst_error_m)
        TABLE.write(label, f"{own.dv_m_s:.3f}", own.burns, *accuracy, publish=not keys)


def _fire(scenario, row, start_s) -> Fire:
    """The thruster is held at its rating for the sheet's time, in the sheet's direction."""
    thruster, dv_m_s = scenario.spacecraft[0].thruster, [float(row[key]) for key in COLUMNS[3:]]
    return Fire(
        spacecraft=row["spacecraft"],
        id=round(start_s),
        start_ns=to_ns(start_s),
        duration_ns=to_ns(float(row["duration_s"])),
        expires_ns=to_ns(start_s),
        force_rtn_n=[thruster.thrust_n * dv / thruster.load(dv_m_s) for dv in dv_m_s],
    )


def _fixes(simulation: Simulation, end_s: float):
    rows = []
    while not simulation.is_over and simulation.next_ns <= to_ns(end_s):
        inputs = simulation.inputs((to_ns(end_s) - simulation.next_ns) // simulation.cycle_ns + 1)
        if isinstance(inputs, Coast):
            states = inputs.state_array()[:, 0]
        else:
            states = [fix.position_m + fix.velocity_m_s for fix in inputs.navigation]
        times_ns = inputs.time_ns + simulation.cycle_ns * np.arange(len(states))
        rows.append(np.c_[times_ns / 1e9, states])
        simulation.settle(int(times_ns[-1]))
        simulation._unanswered.clear()  # Its goals went to the sheet's maker, not over the link.
    return np.vstack(rows)
