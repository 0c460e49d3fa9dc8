import pytest

from interfaces.timebase import next_multiple, to_ns, to_s


@pytest.mark.parametrize(
    ("time_s", "time_ns"),
    [(0.1, 10**8), (0.3, 3 * 10**8), (-12.5, -125 * 10**8), (1e9 - 0.25, 10**18 - 25 * 10**7)],
)
def test_seconds_become_the_nearest_nanosecond_and_back(time_s, time_ns):
    assert (to_ns(time_s), to_s(time_ns)) == (time_ns, time_s)


def test_short_cycles_stay_evenly_spaced_after_200_days():
    time_ns = start_ns = to_ns(200 * 86400.0)
    for count in range(1, 1000):
        time_ns = next_multiple(time_ns, to_ns(0.1))
        assert time_ns - start_ns == count * 10**8


def test_the_next_multiple_is_strictly_later():
    assert [next_multiple(time_ns, 10) for time_ns in (-1, 0, 9, 10)] == [0, 10, 10, 20]
