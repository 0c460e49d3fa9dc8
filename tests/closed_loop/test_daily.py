"""The ground flies a spacecraft by one sheet a day. The benchmark has the whole 60 days."""

from datetime import UTC, datetime

import pytest

from benchmarks.daily.closed_loop import flown_daily, track_in_the_storm
from groundsim.run import FlightProcess


@pytest.mark.slow
def test_a_ground_track_is_kept_through_the_storm(tmp_path):
    tables = track_in_the_storm(datetime(2024, 5, 7, tzinfo=UTC), days=7)
    with FlightProcess() as process:
        (goal,) = flown_daily(tables, tmp_path, process).goals
    assert (goal.met, goal.time_in_tolerance) == (True, 1.0)
    assert 0 < goal.dv_m_s < 1.15 * goal.needed_dv_m_s
