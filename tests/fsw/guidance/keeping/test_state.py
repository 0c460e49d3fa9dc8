"""A released checkpoint's row of numbers keeps what the law had learnt."""

import numpy as np

from fsw.snapshot.keeping import from_numbers


def test_the_learnt_drift_and_the_interval_outlast_an_upgrade():
    state, covariance, burn = np.arange(13.0), np.diag(np.arange(1.0, 14)), [9e4, 0, 0.01, 0]
    arrays = [13, *state, 13, *covariance.flat, 3, *np.zeros(18), 6, *np.ones(6), 1, *burn, 0, 0]
    numbers = [8e4, 0.5, 12.0, 7e4, 64.0, 7e4, 8e4, 3e5, 0.002, 6e5, 2e5]
    new = from_numbers([1.0, *arrays, *numbers])
    assert (new["state"], new["covariance"]) == (state.tolist(), covariance.tolist())
    assert (new["burns"], new["interval_orbits"], new["outlook_due_s"]) == ([burn], 64, 2e5)
    assert (new["time_s"], new["fired_m_s"], new["pole_tilt_m"]) == (8e4, 0.5, 12.0)
