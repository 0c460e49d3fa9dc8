"""A long transfer, which is planned a leg at a time."""

from fsw.api import Burn, Plan
from fsw.guidance.registry import find_law
from fsw.guidance.spiral.state import LegState
from interfaces.messages.thrusters import Cancel
from interfaces.timebase import to_ns
from tests.support.bench import GROW, Bench, with_deputy

LOW = {"kind": "elements", "perigee_altitude_km": 80, "apogee_altitude_km": 700}


def test_each_leg_is_one_event_and_upsets_in_different_legs_do_not_add_up(monkeypatch):
    requests = []

    def plan(problem):
        requests.append(problem.request)
        burns = tuple(Burn(problem.earliest_s + t_s, (0, 0, 1e-3)) for t_s in (100, 400))
        end_s = problem.earliest_s + 700
        return Plan(burns, end_s, review_s=end_s, leg=LegState(1e7, 5), remark="116 days")

    law = find_law("two-impulse")
    monkeypatch.setattr(law, "plan", plan)
    monkeypatch.setattr(law, "revise", lambda problem, old: old if old.burns else plan(problem))
    bench = Bench(with_deputy(keep_out_m=0))
    bench.rejects = lambda fire: fire.id % 3 == 0
    bench.step()
    bench.command({"kind": "goal", "target": LOW}, at_ns=to_ns(1e8))
    bench.command(GROW)
    bench.until(lambda _: len(bench.events("burn-failed")) == 10)
    told = {event.name for reply in bench.replies for event in reply.events}
    assert not told & {"goal-missed", "burn-confirmed", "burn-started", "burn-ended"}
    assert len(bench.events("plan-made")) == len(requests)
    assert "116 days" in bench.events("plan-made")[0].text
    assert requests[-1].disposal.target.perigee_altitude_km == 80
    assert requests[-1].fired


def test_an_escape_cuts_a_long_burn_short(monkeypatch):
    def plan(problem):
        middle_s = problem.earliest_s + 5100  # The burn takes 10,000 s.
        return Plan(
            (Burn(middle_s, (0, 0, 0.2)),), 2 * middle_s, review_s=2 * middle_s, leg=LegState(1e7)
        )

    law = find_law("two-impulse")
    monkeypatch.setattr(law, "plan", plan)
    monkeypatch.setattr(law, "revise", lambda problem, old: old)
    bench = Bench(with_deputy(keep_out_m=500, thrust_n=0.003))
    bench.step()
    bench.command(GROW)
    bench.until(lambda reply: reply.time_ns > to_ns(400))
    (fire,) = bench.fires()
    bench.push("chief", 420, 0, (0, 0.05, 0))
    reply = bench.until(lambda reply: any(isinstance(order, Cancel) for order in reply.commands))
    assert bench.events("keep-out-predicted")
    assert fire.start_ns < reply.time_ns < fire.start_ns + fire.duration_ns
