"""Corridors, holds and retreats, judged from truth."""

import math

import numpy as np
import pytest

from benchmarks.approaches import failures, faulty, mission
from fsw.api import plan
from groundsim import fly as fly_anything
from groundsim.console.playback import Playback
from groundsim.console.views import Query, frame
from groundsim.report.assembly import page_of
from interfaces.files import InputError

BEHIND, BELOW, BESIDE = (0, -1, 0), (-1, 0, 0), (0, 0, 1)
KEEP_OUT_M = 30


@pytest.fixture
def fly(flight_process):
    def fly(duration_s, *orders, axis=BEHIND, start_m=33, holds=((15, 0, 700),), **changes):
        keys = mission("LEO", axis, start_m, holds, duration_s, KEEP_OUT_M, is_seen=False)
        keys |= {"environment": {"gravity_degree": 2}, "navigation": {}}
        for table in "thruster", "limits":
            keys["spacecraft"][1][table] |= changes.pop(table, {})
        for goal in keys["goal"][-1:]:
            goal |= changes.pop("goal", {})
        keys["fault"] = [{"spacecraft": "servicer"} | each for each in changes.pop("faults", ())]
        keys["telecommand"] = [
            {"spacecraft": "servicer", "at_s": at_s, "action": {"kind": kind} | dict(*more)}
            for at_s, kind, *more in orders
        ]
        out = changes.pop("out", None)
        return fly_anything(keys | changes, out, process=flight_process)

    return fly


def places_m(results, first_s, last_s):
    """On the client's Hill axes, every 5 s."""
    times_s = np.arange(first_s, last_s, 5.0)
    own, chief = (results.states(name, times_s) for name in ("servicer", "client"))
    normal = np.cross(chief[:, :3], chief[:, 3:6])
    axes = np.array([chief[:, :3], np.cross(normal, chief[:, :3]), normal])
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return np.einsum("ati,ti->ta", axes, (own - chief)[:, :3])


def times_s(results, name):
    return [event.time_ns / 1e9 for event in results.events if event.name == name]


def has_retreated(results):
    (retreat,) = results.summary.retreats
    return retreat.met and retreat.passive_m > KEEP_OUT_M and not results.summary.broken_limits


@pytest.mark.parametrize(
    "axis", [BEHIND, *(pytest.param(each, marks=pytest.mark.slow) for each in (BELOW, BESIDE))]
)
def test_it_closes_in_its_corridor_holds_and_retreats_at_an_abort(fly, axis):
    results = fly(3600, (900, "abort"), axis=axis)
    assert results.passed, results.summary.problems
    path_m = places_m(results, 0, 900)
    ranges_m = np.linalg.norm(path_m, axis=1)
    assert (path_m @ axis / ranges_m).min() > math.cos(math.radians(10))
    assert np.linalg.norm(np.diff(path_m, axis=0), axis=1).max() / 5 < 0.1
    assert np.linalg.norm(path_m[140:] - np.multiply(15, axis), axis=1).max() < 0.5
    assert has_retreated(results)
    assert results.summary.closest_approach.distance_m > 14.5
    end_s = results.summary.retreats[0].end_s
    assert np.hypot(*places_m(results, end_s, 3600)[:, ::2].T).min() > KEEP_OUT_M


def test_the_retreat_is_ordered_in_the_cycle_of_its_cause_even_with_slow_planning(fly):
    results = fly(1000, (900, "retreat"), flight={"planning_s": 40}, holds=[(20, 0, 800)])
    first = next(each for each in results.plans if each.law == "retreat")
    assert first.time_ns <= 910e9  # A burn of the hold may first have to be cancelled.
    assert first.burns[0].start_ns - first.time_ns == pytest.approx(20e9, abs=1e6)


@pytest.mark.slow
def test_restarts_change_nothing_of_an_approach_and_its_retreat(fly):
    restarts = [{"kind": "restart", "at_s": at_s} for at_s in (300, 890, 910)]
    plain, restarted = (fly(3000, (900, "retreat"), faults=each) for each in ((), restarts))
    assert has_retreated(restarted)
    assert restarted.burns == plain.burns


def test_an_operators_safe_never_fires_and_it_retreats_after_the_resume(fly):
    results = fly(3600, (800, "safe"), (900, "retreat"), (1000, "resume"))
    assert not [burn for burn in results.burns if 800 < burn.start_s < 1000]
    assert "send a resume first" in results.summary.warnings[-1]
    assert has_retreated(results)


def test_a_safe_mode_that_it_chooses_retreats_first(fly):
    stuck = {"kind": "thruster-stuck-on", "at_s": 300}
    results = fly(3600, thruster={"branches": 1, "thrust_n": 0.5}, faults=[stuck])
    assert has_retreated(results)
    assert times_s(results, "safe-mode") == times_s(results, "retreat-ended")
    assert results.spacecraft["servicer"].mode == "safe"


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "nav-outage"},
        {"kind": "thrust-scale", "value": 0},
        {"kind": "unannounced-burn", "dv_rtn_m_s": [0, 0.08, 0]},
        {"kind": "unannounced-burn", "dv_rtn_m_s": [0, 0, 0.15]},
    ],
    ids=["blind", "dead", "pushed in", "pushed aside"],
)
def test_a_fault_up_close_starts_a_retreat(fly, fault):
    results = fly(1200, faults=[fault | {"at_s": 300}])
    assert not results.summary.broken_limits
    (retreat,) = results.summary.retreats
    assert retreat.closest_m > 12
    assert retreat.left_s < 1000


@pytest.mark.slow
def test_a_hold_waits_for_its_go(fly):
    terms = {"axis": BELOW, "holds": [(25, 0, 400), (15, 500, None)]}
    terms["goal"] = {"notice_s": 200, "needs_approval": True}
    waited = fly(1200, **terms)
    assert np.linalg.norm(places_m(waited, 400, 1200) - [-25, 0, 0], axis=1).max() < 0.5
    first, second, *_ = (each for each in waited.plans if each.needs_approval)
    assert times_s(waited, "plan-lapsed")[0] * 1e9 >= first.decide_by_ns

    sent_s = second.time_ns / 1e9 + 50
    old, new = ({"plan": each.number} for each in (first, second))
    results = fly(2000, (sent_s - 10, "approve", old), (sent_s, "approve", new), **terms)
    assert results.passed, results.summary.problems
    assert any(f"the approach is plan {second.number}," in text for text in results.warnings)
    until_s = second.decide_by_ns / 1e9
    assert np.linalg.norm(places_m(results, 400, until_s) - [-25, 0, 0], axis=1).max() < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("axis", "point_m", "half_angle_deg"),
    [(BELOW, [-15, 0, 0], 10), (BEHIND, [0, -15, 0], 5), (BEHIND, [0, -40, 6], 10)],
)
def test_a_fast_glideslope_is_flown_without_a_stop(fly, axis, point_m, half_angle_deg):
    corridor = {"axis": axis, "half_angle_deg": half_angle_deg, "max_closing_m_s": 0.3}
    goal = {"target": {"kind": "hill", "chief": "client", "position_m": point_m}, "by_s": 1100}
    goal["corridor"] = corridor
    results = fly(1200, axis=axis, start_m=150, goal=goal, limits={"keep_out_m": 100})
    assert results.passed, results.summary.problems
    assert not [event for event in results.events if event.severity != "info"]
    ranges_m = np.linalg.norm(places_m(results, 200, 700), axis=1)
    assert (-np.diff(ranges_m) / 5).min() > 0.05


@pytest.mark.slow
def test_a_glideslope_that_is_pushed_back_says_at_once_that_it_is_late(fly):
    push = {"kind": "unannounced-burn", "at_s": 100, "dv_rtn_m_s": [0, -0.3, 0]}
    results = fly(500, start_m=60, holds=[(15, 0, 900)], faults=[push])
    (alarm,) = (event for event in results.events if event.name == "goal-at-risk")
    assert "after its deadline" in alarm.text


@pytest.mark.slow
def test_a_tolerance_that_cannot_be_flown_does_not_stop_the_glideslope(fly):
    goal = {"target": {"kind": "hill", "chief": "client", "position_m": [0, -15, 0]}}
    goal |= {"by_s": 6000, "tolerance_m": 1e-9}
    results = fly(6000, start_m=30, goal=goal)
    assert np.linalg.norm(places_m(results, 5800, 5900) - [0, -15, 0], axis=1).max() < 0.5


def test_an_object_that_is_tracked_but_not_simulated_is_named_in_a_warning(fly, tmp_path):
    prior = {"object": "clinet", "position_m": [7e6, 0, 0], "velocity_m_s": [0, 0, 7546]}
    camera = mission("LEO", BEHIND, 300, [], 300)["spacecraft"]
    results = fly(300, (50, "track", prior), holds=[], spacecraft=camera, out=tmp_path)
    assert any("'clinet' was tracked" in text and "'client'?" in text for text in results.warnings)
    assert ",clinet," in (tmp_path / "estimates.csv").read_text()
    page_of(results).write(tmp_path / "report.html")


@pytest.mark.slow
def test_from_afar_it_comes_passively_safe_to_the_gate(fly):
    results = fly(7000, start_m=1500, holds=[(15, 0, 6500)], limits={"passive_safety_s": 12000})
    assert results.passed, results.summary.problems
    assert results.spacecraft["servicer"].passive_approach.distance_m > KEEP_OUT_M


@pytest.mark.slow
def test_a_goal_with_no_corridor_waits_for_a_retreat(fly):
    holds = [(15, 0, 700), (300, 800, 8000)]
    results = fly(8300, holds=holds, goal={"corridor": None, "tolerance_m": 5})
    assert results.passed, results.summary.problems
    assert has_retreated(results)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "cause"),
    [({"dv_budget_m_s": 1.45}, "dv_budget_m_s"), ({"no_burn_s": [[2300, 9000]]}, "no_burn_s")],
)
def test_it_retreats_while_it_still_can(fly, limits, cause):
    results = fly(3000, (800, "configure", {"limits": limits}), axis=BELOW, holds=[(28, 0, 400)])
    assert cause in results.goals[0].reason
    assert results.summary.retreats[0].left_s
    assert not results.summary.broken_limits


def test_it_goes_no_nearer_than_it_knows_its_place(fly):
    navigation = {"relative_position_m": 2.0, "relative_velocity_m_s": 0.003, "correlation_s": 1e4}
    results = fly(1000, navigation=navigation, start_m=44)
    assert results.summary.closest_approach.distance_m > 20
    assert any("goes no nearer than" in event.text for event in results.events)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"axis": BELOW, "thruster": {"thrust_n": 0.02}}, "too weak for the hold"),
        ({"thruster": {"thrust_n": 0.02}}, "too weak for a retreat"),
        ({"thruster": {"min_impulse_n_s": 30}}, "min_impulse_n_s"),
        ({"thruster": {"directions": [[0, 1, 0], [0, -1, 0]]}}, "thrust in every direction"),
        ({"limits": {"keep_out_m": 0}}, "set keep_out_m"),
        ({"limits": {"dv_budget_m_s": 0.3}}, "the approach and a retreat take"),
        ({"limits": {"no_burn_s": [[500, 1500]]}}, "not even a retreat"),
        ({"axis": BELOW, "cycle_s": 200, "holds": [(15, 0, 9000)]}, "shorten cycle_s"),
        ({"holds": [(15, 0, 150)]}, "max_closing_m_s allows no arrival"),
    ],
)
def test_an_approach_that_cannot_be_flown_safely_is_refused(fly, changes, reason):
    (goal,) = fly(60, **changes).goals
    assert (goal.outcome, goal.dv_m_s) == ("refused", 0)
    assert reason in goal.reason


@pytest.mark.parametrize(
    ("axis", "reason"),
    [((0, 0, 0), "no length"), ((0, 1, 0), "180° from its axis"), ((1, -1, 0), "45° from")],
)
def test_a_corridor_that_does_not_lead_to_its_point_does_not_load(fly, axis, reason):
    corridor = {"axis": axis, "half_angle_deg": 10, "max_closing_m_s": 0.1}
    with pytest.raises(InputError, match=reason):
        fly(60, goal={"corridor": corridor})


@pytest.mark.parametrize("range_m", [0, 1e-134])
def test_a_point_at_the_apex_of_its_corridor_does_not_load(fly, range_m):
    with pytest.raises(InputError, match="the chief's own centre"):
        fly(60, holds=[(range_m, 0, 700)])


@pytest.mark.parametrize(("start_m", "burns"), [(40, 2), (3000, 0)])
def test_a_retreat_needs_no_corridor_and_no_burn_from_afar(fly, start_m, burns):
    results = fly(3500, (50, "retreat"), start_m=start_m, holds=[])
    assert has_retreated(results)
    assert len(results.burns) == burns


def test_an_abort_inside_the_keep_out_retreats_with_no_corridor_too(fly):
    widen = 690, "configure", {"limits": {"keep_out_m": KEEP_OUT_M}}
    changes = {"limits": {"keep_out_m": 8}, "goal": {"corridor": None}}
    results = fly(4000, widen, (690, "abort"), start_m=15, holds=[(15, 0, 300)], **changes)
    assert times_s(results, "retreat-started") == [690]
    assert results.summary.closest_approach.distance_m > 14
    assert np.linalg.norm(places_m(results, 3000, 4000), axis=1).min() > KEEP_OUT_M


def test_an_abort_outside_does_not_leave_a_retreat_half_flown(fly):
    assert has_retreated(fly(3500, (50, "retreat"), (400, "abort"), start_m=40, holds=[]))


@pytest.mark.parametrize(
    ("push_m_s", "limit"), [([0, 0, 0.15], "keep-out"), ([0, 0.1, 0], "closing-speed")]
)
def test_the_judge_fails_a_breach_that_no_retreat_answers(fly, push_m_s, limit):
    push = {"kind": "unannounced-burn", "at_s": 300, "dv_rtn_m_s": push_m_s}
    results = fly(360, (290, "safe"), faults=[push])
    assert [each.limit for each in results.summary.broken_limits] == [limit]
    assert results.summary.corridors[0].breached_s > 20


def test_the_judge_fails_a_retreat_that_ends_on_an_unsafe_orbit(fly):
    """A push in its last cycle, too late to be seen, aims it at the client."""
    terms = {"start_m": 40, "holds": []}
    end_s = (plain := fly(3500, (50, "retreat"), **terms)).summary.retreats[0].end_s
    before_m, now_m = places_m(plain, end_s - 10, end_s)
    dv_m_s = (-now_m / 200 - (now_m - before_m) / 5).tolist()
    push = {"kind": "unannounced-burn", "at_s": end_s - 5, "dv_rtn_m_s": dv_m_s}
    results = fly(end_s + 20, (50, "retreat"), faults=[push], **terms)
    assert [each.limit for each in results.summary.broken_limits] == ["retreat"]


@pytest.mark.slow
def test_the_report_shows_the_corridor_the_error_and_the_drift(fly, tmp_path):
    page_of(fly(1100, (800, "retreat"))).write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in "corridor", "free drift", "retreat":
        assert f'"name":"{name}"' in page
    assert "Retreat began" in page


@pytest.mark.slow
@pytest.mark.parametrize("seed", [80, 128, 633, 5035, 5082, 5115, 5121])
def test_faults_that_the_receiver_cannot_see_are_answered_in_time(flight_process, seed):
    results = fly_anything(faulty(seed)[1], process=flight_process)
    assert failures(results) == []
    assert results.summary.closest_approach.distance_m > 10


@pytest.mark.slow
def test_a_hold_whose_branch_is_dead_turns_back_well_short_of_the_wall(flight_process):
    name, keys = faulty(283)
    summary = fly_anything(keys | {"duration_s": 2400}, process=flight_process).summary
    assert (name, len(summary.retreats)) == ("Dead branch", 1)
    assert summary.corridors[0].off_axis_deg < 8.5


@pytest.mark.slow
def test_the_console_shows_them_too_at_the_scale_of_the_range(fly, tmp_path):
    fly(900, out=tmp_path / "run")
    shown = frame(
        Playback(tmp_path / "run" / "recording.mcap"),
        None,
        Query(view="spacecraft", item="servicer", at_s=840),
    )
    for chart in shown["body"]["boxes"]:
        series = {each["label"]: np.array(each["points"]) for each in chart["series"]}
        assert {"Corridor", "Free drift", "3σ"} <= series.keys()
        reach_m = np.linalg.norm(series["Corridor"], axis=1).max()
        assert 15 < reach_m < KEEP_OUT_M
        assert series["Corridor"][:, 1].max() == pytest.approx(
            reach_m * math.sin(math.radians(10)), rel=0.01
        )


def test_a_glideslope_is_priced_by_hills_equations_from_hold_to_hold():
    keys = mission("LEO", BEHIND, 150, [(50, 0, 4000), (15, 9000, 12000)], 13000, is_seen=False)
    rate_rad_s = math.sqrt(3.986004415e14 / 6978e3**3)
    quotes = plan(keys | {"environment": {}})
    for quote, length_m in zip(quotes, (100, 35), strict=True):
        radial_m_s = sum(burn.dv_rtn_m_s[0] for burn in quote.burns)
        assert quote.is_met
        assert radial_m_s == pytest.approx(-2 * rate_rad_s * length_m, rel=0.02)
