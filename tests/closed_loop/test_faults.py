"""Each kind of fault in a reconfiguration from 1 km to 1.8 km with keeping, judged from truth."""

import pytest

from tests.support.scenarios import fault

LAWS = ["two-impulse", pytest.param("optimal", marks=pytest.mark.slow)]


@pytest.fixture(scope="module", params=LAWS)
def law(request):
    return request.param


@pytest.fixture(scope="module")
def calm(fly, law):
    return fly("reconfigure", {"goal.0.law": law})


def names(results):
    return {event.name for event in results.events if event.severity != "info"}


def struck(fly, calm, kind, before_s, who="deputy", **keys):
    """The calm run again, with a fault this long before its first burn."""
    strike = fault(kind, max(calm.burns[0].start_s - before_s, 0), **keys) | {"spacecraft": who}
    return fly("reconfigure", {"goal.0.law": calm.goals[0].law, "fault": [strike]})


def test_the_calm_run_raises_no_alarm(calm):
    assert calm.passed, calm
    assert not names(calm)


@pytest.mark.parametrize(
    ("kind", "before_s", "keys", "event"),
    [
        ("nav-outage", 300, {"duration_s": 900}, "nav-stale"),
        ("nav-outage", -20, {"duration_s": 900, "who": "chief"}, "nav-stale"),
        ("nav-outlier", 60, {"value": 500}, "nav-outlier"),
        ("nav-outlier", 200, {"value": 5000, "duration_s": 400, "who": "chief"}, "nav-outlier"),
        ("nav-freeze", 300, {"duration_s": 900}, "nav-frozen"),
        ("link-loss", 90, {"duration_s": 900}, "burn-failed"),  # The order is lost.
        ("link-loss", 42, {"duration_s": 900}, "nav-stale"),  # Its answer is.
        ("thrust-scale", 1000, {"value": 0.8}, "thrust-calibrated"),
        ("thrust-scale", -30, {"value": 0.8}, "thrust-calibrated"),
    ],
)
def test_the_goal_survives(fly, calm, kind, before_s, keys, event):
    results = struck(fly, calm, kind, before_s, **keys)
    assert results.passed, results
    assert results.goals[0].error_m < 12
    assert results.goals[0].dv_m_s < 1.5 * calm.goals[0].dv_m_s
    assert event in names(results)
    assert not names(results) & {"safe-mode", "filter-restarted"}


@pytest.mark.parametrize("kind", ["nav-outage", "nav-freeze"])
def test_no_burn_is_ordered_on_an_old_estimate(fly, calm, kind):
    results = struck(fly, calm, kind, 300, duration_s=4000)
    assert results.burns[0].start_s > calm.burns[0].start_s - 300 + 4000


def test_no_burn_is_ordered_on_an_uncertain_estimate(fly):
    results = fly("reconfigure", {"flight.max_position_sigma_m": 0.001, "duration_s": 7000})
    assert not results.burns


def test_a_dead_thruster_is_declared(fly, calm):
    results = struck(fly, calm, "thrust-scale", 1000, value=0)
    assert "thruster-dead" in names(results)
    assert (results.goals[0].outcome, results.spacecraft["deputy"].mode) == ("missed", "safe")


@pytest.mark.parametrize(
    "navigation",
    [
        {},
        {
            "navigation": {
                "position_m": 2,
                "velocity_m_s": 0.005,
                "relative_position_m": 2.83,
                "relative_velocity_m_s": 0.0071,
            }
        },
        {"navigation": None},
    ],
    ids=["shared", "separate", "exact"],
)
def test_a_stuck_valve_is_isolated_for_little_fuel(fly, navigation):
    results = fly("stuck-valve", navigation)
    ended = next(event for event in results.events if event.name == "burn-ended")
    ordered_m_s = (ended.figures.end_ns - ended.figures.start_ns) / 1e9 / 150
    assert results.passed, results
    assert 0 < results.spacecraft["deputy"].dv_m_s - ordered_m_s < 0.3
    assert results.estimates("deputy")["dv_m_s"][-1] == pytest.approx(
        results.spacecraft["deputy"].dv_m_s, rel=0.05
    )


def test_an_avoidance_burn_keeps_the_distance(fly):
    unguarded = fly("avoidance", {"spacecraft.deputy.limits.keep_out_m": 0, "expect": []})
    assert unguarded.summary.closest_approach.distance_m < 60
    results = fly("avoidance")
    assert results.passed, results


def test_everything_at_once_and_the_same_burns_with_one_exchange_a_cycle(fly):
    batched, stepped = (
        fly("bad-day", {"goal.0.law": "two-impulse"}, batch=b) for b in (True, False)
    )
    assert batched.passed, batched
    assert batched.burns == stepped.burns
    assert batched.events == stepped.events


@pytest.mark.slow
@pytest.mark.parametrize("law", ["two-impulse", "optimal"])
def test_no_false_alarm_in_a_month(fly, law):
    results = fly("reconfigure", {"goal.0.law": law, "duration_s": 30 * 86400, "output_s": 3600})
    assert results.passed, results
    assert not names(results)
