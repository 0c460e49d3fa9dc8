"""The ground side under scripted thruster commands, with no flight process."""

from groundsim.results import Results
from groundsim.results.burns import rows_of
from groundsim.run.simulation import Simulation
from groundsim.scoring.log import FlightLog
from groundsim.scoring.score import score
from interfaces.messages.cycles import Reply
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_ns


def fire(start_s, duration_s, force_rtn_n=(0.0, 1.0, 0.0), order=1, **fields):
    times = {"start_ns": to_ns(start_s), "expires_ns": to_ns(start_s)}
    return Fire(
        **{"spacecraft": "deputy", "id": order} | times | fields,
        duration_ns=to_ns(duration_s),
        force_rtn_n=force_rtn_n,
    )


class Scripted:
    """`script` maps a cycle's time in s to the commands that answer it."""

    def __init__(self, scenario, script=None, log=None):
        self.inputs, log = [], log or FlightLog()
        simulation = Simulation(scenario)
        due = {to_ns(time_s): commands for time_s, commands in (script or {}).items()}
        while not simulation.is_over:
            cycle = simulation.inputs()
            self.inputs.append(cycle)
            simulation.settle(cycle.time_ns)
            commands = due.get(cycle.time_ns, ())
            goals = [status for status in log.goals if status.time_ns == cycle.time_ns]
            reply = Reply.model_construct(time_ns=cycle.time_ns, commands=commands, goals=goals)
            simulation.obey(reply, cycle.time_ns)
        self.history = simulation.history()
        self.burns = rows_of(scenario, self.history.burns)
        self.summary = score(scenario, self.history, log)
        self.results = Results(scenario, self.summary, self.burns, log)
        self.statuses = [status for cycle in self.inputs for status in cycle.thrusters]
