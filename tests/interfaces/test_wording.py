"""Dates and numbers as people write them."""

import math
from datetime import datetime

import pytest

from interfaces import wording


@pytest.mark.parametrize(
    ("epoch", "time_s", "text"),
    [
        ("2026-01-01T00:00:00Z", 90061.4, "2026-01-02T01:01:01Z"),
        ("2026-01-01T00:00:00Z", 59.6, "2026-01-01T00:01:00Z"),
        ("2026-01-01T00:00:00Z", -1, "2025-12-31T23:59:59Z"),
        ("2026-01-01T02:00:00+02:00", 0, "2026-01-01T00:00:00Z"),
        # The last minute of 2016 had 61 seconds.
        ("2016-12-31T23:59:00Z", 60, "2016-12-31T23:59:60Z"),
        ("2016-12-31T00:00:00Z", 2 * 86400, "2017-01-01T23:59:59Z"),
        ("1958-01-01T00:00:00Z", 86400, "1958-01-02T00:00:00Z"),
        ("2026-01-01T00:00:00Z", None, "–"),
        ("2026-01-01T00:00:00Z", math.inf, "–"),
    ],
)
def test_a_date_is_in_utc_to_the_second(epoch, time_s, text):
    assert wording.date(datetime.fromisoformat(epoch), time_s) == text


def test_a_date_can_have_decimals():
    epoch = datetime.fromisoformat("2026-01-01T00:00:00Z")
    assert wording.date(epoch, 1.2504, 3) == "2026-01-01T00:00:01.250Z"


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (wording.number, 1234567.8, "1,234,568"),
        (wording.number, 100.0, "100"),
        (wording.number, -0.00012345678, "-0.0001235"),
        (wording.number, -0.0, "0"),
        (wording.number, 3.21e-12, "3.2e-12"),
        (wording.number, math.nan, "–"),
        (wording.length, 5.509e6, "5,509 km"),
        (wording.length, 1234.5678, "1,235 m"),
        (wording.length, 10.0, "10 m"),
        (wording.length, 0.0123, "12 mm"),
        (wording.length, 1e-9, "< 1 mm"),
        (wording.length, 0.0, "0 m"),
        (wording.length, None, "–"),
        (wording.speed, 0.0123456, "0.01235 m/s"),
        (wording.speed, -1e-14, "0 m/s"),
        (wording.span, 0.25, "0.25 s"),
        (wording.span, 5400, "90 min"),
        (wording.span, 9000, "2.5 h"),
        (wording.span, 864000, "10 days"),
        (wording.span, 1e9, "31.7 years"),
        (wording.percent, 1.11e-16, "0 %"),
        (wording.percent, 0.99996, "99.996 %"),
        (wording.percent, 0.125, "12.5 %"),
        (wording.percent, 1.0, "100 %"),
        (wording.vector, (1e-17, 0.123456, -0.00126), "(0, 0.1235, -0.0013)"),
        (wording.vector, (0, 25000, 0), "(0, 25000, 0)"),
        (wording.probability, 0.00012345, "1.2e-04"),
        (wording.probability, 0.0, "< 1e-30"),
    ],
)
def test_numbers_are_written_as_people_do(write, value, text):
    assert write(value) == text
