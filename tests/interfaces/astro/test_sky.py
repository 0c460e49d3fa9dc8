from datetime import UTC, datetime

import numpy as np
import pytest

from interfaces.astro.sky import MOON, SUN, earth_rotation, sky_table, vector_at


def direction(epoch, column):
    vector = np.array(vector_at(sky_table(epoch, 0, 0), column, 0.0))
    return vector / np.linalg.norm(vector)


def test_the_earth_turns_as_in_orekit():
    gcrf_m = [-4147944.5105, -3123652.2601, 4710589.5354]
    rotation = earth_rotation(datetime(2024, 3, 1, tzinfo=UTC), 4 * 86400 + 6 * 3600 + 410.25)
    assert rotation @ gcrf_m == pytest.approx([4100250, -3200500, 4700750], abs=2e-3)


def test_the_moon_covers_the_sun_in_the_eclipse_of_april_2024():
    greatest = datetime(2024, 4, 8, 18, 17, tzinfo=UTC)
    apart_deg = np.degrees(np.arccos(direction(greatest, SUN) @ direction(greatest, MOON)))
    assert apart_deg == pytest.approx(0.35, abs=0.02)  # 0.343 Earth radii at the Moon's distance


def test_a_table_gives_the_same_sky_whatever_its_span():
    epoch = datetime(2026, 1, 1, tzinfo=UTC)
    short, long = sky_table(epoch, 7e5, 7e5), sky_table(epoch, -1e5, 2e6)
    assert vector_at(short, MOON, 7e5) == pytest.approx(vector_at(long, MOON, 7e5), abs=1e-4)
