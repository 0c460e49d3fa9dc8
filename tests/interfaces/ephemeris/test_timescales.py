import numpy as np
import pytest

from interfaces.ephemeris.frames import to_gcrf
from interfaces.ephemeris.timescales import parse_instants, utc_texts


def test_a_leap_second_is_counted_and_written_back():
    texts = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    instants_ns = parse_instants(texts, "UTC")
    assert np.diff(instants_ns).tolist() == [10**9, 10**9]
    assert utc_texts(instants_ns, digits=1) == texts


def test_times_keep_their_nanoseconds():
    texts = ["1975-06-07T08:09:10.123456789", "2150-12-31T23:59:59.999999999"]
    assert utc_texts(parse_instants(texts, "UTC")) == texts


def test_an_offset_from_utc_is_applied():
    local, utc = parse_instants(["2024-01-01 01:30+02:00", "2023-12-31T23:30:00Z"], "UTC")
    assert local == utc


@pytest.mark.parametrize("frame", ["TOD", "TEME", "ITRF"])
def test_a_dense_table_is_turned_like_its_single_states(frame):
    instants_ns = parse_instants(["2024-03-05"], "UTC") + np.arange(500) * 60 * 10**9
    states = np.tile([4e6, -3e6, 5e6, 2e3, 6e3, 3e3], (500, 1))
    together = to_gcrf(frame, instants_ns, states)
    for row in 0, 15, 499:
        alone = to_gcrf(frame, instants_ns[row : row + 1], states[:1])[0]
        assert together[row] == pytest.approx(alone, abs=1e-3)
