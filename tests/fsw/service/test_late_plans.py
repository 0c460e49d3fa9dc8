"""The cycle never waits for a plan, and a replay knows when each came."""

import time

import msgpack
import pytest

from fsw.core import FlightCore
from fsw.planning.planner import Planner
from interfaces.config.flight import FlightConfig
from interfaces.link import Connection
from interfaces.messages.cycles import Cycle, LateJob
from interfaces.messages.telecommands import Telecommand
from interfaces.recording import Topic, read_recording
from tests.support.bench import CONFIG, GROW, Bench
from tests.support.plugins import ROGUES, with_laws
from tests.support.service import REAL, Service, cycle, fsw, goal, write_config


class Slow(Planner):
    """Every job is late by so many cycles, and the first `losses` are then lost."""

    def __init__(self, cycles, losses=0):
        super().__init__()
        self.cycles, self.losses, self.asked, self.noted = cycles, losses, {}, []

    def start(self, name, job):
        self.asked[name] = 0

    def take(self, name, job, now_ns):
        self.asked[name] += 1
        is_lost = self.asked[name] > self.cycles and self.losses > 0
        if is_lost or self.asked[name] <= self.cycles:
            self.losses -= is_lost
            self.noted.append(LateJob(time_ns=now_ns, name=name, failure="it died" * is_lost))
            self.late_jobs[name, now_ns] = self.noted[-1]
        return super().take(name, job, now_ns)


def has_ended(reply):
    return any(status.state != "flying" for status in reply.goals)


# The usual lead from a check point to its burn is 6 cycles.
@pytest.mark.parametrize(("cycles", "losses"), [(2, 0), (15, 0), (0, 1)])
def test_a_goal_is_met_however_late_its_plans_and_replays(cycles, losses):
    bench = Bench()
    bench.core = FlightCore(CONFIG, planner := Slow(cycles, losses))
    bench.step()
    bench.command(GROW)
    assert bench.until(has_ended, most=4000).goals[-1].state == "met"
    assert len(bench.events("law-failed")) == losses
    assert all(c.start_ns > reply.time_ns for reply in bench.replies for c in reply.commands)

    core = FlightCore(CONFIG)
    for inputs, reply in zip(bench.cycles, bench.replies, strict=True):
        if late := tuple(job for job in planner.noted if job.time_ns == inputs.time_ns):
            core = FlightCore.restore(CONFIG, msgpack.unpackb(msgpack.packb(core.snapshot())))
        assert core.step(inputs.model_copy(update={"late_jobs": late})) == reply


def test_a_large_groups_slots_come_from_a_job_that_survives_a_restart():
    chief, deputy = CONFIG.spacecraft
    names = [f"deputy-{number}" for number in range(9)]
    fleet = [deputy.model_copy(update={"name": name}) for name in names]
    config = FlightConfig(cycle_s=10, onboard=CONFIG.onboard, spacecraft=[chief, *fleet])
    bench, core, replies = Bench(), FlightCore(config), []
    order = Telecommand(id="ring", spacecraft=names, action=GROW)
    for time_ns in (0, 10**10):
        own = bench.state("deputy", time_ns)
        states = [own.model_copy(update={"spacecraft": name}) for name in names]
        states.append(bench.state("chief", time_ns))
        replies.append(core.step(Cycle(time_ns=time_ns, navigation=states, telecommands=[order])))
        core = FlightCore.restore(config, msgpack.unpackb(msgpack.packb(core.snapshot())))
    assert (replies[0].results[0].accepted, replies[0].goals) == (True, ())
    phases_deg = sorted(status.target.phase_deg for status in replies[1].goals)
    assert [phase - phases_deg[0] for phase in phases_deg] == pytest.approx(range(0, 360, 40))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rogues")
    with Service(write_config(folder), core=REAL, env=with_laws(folder, ROGUES)) as service:
        yield service


@pytest.mark.slow
@pytest.mark.parametrize(("law", "cause"), [("dies", "exit code 9"), ("spins", "planning_limit_s")])
def test_a_law_that_crashes_or_hangs_costs_its_goal_and_no_more(service, tmp_path, law, cause):
    config = write_config(tmp_path, "[parameters]\nplanning_limit_s = 1" * (law == "spins"))
    files = {"config": config, "record": tmp_path / "a.mcap", "checkpoint": tmp_path / "a.state"}
    service.order(**files)
    goals = {1: [goal("rogue", law=law)], 8: [goal(law="ipm")]}
    with Connection(service.endpoint, "simulator") as link:
        replies = [link.exchange(cycle(index, *goals.get(index, ()))) for index in range(11)]
    service.order()
    [refusal] = [s for reply in replies for s in reply.goals if s.state == "refused"]
    assert (refusal.goal, cause in refusal.reason) == ("rogue", True)
    assert [plan.goal for reply in replies for plan in reply.plans] == ["raise"]
    assert (
        fsw("replay", files["record"], core=REAL, env=with_laws(tmp_path, ROGUES)).returncode == 0
    )


@pytest.mark.slow
def test_real_time_goes_on_and_obeys_while_a_law_holds_the_interpreter(service, tmp_path):
    service.order(config=write_config(tmp_path), record=(path := tmp_path / "flight.mcap"))
    safe, resume = (Telecommand(id=kind, action={"kind": kind}) for kind in ("safe", "resume"))
    orders = {1: [goal("rogue", law="spins")], 10: [safe], 11: [resume], 12: [goal(law="ipm")]}
    replies = []
    with Connection(service.endpoint, "simulator", realtime_rate=0.01) as link:
        link.handshake()
        for index in range(600):  # The period is long, so each cycle runs when its message comes.
            replies.append(link.exchange(cycle(index, *orders.get(index, ()))))
            if replies[-1].plans:
                break
            time.sleep(0.03)
    service.order()
    assert (replies[10].modes, replies[-1].plans[0].goal) == ({"sat": "safe"}, "raise")
    recording = read_recording(path)
    inputs = [entry.message for entry in recording if entry.topic == Topic.INPUT]
    assert all(each.late_jobs for each in inputs[2:10])
    assert fsw("replay", path, core=REAL, env=with_laws(tmp_path, ROGUES)).returncode == 0
