"""Changes in flight, notices, and what is read back."""

import json
import math

import numpy as np
import pytest

from fsw.core import FlightCore
from fsw.dynamics.onboard import onboard_model
from fsw.planning.prediction import PredictionJob
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.config.flight import FlightConfig
from interfaces.config.onboard import DEFAULT_ONBOARD
from interfaces.messages.cycles import Coast
from interfaces.messages.telecommands import ReadEphemeris, Telecommand
from interfaces.timebase import to_ns, to_s
from tests.support.bench import CONFIG, EXACT, GROW, Bench, is_met, with_deputy
from tests.support.situations import craft, orbit


def configure(bench, **changes):
    return bench.command({"kind": "configure", **changes})


def read_back(bench):
    return bench.command({"kind": "configuration"}).configuration


def test_a_new_closed_window_stops_the_burn_in_it_and_the_goal_goes_round(bench):
    bench.command(GROW | {"law": "optimal"})
    (fire,) = bench.until(lambda reply: reply.commands).commands
    window_s = to_s(fire.start_ns) - 5, to_s(fire.start_ns) + 2000
    bench.answers = False
    assert configure(bench, limits={"no_burn_s": [window_s]}).accepted
    assert bench.replies[-1].commands[0].kind == "cancel"
    bench.answers = True
    assert read_back(bench).spacecraft[0].limits.no_burn_s == (window_s,)
    bench.until(is_met)
    assert min(to_s(fire.start_ns) for fire in bench.fires()[1:]) >= window_s[1]
    bench.assert_replays_through_restarts()


def test_a_new_mass_and_thrust_set_the_length_of_a_burn(bench):
    configure(bench, mass_kg=120, thruster={"thrust_n": 2})
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0, 0.1)})
    (fire,) = bench.until(lambda reply: reply.commands).commands
    assert to_s(fire.duration_ns) == pytest.approx(120 * 0.1 / 2)


def test_new_figures_leave_what_was_spent_and_each_mass_keeps_the_other_part():
    chief, deputy = CONFIG.model_dump()["spacecraft"]
    deputy |= {"propellant_kg": 10, "thruster": {"thrust_n": 1, "isp_s": 100}}
    bench = Bench(FlightConfig(**dict(CONFIG) | {"spacecraft": [chief, deputy]}))
    bench.step()
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0, 0.1)})
    bench.until(lambda _: bench.events("burn-ended"))
    configure(bench, propellant_kg=6, thruster={"isp_s": 60})
    (vehicle,) = read_back(bench).spacecraft
    assert (vehicle.mass_kg, vehicle.propellant_kg) == pytest.approx((146, 6))
    configure(bench, mass_kg=100)
    (vehicle,) = read_back(bench).spacecraft
    assert (vehicle.mass_kg, vehicle.propellant_kg) == pytest.approx((100, 6))
    assert bench.until(lambda r: r.telemetry).telemetry[1].dv_m_s == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, "changes nothing"),
        ({"limits": {"dv_budget_m_s": 1, "keepout_m": 5}}, "no key 'keepout_m'"),
        ({"limits": {"dv_budget_m_s": 1, "no_burn_s": [(9, 3)]}}, "write [start, end]"),
        ({"limits": {"dv_budget_m_s": 1}, "thruster": {"thrust_n": -1}}, "thruster.thrust_n"),
        ({"thruster": {"max_burn_s": 1, "min_impulse_n_s": 5}}, "longest burn"),
        ({"propellant_kg": 150}, "less than mass_kg"),
    ],
)
def test_a_change_is_taken_whole_or_not_at_all(bench, changes, reason):
    assert reason in configure(bench, **changes).reason
    assert read_back(bench).spacecraft == CONFIG.spacecraft[1:]


def test_a_monitor_is_switched_off_and_on(bench):
    switch = {"kind": "monitor", "name": "keep-out"}
    assert "choose from" in bench.command(switch | {"name": "nose", "on": False}).reason
    bench.command(switch | {"on": False})
    assert read_back(bench).monitors_off == {"deputy": ("keep-out",)}
    bench.command(switch | {"on": True})
    assert read_back(bench).monitors_off == {"deputy": ()}
    bench.assert_replays_through_restarts()


def test_a_calibration_is_reset(bench):
    configure(bench, mass_kg=120)  # It is really 150 kg, so the thruster seems weak.
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0, 0.2)})
    bench.until(lambda r: r.telemetry and r.telemetry[1].thrust_scale < 0.9, most=200)
    bench.command({"kind": "reset-calibration"})
    assert bench.until(lambda reply: reply.telemetry).telemetry[1].thrust_scale == 1


@pytest.mark.parametrize("duration_s", [0, 45])
@pytest.mark.parametrize("is_announced", [True, False])
def test_a_burn_of_the_chief_raises_an_alarm_unless_announced(bench, duration_s, is_announced):
    bench.push("chief", 403, duration_s, (0, 0.02, 0))
    if is_announced:
        notice = {"start_ns": to_ns(403), "duration_s": duration_s, "dv_rtn_m_s": (0, 0.019, 0)}
        assert bench.command({"kind": "notice", **notice}, ["chief"]).accepted
    bench.until(lambda reply: reply.time_ns > to_ns(900))
    alarms = [e for r in bench.replies for e in r.events if e.severity != "info"]
    assert not alarms if is_announced else alarms
    bench.assert_replays_through_restarts()


def test_a_coast_through_a_notice_is_the_same_as_its_cycles(bench):
    notice = {"start_ns": to_ns(203), "duration_s": 25, "dv_rtn_m_s": (0, 0.02, 0)}
    bench.push("chief", 203, 25, (0, 0.02, 0))
    bench.command({"kind": "notice", **notice}, ["chief"])
    twin, done = FlightCore.restore(CONFIG, bench.core.snapshot()), len(bench.cycles)
    bench.until(lambda reply: reply.time_ns > to_ns(400))
    states = [state for cycle in bench.cycles[done:] for state in cycle.navigation]
    packed = np.array([(*s.position_m, *s.velocity_m_s) for s in states]).tobytes()
    twin.coast(
        Coast(time_ns=states[0].time_ns, spacecraft=("chief", "deputy"), states=packed, **EXACT)
    )
    assert twin.snapshot() == bench.core.snapshot()


def predicted(bench, name="deputy", **terms):
    question = Telecommand(id="e", spacecraft=[name], action={"kind": "ephemeris", **terms})
    assert not bench.step(telecommands=[question]).results
    (result,) = bench.step(telecommands=[question]).results
    return result.ephemeris


def test_the_ephemeris_has_a_manual_burn_that_waits_on_the_timeline(bench):
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0.1, 0)}, at_ns=to_ns(1000))
    ephemeris = predicted(bench, span_s=3000, step_s=600)
    end_ns = ephemeris.start_ns + 5 * ephemeris.step_ns
    bench.until(lambda _: bench.time_ns >= end_ns)
    assert math.dist(ephemeris.states[5][:3], bench.state("deputy", end_ns).position_m) < 3


def test_the_ephemeris_has_the_planned_burns_and_is_what_is_then_flown(bench):
    bench.command(GROW)
    plan = bench.until(lambda reply: reply.plans).plans[0]
    ephemeris = predicted(bench, span_s=12_000, step_s=600)
    assert [b.start_ns for b in ephemeris.burns] == [b.start_ns for b in plan.burns]
    bench.until(is_met)
    truth = bench.state("deputy", ephemeris.start_ns + 20 * ephemeris.step_ns)
    assert math.dist(ephemeris.states[20][:3], truth.position_m) < 0.5
    exported = json.loads(json.dumps(ephemeris.model_dump()))
    assert math.dist(exported["steps"][20][:3], truth.position_m) < 0.5
    bench.assert_replays_through_restarts()


def test_the_ephemeris_leaves_out_unapproved_burns_unless_asked_and_says_which(bench):
    def asked(**terms):
        question = {"kind": "ephemeris", "span_s": 12_000, "step_s": 600} | terms
        sent = Telecommand(id=f"e{len(bench.replies)}", spacecraft=["deputy"], action=question)
        bench.step(telecommands=[sent])
        ephemeris = bench.step().results[0].ephemeris
        return ephemeris.unapproved, len(ephemeris.burns)

    bench.command(GROW | {"notice_s": 600, "needs_approval": True})
    plan = bench.until(lambda reply: reply.plans).plans[0]
    assert asked() == ("left-out", 0)
    assert asked(unapproved=True) == ("included", len(plan.burns))
    bench.command({"kind": "approve", "plan": plan.number})
    assert asked() == ("none", len(plan.burns))


def test_a_keep_out_that_is_set_in_flight_has_the_safe_defaults():
    bench = Bench(with_deputy(keep_out_m=0.0, prefer_passive_safety_orbits=0.0, stuck_valve_s=0.0))
    bench.command({"kind": "configure", "limits": {"keep_out_m": 80}})
    limits = bench.command({"kind": "configuration"}).configuration.spacecraft[0].limits
    assert (limits.prefer_passive_safety_orbits, limits.stuck_valve_s) == (6, 40)


def test_the_covariance_is_the_size_of_the_error_that_left_out_gravity_makes():
    def earth(degree):
        return DEFAULT_ONBOARD.model_copy(
            update={"gravity_degree": degree, "gravity_order": degree}
        )

    truth, cut = (onboard_model(earth(degree), CONFIG.epoch) for degree in (70, 20))
    force_m_s2, day = cut.omitted_gravity_m_s2(6880e3), ReadEphemeris(step_s=86400)
    ratios = []
    for k in range(6):
        start = craft("sat", orbit(6880, 0.001, 50 + 9 * k, 70 * k, 0, 110 * k))
        exact = np.zeros((7, 7)).tolist()
        told = PredictionJob(CONFIG.epoch, earth(20), 0, start, exact, force_m_s2, 0, day)()
        error_m = math.dist(told.states[1][:3], truth.path(start, [86400])[0, :3])
        ratios.append(error_m**2 / sum(told.covariances[1][term] for term in (0, 2, 5)))
    assert 1 / 3 < math.sqrt(np.mean(ratios)) < 2


def test_a_burns_error_spreads_along_the_track_as_hills_equations_say(bench):
    bench.until(lambda reply: reply.time_ns > to_ns(3000))
    period_s = math.tau * math.sqrt(7100e3**3 / MU_M3_S2)
    bench.command({"kind": "configure", "thruster": {"thrust_sigma": 0.02}})
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0, 0.5)})
    ephemeris = predicted(bench, span_s=period_s + 200, step_s=10)
    (burn,) = ephemeris.burns
    row = round((burn.nominal_ns + to_ns(period_s) - ephemeris.start_ns) / ephemeris.step_ns)
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = ephemeris.covariances[row]
    along = rtn_basis(np.array(ephemeris.states[row]))[1]
    variance_m2 = along @ (lower + np.tril(lower, -1).T)[:3, :3] @ along
    assert math.sqrt(variance_m2) == pytest.approx(3 * period_s * 0.02 * 0.5, rel=0.03)
