import math
from datetime import timedelta

import numpy as np
import pytest

from groundsim.campaign.outcome import RunOutcome
from groundsim.scenario.start import first_fleet
from groundsim.scoring.log import FlightLog
from groundsim.truth.world import REENTRY_RADIUS_M
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.messages.telemetry import GoalStatus
from interfaces.timebase import to_ns
from tests.support.scenarios import PAIR, PCO, goal, pair
from tests.support.scripted import Scripted, fire

LOW = {"kind": "elements", "perigee_altitude_km": 150, "apogee_altitude_km": 400}
ORBIT = {"a_km": 6600, "e": 0.025, "mean_anomaly_deg": 180}
FALLING = {"duration_s": 6000, "cycle_s": 100, "spacecraft.deputy.orbit": ORBIT}


def fall_s(e=0.025):
    """From apogee to 100 km, by Kepler's equation."""
    anomaly_rad = math.acos((1 - 6478.1363 / 6600) / e)
    return (math.pi - anomaly_rad + e * math.sin(anomaly_rad)) * (6600**3 / 398600.44) ** 0.5


def flown(target=None, states=("flying",), overrides=None, script=None, **keys):
    about = {"time_ns": to_ns(100), "spacecraft": "deputy", "goal": "goal-1", "target": target}
    log = FlightLog(goals=[GoalStatus(state=state, **about) for state in states if target])
    goals = {"goal": [goal(target, **keys)] if target else []}
    return Scripted(pair(FALLING | goals | (overrides or {})), script, log)


def test_a_reentry_in_time_meets_a_disposal_and_the_others_fly_on():
    summary = flown(LOW, by_s=3000).summary
    assert (summary.passed, summary.reentered, summary.warnings) == (True, "deputy", ())
    assert summary.spacecraft["deputy"].reentry_s == pytest.approx(fall_s(), abs=0.01)
    assert (summary.flown_s, summary.spacecraft["chief"].reentry_s) == (6000, None)


def test_the_last_reentry_ends_the_run():
    run = flown(overrides={"spacecraft": [PAIR["spacecraft"][1] | {"orbit": ORBIT}]})
    assert run.summary.passed
    assert run.summary.flown_s == pytest.approx(fall_s(), abs=0.01)
    outcome = RunOutcome.of(0, run.results)
    assert (outcome.status, outcome.reentry_s) == ("passed", run.summary.flown_s)


@pytest.mark.parametrize("step_s", [7, 6000])
def test_a_dip_of_a_few_seconds_is_a_reentry_however_often_it_is_looked_at(step_s):
    e = 1 - 6478.13 / 6600  # The perigee is 6 m too low.
    fleet = first_fleet(pair({"spacecraft.deputy.orbit": ORBIT | {"e": e}}), REENTRY_RADIUS_M)
    fleet.advance(to_ns(step_s) * np.arange(6000 // step_s + 1))
    assert fleet.reentries_ns == {1: pytest.approx(to_ns(fall_s(e)), abs=1e8)}


def test_nothing_is_heard_from_or_fired_by_a_spacecraft_that_is_down():
    run = flown(script={2000: [fire(2050, 100)], 3000: [fire(3100, 10, order=2)]})
    reentry_s = run.summary.spacecraft["deputy"].reentry_s
    assert [burn.start_s + burn.duration_s for burn in run.burns] == pytest.approx([reentry_s])
    heard_ns = [c.time_ns for c in run.inputs for fix in c.navigation if fix.spacecraft == "deputy"]
    assert max(heard_ns) == to_ns(2000)


@pytest.mark.parametrize(
    "keys",
    [
        {"target": LOW, "by_s": 2000},
        {"target": LOW, "keep": True},
        {"target": LOW, "states": ("flying", "aborted")},
        {"target": LOW, "at_s": 3000, "states": ()},
        {"target": {"kind": "elements", "a_km": 6900}},
        {"target": PCO | {"kind": "formation"}, "keep": True, "tolerance_m": 1e9},
    ],
)
def test_any_other_goal_is_missed_and_the_run_is_not_broken(keys):
    summary = flown(**keys).summary
    assert (summary.failure, summary.goals[0].outcome) == (None, "missed")


def test_a_goal_is_cut_short_by_the_reentry_of_its_chief():
    orbits = {"spacecraft.chief.orbit": ORBIT, "spacecraft.deputy.orbit": {"a_km": 6700}}
    target = {"kind": "hill", "chief": "chief", "position_m": [0, 100, 0]}
    (score,) = flown(target, overrides=orbits, by_s=5000, tolerance_m=1e9).summary.goals
    assert (
        score.reason
        == f"chief re-entered at {DEFAULT_EPOCH + timedelta(0, round(fall_s())):%FT%TZ}"
    )


def test_the_air_does_not_meet_a_disposal_that_was_given_up_or_never_begun():
    air = {"density_kg_m3": 2e-9, "altitude_km": 150, "scale_height_km": 20}
    decaying = {"environment.atmosphere": air, "spacecraft.deputy.drag_area_m2": 9}
    decaying["spacecraft.deputy.orbit"] = {"a_km": 6528}
    target = LOW | {"perigee_altitude_km": 60}
    summary = flown(target, ("flying", "missed"), decaying).summary
    assert (summary.reentered, summary.goals[0].outcome) == ("deputy", "missed")
    assert not flown(target, ("flying",), decaying).summary.passed  # It never burned.
    assert flown(target, ("flying",), decaying, {100: [fire(200, 10)]}).summary.passed
    assert flown(target, ("flying", "missed")).summary.passed  # Its perigee was 57 km by then.


@pytest.mark.parametrize(
    ("expected", "holds"),
    [
        ({"spacecraft": "deputy", "min_reentry_s": 2000, "max_reentry_s": 2100}, True),
        ({"spacecraft": "deputy", "max_reentry_s": 2000}, False),
        ({"min_reentry_s": 2100}, False),
        ({"max_reentry_s": 9000}, False),  # The chief stays up.
        ({"spacecraft": "chief", "min_reentry_s": 6000}, True),
        ({"spacecraft": "chief", "min_reentry_s": 6001}, False),  # The run cannot tell.
    ],
)
def test_an_expectation_bounds_the_date(expected, holds):
    assert flown(overrides={"expect": [expected]}).summary.passed == holds
