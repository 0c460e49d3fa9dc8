"""Goes on with a flight that an earlier release had begun. tests/data/formats has the flights."""

import shutil
import tomllib
from collections import defaultdict

from groundsim.run.simulation import Simulation
from groundsim.scenario import parse_scenario
from groundsim.scoring.log import FlightLog
from groundsim.scoring.score import score
from interfaces.messages.cycles import Reply
from interfaces.recording import Topic, read_recording
from tests.support.service import ROOT

FLIGHTS = {path.name: path for path in sorted(ROOT.glob("tests/data/formats/flights-*/*"))}


class StoredFlight:
    """The simulator, brought to where the flight stopped by the replies that were recorded."""

    def __init__(self, name, folder, hears_last_reply=True):
        self.folder = shutil.copytree(FLIGHTS[name], folder / name)
        text = (self.folder / "scenario.toml").read_text()
        self.scenario = parse_scenario(tomllib.loads(text), "scenario.toml")
        recording = list(read_recording(self.folder / "recording.mcap"))
        self.last_inputs = [e.message for e in recording if e.topic == Topic.INPUT][-1]
        self.old_replies = [e.message for e in recording if e.topic == Topic.OUTPUT]
        self.new_replies, self.log = [], FlightLog()
        self._simulation = Simulation(self.scenario)
        self._sequence = self.last_inputs.sequence

        heard = {reply.time_ns: reply for reply in self.old_replies}
        self.stopped_ns = max(heard)
        if not hears_last_reply:
            del heard[self.stopped_ns], self.old_replies[-1]
        for time_ns in range(0, self.stopped_ns + 1, self.scenario.cycle_ns):
            self._simulation.inputs()
            self._take(heard.get(time_ns) or Reply(sequence=0, time_ns=time_ns))

    def fly_on(self, link, until_ns=None):
        simulation, cycles = self._simulation, 1
        while not simulation.is_over and not (until_ns and simulation.next_ns > until_ns):
            self._sequence += 1
            inputs = simulation.inputs(cycles).model_copy(update={"sequence": self._sequence})
            self.new_replies.append(reply := link.exchange(inputs))
            self._take(reply)
            cycles = min(max((reply.quiet_until_ns - reply.time_ns) // simulation.cycle_ns, 1), 200)
            if until_ns:
                cycles = min(cycles, max((until_ns - reply.time_ns) // simulation.cycle_ns, 1))

    def summary(self):
        return score(self.scenario, self._simulation.history(), self.log)

    def fired(self):
        """The ids of the orders that gave thrust."""
        return {stretch.order for own in self._simulation.history().burns for stretch in own}

    def orders(self, replies):
        """Each id, with every different `Fire` that was sent under it."""
        orders = defaultdict(set)
        for command in (command for reply in replies for command in reply.commands):
            if command.kind == "fire":
                orders[command.id].add(command)
        return orders

    def _take(self, reply):
        self._simulation.settle(reply.time_ns)
        self._simulation.obey(reply, reply.time_ns)
        self.log.add(reply)
