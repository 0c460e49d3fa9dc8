"""A body with a fixed thruster, flown by the flight side and judged from truth."""

import math

import msgpack
import numpy as np
import pytest

from benchmarks.pointing import spiral_and_drag_m_s
from fsw.api import plan
from fsw.core import FlightCore
from fsw.dynamics.onboard import Hold
from fsw.service.inputs import run_core
from groundsim.run.loops import lock_step
from groundsim.run.simulation import Simulation
from groundsim.scenario import parse_scenario
from groundsim.scenario.flight import flight_configs
from interfaces.messages.attitude import Point, Withdraw
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_s
from tests.support.bodies import NADIR, rotation

RAISE = {
    "duration_s": 9000,
    "spacecraft": [
        {
            "name": "cube",
            "mass_kg": 20,
            "orbit": {"altitude_km": 450, "i_deg": 97},
            "body": {"faces_m2": [0.06, 0.1, 0.4], "slew_deg_s": 0.5, "settle_s": 60},
            "thruster": {"thrust_n": 0.1, "isp_s": 200, "body_directions": [[0, 0, 1]]},
        }
    ],
    "goal": [{"spacecraft": "cube", "target": {"kind": "change", "da_km": 2}, "tolerance_m": 30}],
}
HOHMANN_M_S = 1.119  # n Δa / 2
CUBE = "spacecraft.cube."
ELECTRIC = {CUBE + "thruster.thrust_n": 0.002, CUBE + "thruster.isp_s": 1500}
ALONG_THE_TRACK = {CUBE + "thruster.body_directions": [[1, 0, 0]]}


def raised(*changes):
    return parse_scenario(RAISE, overrides={k: v for each in changes for k, v in each.items()})


def fault(kind, at_s=0, **keys):
    return {"fault": [{"kind": kind, "spacecraft": "cube", "at_s": at_s} | keys]}


def told(at_s, **action):
    return {"telecommand": [{"at_s": at_s, "spacecraft": "cube", "action": action}]}


def share(value):
    return {CUBE + "limits.max_off_pointing": value}


def names(results):
    return [event.name for event in results.events]


def off_nadir_deg(results, *times_s):
    return np.degrees((NADIR.inv() * rotation(results.attitudes("cube", times_s))).magnitude())


class InProcess:
    """A flight core in this process. `before` may change it, or replace it, at each exchange."""

    def __init__(self, scenario, most_cycles=100, before=lambda core: core):
        self.peers, self.replies, self._before = [self], [], before
        self.core = FlightCore(flight_configs(scenario)[0])
        lock_step(Simulation(scenario), self, self.replies.append, most_cycles)
        self.commands = [(r.time_ns, c) for r in self.replies for c in r.commands]

    def restart(self, faults):
        pass

    def send(self, inputs):
        pass

    def replies_to(self, inputs):
        self.core = self._before(self.core)
        return [run_core(self.core, inputs)]


@pytest.mark.parametrize("pointing", ["nadir", "sun"])
def test_it_turns_to_each_burn_and_back(fly, pointing):
    results = fly(raised({CUBE + "body.pointing": pointing}))
    assert results.passed, results
    assert results.spacecraft["cube"].dv_m_s == pytest.approx(HOHMANN_M_S, rel=0.005)
    assert {event.severity for event in results.events} == {"info"}
    firing_s, half_turn_s = HOHMANN_M_S * 20 / 0.1, 180 / 0.5 + 60
    assert firing_s < results.spacecraft["cube"].off_pointing * 86400 < firing_s + 4 * half_turn_s


@pytest.mark.parametrize(
    ("trouble", "event"),
    [
        (fault("slew-scale", value=0.3), "slew-slow"),
        (fault("slew-scale", value=0, duration_s=1600), "pointing-failed"),
        (fault("pointing-error", value=6), "pointing-offset"),
        (fault("attitude-outage", 100, duration_s=2000), "attitude-stale"),
        (fault("attitude-command-loss", duration_s=700), "pointing-lost"),
        (fault("slew-scale", value=0.3) | {CUBE + "thruster.warm_up_s": 600}, "slew-slow"),
    ],
)
def test_a_body_that_is_not_pointed_does_not_fire(fly, trouble, event):
    results = fly(raised(trouble))
    assert results.passed, results
    assert event in names(results)
    assert results.spacecraft["cube"].dv_m_s == pytest.approx(HOHMANN_M_S, rel=0.005)


def test_a_slew_that_was_slow_for_a_while_is_trusted_again(fly):
    results = fly(raised(fault("slew-scale", value=0.2, duration_s=510)))
    assert "slew-slow" in names(results)
    end_s = to_s(results.plans[-1].burns[-1].start_ns)
    assert off_nadir_deg(results, end_s - 400, end_s) == pytest.approx([0, 90], abs=0.5)


def test_a_body_that_never_turns_never_fires_and_says_so(fly):
    results = fly(raised(fault("slew-scale", value=0)))
    assert results.spacecraft["cube"].dv_m_s == 0
    assert "pointing-failed" in {e.name for e in results.events if e.severity == "error"}


def test_a_burn_is_stopped_when_the_pointing_is_lost(fly):
    results = fly(raised(ELECTRIC, fault("pointing-error", 1200, value=40), {"duration_s": 3000}))
    ended = next(event for event in results.events if event.name == "burn-ended")
    assert 1200 < to_s(ended.figures.end_ns) <= 1220
    assert "pointing-lost" in names(results)
    assert not results.summary.broken_limits


def test_a_learnt_misalignment_is_cancelled(fly):
    """In the body's axes, so a burn in another direction gains from it too."""
    burns = [told(100, kind="burn", dv_rtn_m_s=[0, 0.5, 0])["telecommand"][0]]
    burns += told(6000, kind="burn", dv_rtn_m_s=[0, 0, 0.5])["telecommand"]
    errors = {CUBE + "errors.misalignment_deg": [3, 0, 0]}
    flown = fly(raised({"goal": [], "telecommand": burns}, errors)).table("burns")
    first, second = flown[["dv_r_m_s", "dv_t_m_s", "dv_n_m_s"]].to_numpy()
    assert math.degrees(math.acos(first[1] / np.linalg.norm(first))) == pytest.approx(3, abs=0.1)
    assert math.degrees(math.acos(second[2] / np.linalg.norm(second))) < 0.5


def test_a_short_burn_that_ends_just_before_a_reading_shows_no_false_misalignment(fly):
    burns = [
        told(100, kind="burn", dv_rtn_m_s=[0, 0.07, 0], start_s=start_s)["telecommand"][0]
        for start_s in (12_052, 16_000)
    ]
    twin = RAISE["spacecraft"][0] | {"name": "twin"}
    twin["orbit"] = twin["orbit"] | {"mean_anomaly_deg": -0.02}
    world = {"cycle_s": 60, "duration_s": 16_200, "navigation": {"preset": "gnss"}, "goal": []}
    fleet = [twin, RAISE["spacecraft"][0] | {"mass_kg": 5}]
    world |= {"seed": 1, "spacecraft": fleet, "telecommand": burns}
    results = fly(parse_scenario(RAISE | world))
    second = results.table("burns")[["dv_r_m_s", "dv_t_m_s", "dv_n_m_s"]].to_numpy()[1]
    assert second == pytest.approx([0, 0.07, 0], abs=1e-3)


@pytest.mark.parametrize("action", ["abort", "safe"])
def test_a_turn_is_withdrawn_with_its_burn(fly, action):
    results = fly(raised(told(400, kind=action), {"duration_s": 1000}))
    turning_deg, back_deg = off_nadir_deg(results, 400, 650)
    assert turning_deg > 45
    assert (back_deg, results.spacecraft["cube"].dv_m_s) == pytest.approx((0, 0))


def test_restarts_and_coasts_change_no_command():
    scenario = raised(fault("slew-scale", value=0.3), {"duration_s": 2500})
    config = flight_configs(scenario)[0]

    def restarted(core):
        return FlightCore.restore(config, msgpack.unpackb(msgpack.packb(core.snapshot())))

    commands = InProcess(scenario).commands
    assert {type(command) for _, command in commands} == {Point, Withdraw, Fire}
    assert InProcess(scenario, 7, restarted).commands == commands
    assert InProcess(scenario, 1).commands == commands


def test_a_long_hold_is_renewed_and_the_filter_allows_for_its_area():
    air = {"density_kg_m3": 2e-12, "altitude_km": 450, "scale_height_km": 60}
    world = {"environment.atmosphere": air, "goal": [], "duration_s": 30_000, "output_s": 1000}

    def holding(core):
        if core.time_ns is None:
            executive = core._executives["cube"]
            executive.pointing.hold([Hold(8000, 1e6, executive.pointing.turning.greatest_area)], 0)
            executive.wake()
        return core

    flight = InProcess(raised(world), before=holding)
    sent_ns, points = zip(*flight.commands, strict=True)
    assert [p.start_ns for p in points] == [8000 * 10**9, *(p.expires_ns for p in points[:-1])]
    assert max(to_s(p.expires_ns - ns) for ns, p in zip(sent_ns, points, strict=True)) < 3 * 3600
    telemetry = [each for reply in flight.replies for each in reply.telemetry][7:]
    assert [each.drag_scale for each in telemetry] == pytest.approx([1] * len(telemetry), abs=0.03)
    assert telemetry[-1].drag_area_m2 == pytest.approx(math.hypot(0.06, 0.1, 0.4), rel=0.01)
    assert telemetry[-1].off_pointing_share == pytest.approx(22_000 / 86400, abs=0.002)
    assert not [event for reply in flight.replies for event in reply.events]


@pytest.mark.parametrize("change", [{}, ALONG_THE_TRACK | {"goal.0.target.da_km": -2}])
def test_a_body_that_cannot_point_its_thruster_is_refused(fly, change):
    results = fly(raised(share(0), change, {"duration_s": 100, "goal.0.by_s": 9000}))
    (refusal,) = (event for event in results.events if event.name == "goal-refused")
    assert "cannot point its thruster" in refusal.text


@pytest.mark.parametrize("value", [0, 0.02])
def test_a_nozzle_along_the_track_climbs_with_no_time_off_pointing(fly, value):
    results = fly(raised(ELECTRIC, ALONG_THE_TRACK, share(value), {"duration_s": 14_000}))
    assert results.passed, results
    assert results.spacecraft["cube"].off_pointing == 0


def test_fsw_plan_knows_the_days_share():
    """At 2 mN it fires for 11,190 s, which is over two days' worth of 5 %."""
    (free,), (rationed,) = (
        plan(raised(ELECTRIC, share(s), {"duration_s": 1e6}), ["optimal"]) for s in (1, 0.05)
    )
    assert free.arrival_s < 15_000
    assert 2 * 86400 < rationed.arrival_s < 5 * 86400


@pytest.mark.slow
def test_a_12u_climbs_on_30_percent_of_its_time_for_the_spiral_and_its_drag(fly):
    results = fly("fixed-thruster")
    assert results.passed, results
    assert results.goals[0].transfer_dv_m_s < 1.02 * spiral_and_drag_m_s(results)
    assert 0.28 < results.spacecraft["satellite"].off_pointing <= 0.3
