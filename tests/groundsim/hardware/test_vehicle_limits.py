"""What the vehicle refuses, what the judge finds, and redundant branches."""

import math

import pytest

from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.messages.thrusters import Isolate
from tests.support.scenarios import fault, pair
from tests.support.scripted import Scripted, fire

THRUSTER, LIMITS = "spacecraft.deputy.thruster", "spacecraft.deputy.limits"
BACK, NORMAL = (0.0, -1.0, 0.0), (0.0, 0.0, 1.0)
PERIOD_S = math.tau * math.sqrt(7100e3**3 / MU_M3_S2)
# At this equinox the Sun is on the x axis of J2000, and the orbit starts under it.
NOON = {
    "epoch": "2000-03-20T07:35:00Z",
    "duration_s": 9000,
    "cycle_s": 100,
    "spacecraft.deputy.orbit": {"a_km": 7100},
    f"{THRUSTER}.thrust_n": 1e-3,
    f"{THRUSTER}.max_burn_s": None,
}
DUSK_S = PERIOD_S * (math.pi - math.asin(EARTH_RADIUS_M / 7100e3) - math.radians(0.267)) / math.tau


def gentle(start_s, duration_s, order=1):
    return fire(start_s, duration_s, (0.0, 1e-3, 0.0), order)


def verdict(changes, script):
    """The orders that fired, and the limits that were broken."""
    run = Scripted(pair(changes), script)
    return sorted({b.order for b in run.burns}), [b.limit for b in run.summary.broken_limits]


@pytest.mark.parametrize(
    ("force", "expected"),
    [(BACK, ([1], [])), (NORMAL, ([1], [])), ((0.0, -0.6, 0.8), ([], ["direction"]))],
)
def test_only_the_given_directions_fire(force, expected):
    changes = {f"{THRUSTER}.directions": [[0, -3, 0], [0, 0, 1]]}
    assert verdict(changes, {0: [fire(100, 10, force)]}) == expected


@pytest.mark.parametrize(
    ("sent_s", "start_s", "force", "fits"),
    [
        (0, 290, NORMAL, True),  # 90° at 0.5° a second, from 110 s
        (0, 289, NORMAL, False),
        (0, 469, BACK, False),
        (0, 111, (0.0, 1.0, 0.0), True),
        (300, 480, NORMAL, True),
        (300, 479, NORMAL, False),  # It cannot turn before it is told where to.
    ],
)
def test_a_turn_takes_its_time(sent_s, start_s, force, fits):
    script = {0: [fire(100, 10)]}
    script.setdefault(sent_s, []).append(fire(start_s, 10, force, order=2))
    expected = ([1, 2], []) if fits else ([1], ["slew"])
    assert verdict({f"{THRUSTER}.slew_deg_s": 0.5}, script) == expected


def test_an_order_must_leave_time_to_warm_up_but_a_lost_link_is_no_breach():
    changes, order = {f"{THRUSTER}.warm_up_s": 100}, fire(200, 10)
    assert verdict(changes, {100: [order]}) == ([1], [])
    assert verdict(changes, {110: [order]}) == ([], ["warm-up"])
    changes["fault"] = [fault("link-loss", 50, duration_s=60)]
    assert verdict(changes, {100: [order], 110: [order]}) == ([], [])


@pytest.mark.parametrize(
    ("end_s", "expected"),
    [(-3, ([1], [])), (3, ([], ["sunlight"])), (2500, ([], ["sunlight"]))],
)
def test_no_burn_reaches_the_penumbra(end_s, expected):
    changes = NOON | {f"{LIMITS}.sunlit_only": True}
    assert verdict(changes, {0: [gentle(1000, DUSK_S + end_s - 1000)]}) == expected


def test_the_duty_holds_in_any_orbit_and_not_only_in_whole_ones():
    changes, first = NOON | {f"{LIMITS}.max_duty": 0.2}, gentle(100, 0.15 * PERIOD_S)
    for start, expected in ((1.0, ([1, 2], [])), (0.9, ([1], ["duty"]))):
        second = gentle(100 + start * PERIOD_S, 0.15 * PERIOD_S, order=2)
        assert verdict(changes, {0: [first], 3000: [second]}) == expected


def test_the_judge_finds_what_no_interlock_could_stop():
    limits = {"sunlit_only": True, "max_duty": 0.2}
    changes = NOON | {LIMITS: limits, "fault": [fault("thruster-stuck-on", 0)]}
    run = Scripted(pair(changes), {0: [gentle(100, 100)]})
    broken = {each.limit: each for each in run.summary.broken_limits}
    assert broken.keys() == {"sunlight", "duty"}
    assert broken["sunlight"].t_s == pytest.approx(DUSK_S + 5, abs=8)


def test_limits_that_a_telecommand_changes_are_judged_from_then_on():
    action = {"kind": "configure", "limits": {"no_burn_s": [[0, 400]]}}
    changes = {"telecommand": [{"spacecraft": "deputy", "at_s": 200, "action": action}]}
    assert verdict(changes, {0: [fire(100, 10)]}) == ([1], [])
    assert verdict(changes, {0: [fire(300, 10)]}) == ([1], ["no-burn"])


def on_branches(faults, script):
    run = Scripted(pair({f"{THRUSTER}.branches": 2, "fault": faults}), script)
    return [(burn.start_s, burn.duration_s) for burn in run.burns], run.statuses


@pytest.mark.parametrize(("keys", "starts_s"), [({}, [200]), ({"branch": 0}, [100, 300])])
def test_a_dead_branch_leaves_the_other(keys, starts_s):
    orders = [fire(100 * k, 10, order=k, branch=k % 2) for k in (1, 2, 3)]
    burns, _ = on_branches([fault("thrust-scale", 50, value=0, **keys)], {0: orders})
    assert burns == [(start_s, 10) for start_s in starts_s]


def test_a_stuck_branch_leaks_until_its_own_valve_closes_and_then_only_the_other_fires():
    script = {
        0: [fire(100, 10)],
        130: [Isolate(spacecraft="deputy", branch=1)],
        140: [Isolate(spacecraft="deputy", branch=1, closed=False)],
        150: [Isolate(spacecraft="deputy", branch=0), Isolate(spacecraft="deputy", closed=False)],
        160: [fire(200 + 50 * k, 10, order=2 + k, branch=k) for k in range(3)],
    }
    burns, statuses = on_branches([fault("thruster-stuck-on", 0)], script)
    assert burns == [(100, 50), (250, 10)]
    refused = [status.reason for status in statuses if getattr(status, "state", "") == "rejected"]
    assert refused == ["the valve of branch 0 is closed", "there is no branch 2; the last is 1"]


def test_firing_another_branch_does_not_cure_a_leak():
    script = {0: [fire(100, 10), fire(200, 10, order=2, branch=1)]}
    assert on_branches([fault("thruster-stuck-on", 0)], script)[0] == [(100, 100), (200, 400)]
