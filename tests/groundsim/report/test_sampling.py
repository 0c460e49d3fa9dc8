import numpy as np

from groundsim.report import sampling


def loops(radii, points=50):
    """A circle for each radius, and each point's revolution."""
    turn = np.exp(2j * np.pi * np.arange(points) / points)
    ring = np.outer(radii, turn).ravel()
    return np.c_[ring.real, ring.imag, 0 * ring.real], np.arange(len(ring)) // points


def test_a_track_that_fits_is_drawn_whole():
    assert sampling.distinct(*loops([1000] * 40), most=2000).all()


def test_thinning_drops_only_revolutions_that_retrace_another():
    radii = 30_000 + np.random.default_rng(1).normal(0, 30, 5000)
    radii[[1234, 2345, 3456, 3457]] = 200, 50, 15, 14.99
    positions, revolutions = loops(radii)
    is_kept = sampling.distinct(positions, revolutions, most=2000)
    kept, counts = np.unique(revolutions[is_kept], return_counts=True)
    assert {0, 1234, 2345, 3456, 3457, 4999} <= set(kept)
    assert set(counts) == {50}
    assert is_kept.sum() <= 2000


def test_a_thinned_curve_keeps_its_peaks():
    values = np.sin(np.arange(100_000.0))
    values[[33_333, 77_777]] = -5, 9
    rows = sampling.extremes(values, 100)
    assert {0, 33_333, 77_777, 99_999} <= set(rows)
    assert len(rows) <= 202


def test_samples_do_not_keep_step_with_the_orbit():
    rows = sampling.spread_rows(40_000, 400)  # Every 100th row would be the same place.
    assert (rows[0], rows[-1], len(rows)) == (0, 39_999, 402)
    assert np.bincount(rows % 100 // 10).min() > 20  # 40 ± 6 in each tenth of the orbit
