"""Stops flights at awkward moments, and keeps what the flight service had stored by then.

    cd CHECKOUT_OF_THE_RELEASE && PYTHONPATH=. python PATH/TO/make_flights.py FOLDER

The folder's name picks the flights: commit 3a291a2 made `flights-1`, and 197e83c `flights-2`.
Each flight's folder holds:

    scenario.toml, flight.toml
    killed.state      the restart file after a kill: the flight is in its journal
    stopped.state     the same after a clean stop: the whole flight is in its snapshot
    recording.mcap    as the kill left it
"""

import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import tomli_w

from groundsim.results.folder import config_text
from groundsim.run.process import FlightFiles, FlightProcess
from groundsim.run.simulation import Simulation
from groundsim.scenario import parse_scenario
from groundsim.scenario.flight import flight_configs
from interfaces.link import Connection
from interfaces.messages.telecommands import Telecommand

PAIR = """
name = "pair"
duration_s = 18000
cycle_s = 10
output_s = 600
seed = 1
environment = { gravity_degree = 2 }

[navigation]
position_m = 2.0
velocity_m_s = 0.005
relative_position_m = 0.1
relative_velocity_m_s = 0.0005

[[spacecraft]]
name = "chief"
mass_kg = 150
orbit = { a_km = 7100, e = 0, i_deg = 70, raan_deg = 10, mean_anomaly_deg = 30, mean = true }

[[spacecraft]]
name = "deputy"
mass_kg = 150
thruster = { thrust_n = 1, isp_s = 220, min_impulse_n_s = 0.01, max_burn_s = 300 }
limits = { keep_out_m = 100 }
errors = { thrust_sigma = 0.01, pointing_sigma_deg = 0.5 }
"""
CIRCLING = PAIR + 'orbit = { chief = "chief", shape = "pco", radius_m = 1000, phase_deg = 0 }\n'
GOAL = """
[[goal]]
spacecraft = "deputy"
target = { kind = "formation", chief = "chief", shape = "pco", radius_m = %d, phase_deg = 0 }
keep = %s
"""
RESIZE = CIRCLING + GOAL % (1500, "false")
KEEP = CIRCLING + GOAL % (1030, "true")
STUCK = RESIZE + '[[fault]]\nkind = "thruster-stuck-on"\nspacecraft = "deputy"\n'
CLOSING = PAIR + (
    'orbit = { chief = "chief", hill_position_m = [-40, -700, 0],'
    " hill_velocity_m_s = [0, 0.0633, 0] }\n"
)
WARNED = """
[[conjunction]]
spacecraft = "deputy"
at_s = 20
object = { name = "fragment", closest_s = 17500, miss_m = [0, 9000], crossing_deg = 60 }
"""
APPROVED = "format = 2" + RESIZE + "notice_s = 600\nneeds_approval = true\n" + WARNED
FOLLOWED = (RESIZE + GOAL % (1400, "false") + "after = 1\n").replace("cycle_s = 10", "cycle_s = 60")
HOLDING = (KEEP + WARNED).replace("cycle_s = 10", "cycle_s = 60")


def has_event(name):
    return lambda reply: any(event.name == name for event in reply.events)


def has_fire(reply):
    return any(command.kind == "fire" for command in reply.commands)


def is_holding(reply):
    return any(goal.state == "holding" for goal in reply.goals)


# A scenario, the reply to wait for, and how many single cycles to fly after it.
FLIGHTS_1 = {
    "mid-plan": (RESIZE, lambda reply: reply.results, 0),
    "just-ordered": (RESIZE, has_fire, 0),
    "before-burn": (RESIZE, has_fire, 2),
    "mid-burn": (RESIZE, has_event("burn-started"), 1),
    "escape": (CLOSING, has_fire, 1),
    "keeping": (KEEP, is_holding, 5),
    "safe-mode": (STUCK, has_event("safe-mode"), 3),
}
FLIGHTS_2 = {
    "approved": (APPROVED, has_event("plan-approved"), 3),
    "under-way": (RESIZE + WARNED, has_event("burn-started"), 1),
    "followed": (FOLLOWED, has_event("goal-met"), 6),
    "holding": (HOLDING, is_holding, 20),
}
FLIGHTS = {
    "flights-1": (FLIGHTS_1, {}),
    "flights-2": (FLIGHTS_2, {"accepts": ("branches",)}),
}


def fly_until(link, scenario, is_there, cycles_after, restart):
    """A plan that needs it is approved after a clean restart, so that the snapshot holds it."""
    simulation, waiting = Simulation(scenario), []

    def exchange(most_cycles):
        assert not simulation.is_over
        if waiting and simulation.next_ns >= 100 * 10**9:
            restart()
            action = {"kind": "approve", "plan": waiting.pop().number}
            approval = Telecommand(id="approval", spacecraft=["deputy"], action=action)
            inputs = simulation.inputs(1).model_copy(update={"telecommands": (approval,)})
        else:
            inputs = simulation.inputs(most_cycles)
        reply = link.exchange(inputs)
        simulation.settle(reply.time_ns)
        simulation.obey(reply, reply.time_ns)
        waiting.extend(plan for plan in reply.plans if getattr(plan, "needs_approval", False))
        return reply

    reply = exchange(1)
    while not is_there(reply):
        is_quiet = not reply.commands and reply.modes.get("deputy") != "burn"
        reply = exchange(5 if is_quiet else 1)
    for _ in range(cycles_after):
        reply = exchange(1)
    return reply.time_ns


def make(folder, process, hello, text, is_there, cycles_after):
    folder.mkdir(parents=True, exist_ok=True)
    scenario = parse_scenario(tomllib.loads(text), "scenario.toml")
    (folder / "scenario.toml").write_text(tomli_w.dumps(tomllib.loads(text)))
    (folder / "flight.toml").write_text(config_text(flight_configs(scenario)[0]))
    with tempfile.TemporaryDirectory() as name:
        files = FlightFiles(folder / "flight.toml", Path(name) / "mcap", Path(name) / "state")
        process.begin(files)
        endpoint = process.await_endpoint()

        def restart():
            process.finish()
            process.kill()
            process.begin(files, endpoint)
            process.await_endpoint()

        with Connection(endpoint, "simulator", **hello) as link:
            end_ns = fly_until(link, scenario, is_there, cycles_after, restart)
        shutil.copy(files.checkpoint, folder / "killed.state")
        shutil.copy(files.record, folder / "recording.mcap")
        process.finish()
        shutil.copy(files.checkpoint, folder / "stopped.state")
    print(f"{folder.name}: at {end_ns / 1e9:g} s")


if __name__ == "__main__":
    recipes, greeting = FLIGHTS[Path(sys.argv[1]).name]
    with FlightProcess() as flight_process:
        for flight, recipe in recipes.items():
            make(Path(sys.argv[1]) / flight, flight_process, greeting, *recipe)
