import math

import pytest

from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.plane import geometry
from tests.support.conjunctions import crossing


def test_the_plane_of_a_right_angled_crossing():
    """The relative velocity is along N − T, so across is −(T + N) / √2."""
    message = crossing(miss_rtn_m=(20, 30, 30), sigmas_m=(12, 300, 40), own_sigmas_m=(5, 30, 3))
    found = geometry(encounter_of(message)[0])

    assert (found.up_m, found.across_m) == pytest.approx((20, -30 * math.sqrt(2)), rel=1e-4)
    assert found.minor_sigma_m == pytest.approx(13, rel=1e-3)
    assert found.major_sigma_m == pytest.approx(math.hypot(300, 40, 30, 3) / math.sqrt(2), rel=1e-3)
    assert math.sin(found.tilt_rad) == pytest.approx(0, abs=1e-3)
    assert found.radius_m == 10


def test_objects_at_rest_to_each_other_have_no_plane():
    message = crossing()
    other = message.secondary.model_copy(update={"velocity_m_s": message.primary.velocity_m_s})
    assert geometry(encounter_of(message.model_copy(update={"secondary": other}))[0]) is None
