import numpy as np
import pytest

from groundsim.report import sampling
from groundsim.report.markup import clock, length, number

PERIOD_S = 6000.0


@pytest.mark.parametrize("count", [0, 0.1, 36, 36.5, 450, 100_000])
def test_a_track_has_a_bounded_number_of_points_and_no_chords(count):
    pieces_s = sampling.revolutions(count * PERIOD_S, PERIOD_S, [])
    assert sum(map(len, pieces_s)) <= 2200
    assert max(np.diff(piece_s).max() for piece_s in pieces_s) <= PERIOD_S / 59
    assert (pieces_s[0][0], pieces_s[-1][-1]) == (0, count * PERIOD_S)


def test_a_long_track_keeps_its_transfers():
    pieces_s = sampling.revolutions(
        450 * PERIOD_S, PERIOD_S, [(100.5 * PERIOD_S, 102.5 * PERIOD_S)]
    )
    assert {100, 101, 102} <= {piece_s[0] / PERIOD_S for piece_s in pieces_s}


def test_samples_do_not_keep_step_with_the_orbit():
    rows = sampling.spread_rows(40_000, 400)  # Every 100th row would be the same place.
    assert (rows[0], rows[-1], len(rows)) == (0, 39_999, 402)
    assert np.bincount(rows % 100 // 10).min() > 20  # 40 ± 6 in each tenth of the orbit


def test_figures_are_written_for_people():
    assert [number(x) for x in (0, -1.23456, 12345.6, None)] == ["0", "−1.235", "12,346", "–"]
    assert [length(x) for x in (1e-5, 0.0175, 2.5, 25e3)] == [
        "< 1 mm",
        "18 mm",
        "2.50 m",
        "25.00 km",
    ]
    assert clock(90061.4) == "1 d 01:01:01"
