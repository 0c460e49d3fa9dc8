"""The timeline, manual burns, changes in flight and redundant branches, judged from truth."""

import pytest

from tests.support.scenarios import NOISE, PAIR, PCO, fault, goal


def circle(radius_m, **keys):
    return goal({"kind": "formation", **PCO, "radius_m": radius_m}, **keys)


def telecommand(at_s, **action):
    return {"spacecraft": "deputy", "at_s": at_s, "sent_s": 0, "action": action}


def named(results, name):
    return [event for event in results.events if event.name == name]


@pytest.mark.slow
def test_a_timeline_from_the_start_is_flown_through_restarts(fly):
    results = fly(
        PAIR,
        {
            "duration_s": 36_000,
            "spacecraft.1.thruster.warm_up_s": 120,
            "goal": [circle(1200, at_s=2000, sent_s=0, notice_s=900), circle(900, after=1)],
            "telecommand": [
                telecommand(200, kind="burn", dv_rtn_m_s=[0, 0, 0.05], start_s=600),
                telecommand(1000, kind="configure", limits={"no_burn_s": [[2000, 6000]]}),
            ],
            "fault": [{"kind": "restart", "at_s": at_s} for at_s in (300, 2500)],
        },
    )
    assert results.passed, results
    manual, first, *_ = results.burns
    assert (manual.start_s, manual.dv_m_s) == pytest.approx((600, 0.05), rel=1e-3)
    assert first.start_s >= 6000
    assert [len(named(results, name)) for name in ("command-due", "goal-met")] == [4, 2]


@pytest.mark.slow
def test_a_formation_is_kept_with_every_burn_announced(fly):
    drift = {"environment.gravity_degree": 2, "spacecraft.1.errors": {"thrust_scale": 0.95}}
    kept = circle(1100, keep=True, notice_s=1800, tolerance_m=20)
    results = fly(PAIR, drift | {"duration_s": 150_000, "navigation": NOISE, "goal": [kept]})
    assert results.passed, results
    told = [(p.time_ns / 1e9, b.start_ns / 1e9) for p in results.plans for b in p.burns]
    assert results.burns[-1].start_s > named(results, "goal-met")[0].time_ns / 1e9
    for burn in results.burns:
        assert any(abs(at_s - burn.start_s) < 65 and at_s > sent_s + 1800 for sent_s, at_s in told)


@pytest.mark.parametrize(
    "failure", [fault("thruster-stuck-on", 0), fault("thrust-scale", 0, value=0)], ids=str
)
def test_the_goal_is_met_on_the_second_branch(fly, failure):
    results = fly(
        PAIR,
        {
            "duration_s": 50_000,
            "navigation": NOISE,
            "spacecraft.1.thruster.branches": 2,
            "goal": [circle(1500)],
            "fault": [failure],
        },
    )
    assert results.passed, results
    assert len(named(results, "branch-switched")) == 1
    assert not named(results, "safe-mode")
