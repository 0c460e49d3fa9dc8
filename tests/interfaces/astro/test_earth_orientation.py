from datetime import UTC, datetime

import numpy as np
import pytest

from interfaces.astro import earth_orientation
from interfaces.astro.earth_orientation import from_itrf, parameters, to_itrf, tt_since
from interfaces.astro.sky import earth_rotation

# Vallado and others, "Implementation issues surrounding the new IAU reference systems" (AAS 06-134)
MOMENT = datetime(2004, 4, 6, 7, 51, 28, 386009, tzinfo=UTC)
ITRF = np.array([[-1033479.383, 7901295.2754, 6380356.5958, -3225.63652, -2872.45145, 5531.924446]])
GCRF = np.array([[5102508.958, 6123011.401, 6378136.928, -4743.22016, 790.5365, 5533.75528]])


def test_vallados_earth_fixed_state_comes_out_in_gcrf():
    state = from_itrf(tt_since(MOMENT, 0.0), ITRF)
    assert state[0, :3] == pytest.approx(GCRF[0, :3], abs=0.4)  # He holds UT1 at midnight's value.
    assert state[0, 3:] == pytest.approx(GCRF[0, 3:], abs=1e-3)


def test_states_and_bare_positions_go_there_and_back():
    tt, states = tt_since(MOMENT, np.arange(500) * 30.0), GCRF.repeat(500, axis=0)
    assert from_itrf(tt, to_itrf(tt, states)) == pytest.approx(states, abs=1e-3)
    assert to_itrf(tt, states[:, :3]) == pytest.approx(to_itrf(tt, states)[:, :3], abs=1e-6)


def test_an_earth_fixed_velocity_is_the_rate_of_the_earth_fixed_position():
    times_s = np.array([-0.5, 0.0, 0.5])
    states = GCRF + np.outer(times_s, [*GCRF[0, 3:], 0, 0, 0])
    before, now, after = to_itrf(tt_since(MOMENT, times_s), states)
    assert (after - before)[:3] == pytest.approx(now[3:], abs=2e-4)


@pytest.mark.parametrize("time_s", [0.0, -40 * 86400.0, 2.3e8])  # The last passes leap seconds.
def test_the_kernels_table_turns_the_earth_alike(time_s):
    wanted = to_itrf(tt_since(MOMENT, time_s), GCRF)[0, :3]
    rotation = earth_rotation(MOMENT, time_s, oriented=True)
    assert rotation @ GCRF[0, :3] == pytest.approx(wanted, abs=0.02)


def test_ut1_runs_smoothly_through_a_leap_second():
    tt = tt_since(datetime(2016, 12, 30, tzinfo=UTC), np.arange(96) * 3600.0)
    assert np.abs(np.diff(parameters(tt)[0])).max() < 1e-4


def test_a_date_beyond_the_tables_keeps_the_last_values_and_warns_once(caplog):
    earth_orientation._warn_once.cache_clear()
    to_itrf(tt_since(MOMENT, 0.0), GCRF)
    assert not caplog.records
    dates = [tt_since(datetime(year, 1, 1, tzinfo=UTC), 0.0) for year in (2080, 2090)]
    assert all(np.isfinite(to_itrf(tt, GCRF)).all() for tt in dates)
    assert parameters(dates[0]) == parameters(dates[1])
    assert len(caplog.records) == 1
