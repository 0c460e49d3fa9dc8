import numpy as np
import pytest

from fsw.conjunction.closest_approach import nearest_points
from fsw.conjunction.screening import screen


def test_screening_skips_no_close_approach():
    rng, angles = np.random.default_rng(3), np.linspace(0, 2 * np.pi, 9601)[:, None]
    centres, cosines, sines, drifts = rng.normal(scale=400, size=(4, 300, 1, 3))
    fine_m = centres + cosines * np.cos(angles) + sines * np.sin(angles) + drifts * angles / 3
    least_m = np.linalg.norm(fine_m - fine_m[0], axis=2).min(axis=1)[1:]
    found_m = screen(np.ascontiguousarray(fine_m[:, ::100]), 0, 97, 400.0)[1:, 0]
    assert (least_m < 398).sum() > 20
    assert found_m[least_m < 398] == pytest.approx(least_m[least_m < 398], abs=1.5)
    assert np.isinf(found_m[least_m > 402]).all()


def test_a_path_that_is_not_a_number_somewhere_is_never_called_clear():
    gaps_m = np.array([[[-4.0, 3, 0], [4, 3, 0], [4, 9, 0], [4, 20, 0]]] * 2)
    gaps_m[1, 2, 0] = np.nan
    when_s, distances_m = nearest_points(np.array([0.0, 10, 20, 30]), gaps_m)
    assert (when_s[0], distances_m[0]) == (5, 3)
    assert np.isnan(distances_m[1])
