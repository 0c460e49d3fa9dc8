import math

import pytest

from groundsim.errors import RunError
from groundsim.scoring.log import FlightLog
from interfaces.messages.telemetry import GoalStatus
from tests.support.scenarios import goal, pair
from tests.support.scripted import Scripted

LOW = {"kind": "elements", "perigee_altitude_km": 150, "apogee_altitude_km": 400}
FALLING = {"duration_s": 6000, "spacecraft.deputy.orbit": {"a_km": 6600, "e": 0.025}}
FALLING["spacecraft.deputy.orbit"]["mean_anomaly_deg"] = 180


def flown(target, states=("flying",), **keys):
    about = {"time_ns": 0, "spacecraft": "deputy", "goal": "goal-1", "target": target}
    log = FlightLog(goals=[GoalStatus(state=state, **about) for state in states])
    return Scripted(pair(FALLING | {"goal": [goal(target, **keys)]}), log=log).summary


def test_a_reentry_that_was_asked_for_ends_the_run_as_a_success():
    summary = flown(LOW)
    anomaly_rad = math.acos((1 - 6478.137 / 6600) / 0.025)  # Kepler's, at 100 km
    fall_s = (math.pi - anomaly_rad + 0.025 * math.sin(anomaly_rad)) * (6600**3 / 398600.44) ** 0.5
    assert (summary.passed, summary.reentered) == (True, "deputy")
    assert summary.flown_s == pytest.approx(fall_s - 5, abs=5.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"target": LOW, "keep": True},
        {"target": LOW, "states": ("flying", "aborted")},
        {"target": {"kind": "elements", "a_km": 6900}},
        {"target": {"kind": "elements", "a_km": 6700}},  # Low, but a raise.
    ],
)
def test_any_other_reentry_breaks_the_run(keys):
    with pytest.raises(RunError, match="deputy re-entered"):
        flown(**keys)
